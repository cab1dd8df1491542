"""The warehouse's schema version, and the steps that bring an older one up to it."""

import os
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

import duckdb

from rimewatch.errors import RimewatchError
from warehouse._db.statements import sql

Migration = Callable[[duckdb.DuckDBPyConnection], None]

SCHEMA_VERSION = 4


def _script(version: int) -> Migration:
    """A script names its columns, which the catalogue may later change."""

    def migrate(connection: duckdb.DuckDBPyConnection) -> None:
        connection.execute(sql(f"migrations/to_version_{version}"))

    return migrate


#: ``MIGRATIONS[n]`` turns a warehouse of version ``n - 1`` into one of version ``n``.
MIGRATIONS: dict[int, Migration] = {n: _script(n) for n in range(2, SCHEMA_VERSION + 1)}


def readable_version(path: Path, target: int = SCHEMA_VERSION) -> int:
    """The schema version of a warehouse, read without writing a byte. A newer one is an error."""
    with duckdb.connect(path, read_only=True) as connection:
        try:
            row = connection.sql("SELECT value FROM meta WHERE key = 'schema_version'").fetchone()
        except (duckdb.CatalogException, duckdb.BinderException):
            row = None
    if row is None:
        raise RimewatchError(f"{path} is not a Rimewatch warehouse. Move it out of the site.")
    found = int(row[0])
    if found > target:
        raise RimewatchError(
            f"{path} has schema version {found}, from a newer Rimewatch; this one reads up to "
            f"{target}. Nothing was changed. Upgrade Rimewatch to open this site."
        )
    return found


def upgrade(
    path: Path, target: int = SCHEMA_VERSION, migrations: Mapping[int, Migration] = MIGRATIONS
) -> None:
    """Migrate a warehouse to ``target``, all steps or none. A newer one is refused untouched."""
    found = readable_version(path, target)
    if found == target:
        return
    # DuckDB cannot alter a table that the same transaction has updated, so the steps run on a copy.
    path = path.resolve()
    draft = path.with_name(".warehouse-upgrade.duckdb")
    with duckdb.connect(path) as connection:
        connection.execute("CHECKPOINT")
    try:
        remove_database(draft)
        shutil.copy(path, draft)
        with duckdb.connect(draft) as connection:
            for version in range(found + 1, target + 1):
                migrations[version](connection)
            connection.execute(
                "UPDATE meta SET value = ? WHERE key = 'schema_version'", [str(target)]
            )
            connection.execute("CHECKPOINT")
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        remove_database(draft)


def remove_database(path: Path) -> None:
    for part in (path, path.with_name(f"{path.name}.wal")):
        part.unlink(missing_ok=True)
