"""Who is running the program."""

import getpass

from rimewatch._names.text import as_text


def login() -> str:
    """A container's user may have no name."""
    try:
        return as_text(getpass.getuser())
    except (KeyError, OSError):
        return "an unnamed user"
