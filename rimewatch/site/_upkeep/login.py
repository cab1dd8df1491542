"""Who is running the program."""

import getpass


def login() -> str:
    """A container's user may have no name."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "an unnamed user"
