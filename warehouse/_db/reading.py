"""Read a site's databases without changing them, and without the ORM's import time."""

import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import duckdb
from filelock import Timeout

from rimewatch.errors import InputError, RimewatchError
from rimewatch.site import Site
from warehouse._db import journal, migrations
from warehouse._db.damage import damaged, is_damage, read_every_block
from warehouse._db.lock import reading_lock

_TRIES = 4
_PAUSE_S = 0.05
_Found = TypeVar("_Found")


class Busy(RimewatchError):
    """Another program has the file open for writing."""


def is_locked(error: BaseException) -> bool:
    """In the words of Linux and macOS, of Windows, and of a client in this very process."""
    pattern = r"\block\b|used by another process|already open|handle conflict"
    return bool(re.search(pattern, str(error), re.IGNORECASE))


@contextmanager
def open_reports(site: Site) -> Iterator[duckdb.DuckDBPyConnection]:
    """reports.duckdb, read-only.

    If a client has it open for writing, or has left its log beside it, a copy is read instead.
    """
    path = site.reports_path
    with ExitStack() as stack:
        connection = None
        if not path.with_name(f"{path.name}.wal").exists() or not path.exists():
            with suppress(Busy):
                connection = read_only(site, path)
        if connection is None:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="rimewatch-"))
            connection = read_only(site, Path(shutil.copy(path, folder)))
        with _explaining_damage(path):
            yield stack.enter_context(connection)


@contextmanager
def peek_warehouse(site: Site, wait: bool = True) -> Iterator[duckdb.DuckDBPyConnection]:
    """warehouse.duckdb, read-only. Runs wait until it is closed."""
    path = site.warehouse_path
    with reading_lock(site, wait), read_only(site, path) as connection, _explaining_damage(path):
        yield connection


def peek_if_free(site: Site, read: Callable[[duckdb.DuckDBPyConnection], _Found]) -> _Found | None:
    """None if it stays held or cannot be read. Another reader soon lets go, and a run does not."""
    for _ in range(_TRIES):
        with suppress(Timeout, RimewatchError), peek_warehouse(site, wait=False) as warehouse:
            return read(warehouse)
        time.sleep(_PAUSE_S)
    return None


@contextmanager
def _explaining_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except duckdb.Error as error:
        if is_damage(error):
            raise damaged(path, error) from None
        raise


def check_warehouse(site: Site) -> None:
    """Read all of it, and the journal. Raises an error that names the remedy."""
    if site.warehouse_path.exists():
        # A client that holds it gets its proper message when a step opens it.
        with suppress(Busy), peek_warehouse(site) as connection:
            read_every_block(connection, site.warehouse_path)
            list(journal.entries(site))


def offer_waveforms(connection: duckdb.DuckDBPyConnection, site: Site) -> None:
    """The view `waveforms`: every recording's samples. A filter on `waveform_path` reads only
    those."""
    paths = [path for (path,) in connection.sql("SELECT waveform_path FROM recordings").fetchall()]
    if not paths:
        raise InputError("The site has no recordings, and so no waveforms.")
    connection.execute("SET VARIABLE waveforms = ?", [[str(site.folder / path) for path in paths]])
    connection.execute("SET VARIABLE inside = ?", [len(str(site.folder)) + 2])
    connection.execute(
        "CREATE TEMP VIEW waveforms AS SELECT filename[getvariable('inside'):] AS waveform_path, "
        "* EXCLUDE (filename) FROM read_parquet(getvariable('waveforms'), union_by_name = true, "
        "filename = true)"
    )


def read_only(site: Site, path: Path) -> duckdb.DuckDBPyConnection:
    if not path.exists():
        raise InputError(f"{path} does not exist yet. Make it with `rimewatch run {site.folder}`.")
    try:
        # DuckDB shares one instance for each path within a process, which would show the old file.
        connection = duckdb.connect(config={"autoinstall_known_extensions": False})
        quoted = str(path).replace("'", "'" * 2)
        name = re.sub(r"\W", "_", path.stem)
        connection.execute(f"ATTACH '{quoted}' AS {name} (READ_ONLY, TYPE duckdb); USE {name}")
    except duckdb.Error as error:
        if is_damage(error):
            raise damaged(path, error) from None
        kind = Busy if is_locked(error) else RimewatchError
        raise kind(f"Cannot open {path}: {error}") from error
    connection.execute("SET TimeZone = 'UTC'")
    return connection


def require_readable(site: Site) -> None:
    """Refuse a site of a newer release before anything is written into its folder."""
    if site.warehouse_path.exists():
        # A warehouse that is busy or damaged gets its proper message when a step opens it.
        with suppress(duckdb.Error):
            migrations.readable_version(site.warehouse_path)
