"""Read a site's databases without changing them, and without the ORM's import time."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from rimewatch.errors import InputError, RimewatchError
from rimewatch.site import Site
from warehouse import migrations
from warehouse.lock import write_lock


@contextmanager
def open_reports(site: Site) -> Iterator[duckdb.DuckDBPyConnection]:
    """reports.duckdb, read-only."""
    with _read_only(site, site.reports_path) as connection:
        yield connection


@contextmanager
def peek_warehouse(site: Site, wait: bool = True) -> Iterator[duckdb.DuckDBPyConnection]:
    """warehouse.duckdb, read-only. Runs wait until it is closed."""
    with write_lock(site, wait), _read_only(site, site.warehouse_path) as connection:
        yield connection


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


def _read_only(site: Site, path: Path) -> duckdb.DuckDBPyConnection:
    if not path.exists():
        raise InputError(f"{path} does not exist yet. Make it with `rimewatch run {site.folder}`.")
    try:
        connection = duckdb.connect(
            path, read_only=True, config={"autoinstall_known_extensions": False}
        )
    except duckdb.Error as error:
        raise RimewatchError(f"Cannot open {path}: {error}") from error
    connection.execute("SET TimeZone = 'UTC'")
    return connection


def require_readable(site: Site) -> None:
    """Refuse a site of a newer release before anything is written into its folder."""
    if site.warehouse_path.exists():
        # A warehouse that is busy or damaged gets its proper message when a step opens it.
        with suppress(duckdb.Error):
            migrations.readable_version(site.warehouse_path)
