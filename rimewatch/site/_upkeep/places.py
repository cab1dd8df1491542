"""Where things are kept that a site's own folder cannot hold."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path


def user_folders() -> list[Path]:
    """The user's folder for state, and a temporary one for a user who has no home."""
    folders = []
    with suppress(RuntimeError):
        state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
        folders.append(state / "rimewatch")
    user = getattr(os, "getuid", str)()
    return [*folders, Path(tempfile.gettempdir()) / f"rimewatch-{user}"]


def path_digest(folder: Path) -> str:
    return hashlib.sha256(os.fsencode(folder)).hexdigest()[:16]
