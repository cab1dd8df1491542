"""Copy the new and changed files of a bucket, a server or a share, through fsspec."""

import time
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath
from typing import Any

from rimewatch._sources.secrets import Secrets
from rimewatch._sources.state import Pull
from rimewatch.errors import InputError
from rimewatch.settings._groups.links import SourceSettings

_CHUNK_BYTES = 2**22
_SAVE_EVERY = 100
_EXTRAS = {"s3": "s3", "az": "azure", "abfs": "azure", "sftp": "sftp", "ssh": "sftp"}
_TAKE_A_PASSWORD = ("sftp", "ssh", "ftp", "smb")
#: Each file system has its own word for these.
_MODIFIED = ("mtime", "LastModified", "last_modified", "updated")
_EDITION = ("ETag", "etag")


@dataclass(frozen=True)
class Remote:
    path: str
    name: str
    size_bytes: int
    modified_s: float
    edition: str


class Store:
    """Nothing there is ever changed, and what is deleted there stays here."""

    def __init__(self, settings: SourceSettings, secrets: Secrets) -> None:
        import fsspec

        self._pattern = settings.pattern
        url, password = secrets.address(settings.url)
        scheme = url.partition("://")[0] if "://" in url else "file"
        options = {
            name: secrets.filled(value) if isinstance(value, str) else value
            for name, value in settings.options.items()
        }
        if password and scheme in _TAKE_A_PASSWORD:
            options["password"] = password
        try:
            self._files, self._root = fsspec.url_to_fs(url, skip_instance_cache=True, **options)
        except ImportError as error:
            extra = f" pip install 'rimewatch[{_EXTRAS[scheme]}]'" if scheme in _EXTRAS else ""
            raise InputError(f"its driver is missing ({error}).{extra}") from None
        except ValueError as error:
            raise InputError(f"{error}. A database needs a table or a query.") from None

    def listing(self) -> list[Remote]:
        """Oldest first, so that the newer of two overlapping files wins."""
        found = self._files.find(self._root, detail=True)
        if not found and not self._files.exists(self._root):
            raise FileNotFoundError(f"there is nothing at {self._root}")
        remotes = [self._remote(path, facts) for path, facts in found.items()]
        wanted = [one for one in remotes if self._is_wanted(one)]
        return sorted(wanted, key=lambda one: (one.modified_s, one.name))

    def _remote(self, path: str, facts: dict[str, Any]) -> Remote:
        name = path.removeprefix(self._root).lstrip("/") or PurePosixPath(path).name
        modified = next((facts[key] for key in _MODIFIED if facts.get(key)), 0)
        modified_s = modified.timestamp() if isinstance(modified, datetime) else float(modified)
        tag = next((facts[key] for key in _EDITION if facts.get(key)), modified_s)
        return Remote(path, name, facts.get("size") or 0, modified_s, f"{facts.get('size')} {tag}")

    def _is_wanted(self, remote: Remote) -> bool:
        """A key may hold anything, but must not lead out of the inbox."""
        parts = remote.name.replace("\\", "/").split("/")
        is_plain = all(part and not part.startswith(".") for part in parts)
        return is_plain and remote.size_bytes > 0 and fnmatch(remote.name, self._pattern)

    def copy(self, remote: Remote, target: Path, pull: Pull | None = None) -> None:
        with self._files.open(remote.path, "rb") as source, target.open("wb") as out:
            while chunk := source.read(_CHUNK_BYTES):
                out.write(chunk)
                if pull:
                    pull.answered()


def pull_files(store: Store, pull: Pull) -> None:
    """One file that cannot be had holds up no other."""
    known = pull.state.parts
    due = [one for one in store.listing() if known.get(one.name) != {"edition": one.edition}]
    pull.answered()
    pull.total = len(due)
    faults = []
    for pull.done, remote in enumerate(due, 1):
        if 0 <= time.time() - remote.modified_s < pull.settle_s:
            continue
        try:
            store.copy(remote, pull.draft, pull)
            # A file that has grown since the listing is still being written.
            if pull.draft.stat().st_size == remote.size_bytes:
                pull.land(remote.name, remote.modified_s)
                known[remote.name] = {"edition": remote.edition}
        except OSError as error:
            faults.append(f"{remote.name}: {error}")
        if pull.done % _SAVE_EVERY == 0:
            pull.save()
    pull.draft.unlink(missing_ok=True)
    pull.save()
    if faults:
        raise OSError(f"{len(faults)} files could not be copied, first {faults[0]}")
