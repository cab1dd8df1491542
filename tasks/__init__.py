"""Prefect tasks: read the warehouse, call the library, write the result."""

import rimewatch  # noqa: F401 - installs the hook that finds moved modules
