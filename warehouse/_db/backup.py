"""A whole site in one archive, verified as it is saved."""

import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from rimewatch._names.text import as_text
from rimewatch.errors import InputError, RimewatchError
from rimewatch.site import Site
from rimewatch.site.folder import INBOXES
from warehouse._db import journal
from warehouse._db.damage import Damaged, read_every_block
from warehouse._db.lock import reading_lock
from warehouse._db.reading import open_reports, read_only
from warehouse._inbox.kept import is_intact

FILES = ("site.toml", "warehouse.duckdb", "warehouse.duckdb.wal", "reports.duckdb")
FOLDERS = ("inbox", "kept", "journal", "waveforms", "queue", ".sources")
_PACKED = (".zst", ".gz", ".zip", ".parquet", ".xlsx")
_MOST_NAMED = 5


def write_backup(site: Site, target: Path) -> int:
    """Runs wait meanwhile. Returns the number of files.

    A damaged warehouse is not saved. Any other damaged file is left out, and named in an error.
    """
    if target.exists():
        raise InputError(f"{target} exists. Name a new file.")
    if any(target.resolve().is_relative_to(site.folder / name) for name in FOLDERS):
        raise InputError(f"{target} would lie among the files that it saves. Name another place.")
    with reading_lock(site), ExitStack() as stack:
        if site.warehouse_path.exists():
            warehouse = stack.enter_context(read_only(site, site.warehouse_path))
            read_every_block(warehouse, site.warehouse_path)
        else:
            journal.require_first_run(site)
        damaged = list(_damaged_files(site))
        paths = [path for path in files_of(site.folder) if path not in damaged]
        _write_archive(site, paths, target)
    if damaged:
        names = ", ".join(str(path.relative_to(site.folder)) for path in damaged[:_MOST_NAMED])
        raise RimewatchError(
            f"{target} is saved, but lacks {len(damaged)} damaged files: {names}. The warehouse is "
            "sound. Delete a damaged reports.duckdb or the folder journal, and the next run makes "
            "it anew. Take a kept file from an earlier backup."
        )
    return len(paths)


def files_of(folder: Path) -> list[Path]:
    below = [path for name in FOLDERS for path in sorted((folder / name).rglob("*"))]
    return [path for path in (*(folder / name for name in FILES), *below) if path.is_file()]


def _damaged_files(site: Site) -> Iterator[Path]:
    yield from (path for path in site.folder.glob("kept/*/*.zst") if not is_intact(path))
    checks = dict.fromkeys(site.folder.glob("journal/*/*.parquet"), journal.read_attached)
    for path, read in checks.items():
        try:
            read(path)
        except RimewatchError:
            yield path
    try:
        list(journal.entries(site))
    except RimewatchError:
        yield journal.log_path(site)
    try:
        if site.reports_path.exists():
            with open_reports(site) as reports:
                read_every_block(reports, site.reports_path)
    except Damaged:
        yield site.reports_path


def _write_archive(site: Site, paths: list[Path], target: Path) -> None:
    draft = target.with_name(f".{target.name}.part")
    try:
        with zipfile.ZipFile(draft, "w", strict_timestamps=False) as archive:
            for name in INBOXES:
                archive.mkdir(f"inbox/{name}", 0o755)
            for path in paths:
                method = zipfile.ZIP_STORED if path.suffix in _PACKED else zipfile.ZIP_DEFLATED
                archive.write(path, as_text(path.relative_to(site.folder).as_posix()), method, 1)
        with zipfile.ZipFile(draft) as archive:
            if name := archive.testzip() or "":
                raise RimewatchError(f"{name} does not read back from {target}. Check that disk.")
        draft.replace(target)
    finally:
        if draft.exists():
            draft.unlink()
