"""The rimewatch command."""

import rimewatch  # noqa: F401 - installs the hook that finds moved modules
