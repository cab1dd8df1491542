"""Icing detection and loss accounting for wind turbines: frames in, frames out."""

from typing import TYPE_CHECKING, Any

from rimewatch import _moved
from rimewatch.errors import InputError, RimewatchError

if TYPE_CHECKING:
    from rimewatch.api import Result, analyze, outlook
    from warehouse._reports.frames import open_site

__all__ = ["InputError", "Result", "RimewatchError", "analyze", "open_site", "outlook"]
__version__ = "0.1.0"

_moved.install()


def __getattr__(name: str) -> Any:
    """pandas takes a second to import, which `rimewatch --help` must not wait for."""
    if name == "open_site":
        from warehouse._reports import frames

        return frames.open_site
    if name in __all__:
        from rimewatch import api

        return getattr(api, name)
    raise AttributeError(f"module 'rimewatch' has no attribute {name!r}")
