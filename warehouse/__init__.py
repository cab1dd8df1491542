"""The DuckDB warehouse: tables, migrations, the write lock and publishing."""

import rimewatch  # noqa: F401 - installs the hook that finds moved modules
