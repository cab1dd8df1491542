"""A whole site in one archive."""

import zipfile
from pathlib import Path

from rimewatch.errors import InputError
from rimewatch.site import Site
from rimewatch.site.folder import INBOXES
from warehouse._db.lock import write_lock

_FILES = ("site.toml", "warehouse.duckdb", "warehouse.duckdb.wal", "reports.duckdb")
_FOLDERS = ("inbox", "kept", "waveforms", "queue")
_PACKED = (".zst", ".gz", ".zip", ".parquet", ".xlsx")


def write_backup(site: Site, target: Path) -> int:
    """Runs wait meanwhile. Returns the number of files."""
    if target.exists():
        raise InputError(f"{target} exists. Name a new file.")
    if any(target.resolve().is_relative_to(site.folder / name) for name in _FOLDERS):
        raise InputError(f"{target} would lie among the files that it saves. Name another place.")
    draft = target.with_name(f".{target.name}.part")
    try:
        with write_lock(site), zipfile.ZipFile(draft, "w", strict_timestamps=False) as archive:
            below = [path for name in _FOLDERS for path in sorted((site.folder / name).rglob("*"))]
            paths = [
                path
                for path in (*(site.folder / name for name in _FILES), *below)
                if path.is_file()
            ]
            for name in INBOXES:
                archive.mkdir(f"inbox/{name}", 0o755)
            for path in paths:
                method = zipfile.ZIP_STORED if path.suffix in _PACKED else zipfile.ZIP_DEFLATED
                archive.write(path, path.relative_to(site.folder).as_posix(), method, 1)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    return len(paths)
