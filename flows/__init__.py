"""Prefect flows: which tasks run, in which order."""

#: Set in the environment by the commands and the deployments, which may then start worker
#: processes. A user's script may lack the `if __name__ == "__main__"` that those need.
MAY_SPAWN = "RIMEWATCH_MAY_SPAWN"
