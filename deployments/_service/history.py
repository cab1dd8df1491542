"""Choose the folder in which one server keeps the runs and pauses of several sites.

It lies in none of them, since any may be removed, and is found again by the sites that it served.
"""

import json
import sqlite3
import tempfile
from collections.abc import Collection
from contextlib import closing, suppress
from pathlib import Path

from flows._server.server import is_in_use
from flows._server.server_process import DATABASE, MIGRATED
from rimewatch.errors import RimewatchError
from rimewatch.site._upkeep.places import user_folders

#: Without this file, the deployments are of a release that paused them all whenever it stopped.
KEEPS_PAUSES = "keeps-pauses"
_SITES = "sites.json"


def shared_folder(sites: Collection[Path]) -> Path:
    """Of those that no server uses, the one that has served most of these sites; or a new one."""
    root = (user_folders()[0] / "servers").resolve()
    names = set(map(str, sites))
    try:
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        known = [
            (shared, listing.stat().st_mtime, listing.parent)
            for listing in root.glob(f"*/{_SITES}")
            if (shared := len(names & _listed(listing))) and not is_in_use(listing.parent)
        ]
        folder = max(known)[-1] if known else _new_folder(root, sites)
        (folder / _SITES).write_text(json.dumps(sorted(names)), encoding="utf-8")
    except OSError as error:
        raise RimewatchError(
            f"Cannot keep Prefect's state in {root}: {error.strerror}. "
            "Set XDG_STATE_HOME to a folder that you can write to."
        ) from error
    return folder


def _listed(listing: Path) -> set[str]:
    with suppress(OSError, ValueError, TypeError):
        return set(json.loads(listing.read_text(encoding="utf-8")))
    return set()


def _new_folder(root: Path, sites: Collection[Path]) -> Path:
    """It starts with the history of the site that was last served alone."""
    folder = Path(tempfile.mkdtemp(prefix="prefect-", dir=root))
    served = []
    for own in (site / ".prefect" for site in sites):
        with suppress(OSError):
            served_s = (own / KEEPS_PAUSES).stat().st_mtime
            if (own / DATABASE).exists() and not is_in_use(own):
                served.append((served_s, own))
    if served:
        _copy_history(max(served)[-1], folder)
    return folder


def _copy_history(source: Path, target: Path) -> None:
    """The server discards a database that has no version beside it, so that is written last."""
    with (
        suppress(OSError, sqlite3.Error),
        closing(sqlite3.connect(source / DATABASE)) as old,
        closing(sqlite3.connect(target / DATABASE)) as new,
    ):
        old.backup(new)
        (target / KEEPS_PAUSES).touch()
        (target / MIGRATED).write_bytes((source / MIGRATED).read_bytes())
