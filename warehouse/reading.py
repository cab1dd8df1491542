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
