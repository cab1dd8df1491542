"""Prefect flows: which tasks run, in which order."""

import rimewatch  # noqa: F401 - installs the hook that finds moved modules

#: Set in the environment by the commands and the deployments, which may then start worker
#: processes. A user's script gets none unless it sets this too.
MAY_SPAWN = "RIMEWATCH_MAY_SPAWN"
