"""Find damage in a database file, and say what to do about it."""

import re
import shlex
from pathlib import Path

import duckdb

from rimewatch.errors import RimewatchError


class Damaged(RimewatchError):
    """A database file that cannot be trusted."""


def is_damage(error: BaseException) -> bool:
    pattern = (
        "corrupt|checksum|not a valid DuckDB|Could not read (enough|all) bytes|replaying WAL"
        "|Serialization Error"
    )
    return bool(re.search(pattern, str(error), re.IGNORECASE))


def remedy(folder: Path) -> str:
    site = shlex.quote(str(folder))
    return (
        f"`rimewatch restore BACKUP.zip {site}` puts a backup in its place, and `rimewatch restore "
        f"{site}` rebuilds it from the kept files. Both keep every review and closing."
    )


def damaged(path: Path, error: BaseException | str) -> Damaged:
    cause = str(getattr(error, "orig", error)).splitlines()[0]
    is_derived = path.stem == "reports"
    advice = "The next run publishes it anew." if is_derived else remedy(path.parent)
    return Damaged(f"{path} is damaged ({cause}). {advice}")


def read_every_block(connection: duckdb.DuckDBPyConnection, path: Path) -> None:
    """DuckDB checks a block's checksum when it reads it. Raises ``Damaged``."""
    try:
        tables = connection.execute(
            "SELECT table_name FROM duckdb_tables() WHERE database_name = current_database()"
        )
        for (name,) in tables.fetchall():
            connection.execute("SELECT max(hash(COLUMNS(*))) FROM query_table(?)", [name])
    except duckdb.Error as error:
        if is_damage(error):
            raise damaged(path, error) from None
        raise
