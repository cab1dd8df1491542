"""Make one running server the server of a further site, for all commands on that site."""

import os
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from flows._server.server import LOCK_FILE, URL_FILE, is_in_use, prepare, publish_url, published_url
from rimewatch.errors import RimewatchError


def require_unserved(state_dir: Path) -> None:
    """A copy of a served site has its URL too, so the lock decides."""
    if is_in_use(state_dir) and (url := published_url(state_dir)):
        raise RimewatchError(
            f"{state_dir.parent} is already served at {url.removesuffix('/api')}. Stop that first."
        )


class Share:
    def __init__(self, state_dir: Path, url: str) -> None:
        self._state_dir = state_dir
        self._url = url
        self._lock = FileLock(state_dir / LOCK_FILE, thread_local=False)
        self._locked: os.stat_result | None = None

    def is_held(self) -> bool:
        """Not once the folder has been removed, or replaced by a copy."""
        with suppress(OSError):
            now = (self._state_dir / LOCK_FILE).stat()
            return self._locked is not None and os.path.samestat(self._locked, now)
        return False

    def take(self) -> None:
        """It does not wait for another server to stop."""
        self.release()
        prepare(self._state_dir)
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            require_unserved(self._state_dir)
            raise RimewatchError("Another command runs its own server for it just now.") from None
        publish_url(self._state_dir, self._url)
        self._locked = (self._state_dir / LOCK_FILE).stat()

    def release(self) -> None:
        with suppress(OSError):
            if self.is_held():
                (self._state_dir / URL_FILE).unlink()
        self._locked = None
        self._lock.release(force=True)
