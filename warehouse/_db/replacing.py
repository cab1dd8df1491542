"""Put a backup's files into a site, and a sound warehouse in the place of a lost one.

Nothing is deleted: what is replaced goes to the site's folder ``replaced``.
"""

import os
import shutil
import tempfile
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rimewatch._names.text import as_text
from rimewatch.errors import InputError
from rimewatch.site import Site
from rimewatch.site.folder import INBOXES, require_usable_path
from warehouse._db import journal
from warehouse._db.backup import files_of
from warehouse._db.damage import Damaged, read_every_block
from warehouse._db.lock import write_lock
from warehouse._db.reading import read_only, require_readable
from warehouse._db.store import create_warehouse, now

#: What the site had published when it was restored, until the differences are on record.
EARLIER_REPORTS = ".reports-before-restore.duckdb"
_WAREHOUSE = ("warehouse.duckdb.wal", "warehouse.duckdb")


def put_in_place(source: Path, folder: Path) -> Site:
    """``source`` is a backup, another copy of the site's folder, or that folder itself."""
    require_usable_path(folder)
    if source.resolve() == folder.resolve():
        site = Site.open(folder)
        require_readable(site)
        with write_lock(site):
            _mend(site)
        return site
    is_new = not (folder / "site.toml").exists()
    if folder.is_file() or (is_new and folder.exists() and not _holds_only_a_site(folder)):
        raise InputError(f"{folder} is neither a site nor empty. Name a new folder.")
    with _unpacked(source, folder) as backup:
        folder.mkdir(parents=True, exist_ok=True)
        site = Site(folder.resolve(), (backup if is_new else Site.open(folder)).settings)
        require_readable(site)
        with write_lock(site):
            _take_over(backup, site, is_new)
            _mend(site)
    return Site.open(folder)


def _holds_only_a_site(folder: Path) -> bool:
    """Nothing, or what a restore that was cut short has left."""
    return (folder / ".warehouse.lock").exists() or not any(folder.iterdir())


def _is_sound(site: Site) -> bool:
    if not site.warehouse_path.exists():
        return False
    try:
        with read_only(site, site.warehouse_path) as connection:
            read_every_block(connection, site.warehouse_path)
    except Damaged:
        return False
    return True


@contextmanager
def _unpacked(source: Path, beside: Path) -> Iterator[Site]:
    if source.is_dir():
        yield Site.open(source)
        return
    place = next(path for path in beside.resolve().parents if path.is_dir())
    with tempfile.TemporaryDirectory(prefix=".rimewatch-restore-", dir=place) as folder:
        try:
            with zipfile.ZipFile(source) as archive:
                if "site.toml" not in archive.namelist():
                    raise InputError(f"{source} is no backup of a site: it has no site.toml.")
                for entry in archive.infolist():
                    # Of two files that were still to be read, the newer one wins.
                    written = time.mktime((*entry.date_time, 0, 0, -1))
                    os.utime(archive.extract(entry, folder), (written, written))
        except (zipfile.BadZipFile, zlib.error, EOFError, FileNotFoundError) as error:
            raise InputError(
                f"{source} cannot be read as a backup ({error}). Nothing was changed."
            ) from None
        yield Site.open(folder)


def _take_over(backup: Site, site: Site, is_new: bool) -> None:
    """A site's own files are newer than the backup's, and stay."""
    require_readable(backup)
    if not is_new and _is_sound(site):
        raise InputError(
            f"The warehouse of {site.folder} is sound, and was left as it is. Restore the backup "
            "into a new folder."
        )
    has_warehouse = _is_sound(backup)
    if not has_warehouse and not journal.length(backup) and not journal.length(site):
        raise InputError("The backup's warehouse is damaged or missing. Take an earlier backup.")
    ours, theirs = (
        journal.log_path(own).read_bytes() if journal.length(own) else b"" for own in (site, backup)
    )
    if not (ours.startswith(theirs) or theirs.startswith(ours)):
        raise InputError(
            f"The backup's journal is not that of {site.folder}. Restore it into a new folder, or "
            f"rebuild the site without it: rimewatch restore {site.folder}"
        )
    _set_aside(site)
    in_inbox = {as_text(path) for path in (site.folder / "inbox").rglob("*")}
    # The warehouse and site.toml go last, so that a restore which was cut short can be repeated.
    for path in files_of(backup.folder)[::-1]:
        relative = path.relative_to(backup.folder)
        target = site.folder / relative
        is_wanted = not target.exists() and as_text(target) not in in_inbox
        if relative.parts[0] in ("inbox", "queue"):
            is_wanted &= is_new
        if relative.name in _WAREHOUSE:
            is_wanted &= has_warehouse
        if is_wanted or (target == journal.log_path(site) and len(theirs) > len(ours)):
            _copy(path, target)
    for name in INBOXES:
        site.inbox(name).mkdir(parents=True, exist_ok=True)


def _copy(path: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.part")
    shutil.copyfile(path, draft)
    os.utime(draft, ns=(path.stat().st_mtime_ns,) * 2)
    draft.replace(target)


def _mend(site: Site) -> None:
    """Afterwards it has a sound warehouse, which may be empty."""
    if _is_sound(site):
        return
    if not journal.length(site) and site.reports_path.exists():
        raise InputError(
            f"{site.folder} has no journal, so its reviews and closings cannot be rebuilt. Restore "
            "a backup. To start anew from the inbox without them, move both .duckdb files away."
        )
    _set_aside(site)
    create_warehouse(site.warehouse_path)


def _set_aside(site: Site) -> None:
    for name in _WAREHOUSE:
        if (site.folder / name).exists():
            move_to_replaced(site, site.folder / name, name)


def move_to_replaced(site: Site, path: Path, name: str) -> None:
    folder = site.folder / "replaced"
    folder.mkdir(exist_ok=True)
    path.replace(folder / f"{now():%Y%m%d-%H%M%S-%f}-{name}")
