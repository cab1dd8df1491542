"""Errors that are shown to the user as a message, without a traceback."""


class RimewatchError(Exception):
    """Work that could not be done. The command exits with status 1."""


class InputError(RimewatchError, ValueError):
    """Bad input or usage. The message names the place, the cause and the remedy; status 2."""
