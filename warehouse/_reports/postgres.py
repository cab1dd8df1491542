"""Mirror the report tables in PostgreSQL: only the rows that changed, and in one transaction."""

import secrets
from typing import Any

import duckdb

from rimewatch._sources.connection import connected
from rimewatch._sources.secrets import PUBLISH_VARIABLE, Secrets
from rimewatch._sources.state import FOLDER
from rimewatch.errors import InputError, RimewatchError
from rimewatch.site import Site
from warehouse._db.declare import quoted
from warehouse._db.reading import open_reports

_TIMEOUT_S = 300
_CONNECT_S = 20
_BATCH_ROWS = 20_000
_TYPES = {"DOUBLE": "double precision", "FLOAT": "real", "VARCHAR": "text", "TINYINT": "smallint"}


def mirror_reports(site: Site) -> int:
    """Returns the number of rows that were added or removed."""
    known = Secrets(PUBLISH_VARIABLE)
    try:
        with connected(site.settings.publish.url or "", known, _CONNECT_S) as connection:
            if connection.dialect.driver != "psycopg":
                raise InputError("its url must begin with postgresql://.")
            link: Any = connection.connection.driver_connection
            changed = _Mirror(site, link.cursor()).update()
            connection.commit()
    except Exception as error:
        raise RimewatchError(known.explained(error)) from None
    return changed


class _Mirror:
    def __init__(self, site: Site, cursor: Any) -> None:
        self.site = site
        self.cursor = cursor
        self.name = site.settings.publish.site or site.folder.name
        self.schema = site.settings.publish.schema_name

    def _run(self, statement: str, *values: Any) -> Any:
        """Values stand for $1, $2 and so on, so that a name may hold a per cent sign."""
        from psycopg import RawCursor

        return RawCursor(self.cursor.connection).execute(statement, values or None)

    def _table(self, name: str) -> str:
        return f"{quoted(self.schema)}.{quoted(name)}"

    def update(self) -> int:
        self._run(f"SET LOCAL statement_timeout = {1000 * _TIMEOUT_S}")
        # Sites take turns, or two would make the same table.
        self._run("SELECT pg_advisory_xact_lock(hashtext($1))", f"rimewatch {self.schema}")
        stat = self.site.reports_path.stat()
        edition = f"{stat.st_size} {stat.st_mtime_ns}"
        if self._claim() == edition:
            return 0
        with open_reports(self.site) as reports:
            tables = reports.sql("SELECT table_name, comment FROM duckdb_tables() ORDER BY 1")
            changed = sum(self._mirror(reports, *table) for table in tables.fetchall())
        self._run(
            f"UPDATE {self._table('published_sites')} SET edition = $1, "
            "published_utc = now() AT TIME ZONE 'UTC' WHERE site = $2",
            edition,
            self.name,
        )
        return changed

    def _claim(self) -> str | None:
        """The edition that is there. Two farms of one name must not overwrite each other."""
        sites = self._table("published_sites")
        # Even with IF NOT EXISTS, making a schema takes a right that few accounts have.
        if not self._run("SELECT 1 FROM pg_namespace WHERE nspname = $1", self.schema).fetchone():
            self._run(f"CREATE SCHEMA {quoted(self.schema)}")
        self._run(
            f"CREATE TABLE IF NOT EXISTS {sites} "
            "(site text PRIMARY KEY, site_key text, edition text, published_utc timestamp)"
        )
        key = self._own_key()
        self._run(f"INSERT INTO {sites} VALUES ($1, $2) ON CONFLICT DO NOTHING", self.name, key)
        query = f"SELECT site_key, edition FROM {sites} WHERE site = $1"
        owner, edition = self._run(query, self.name).fetchone()
        if owner != key:
            raise InputError(
                f"another site publishes there as {self.name!r}. Set [publish] site, or delete "
                f"that row from {sites} to take its place."
            )
        return edition

    def _own_key(self) -> str:
        path = self.site.folder / FOLDER / "site.key"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            path.write_text(secrets.token_hex(8), encoding="utf-8")
        return path.read_text(encoding="utf-8")

    def _mirror(self, reports: duckdb.DuckDBPyConnection, name: str, comment: str | None) -> int:
        columns = reports.execute(
            "SELECT column_name, data_type, comment FROM duckdb_columns() WHERE table_name = ? "
            "ORDER BY column_index",
            [name],
        ).fetchall()
        table = self._table(name)
        self._make(name, comment, columns)
        # PostgreSQL's text cannot hold a zero byte.
        cells = ", ".join(
            f"replace({quoted(column)}, chr(0), '')" if kind == "VARCHAR" else quoted(column)
            for column, kind, _ in columns
        )
        # Rows that are equal are told apart by a count.
        keyed = (
            f"SELECT md5(row_text || row_number() OVER (PARTITION BY row_text)) AS row_key, {cells}"
            f" FROM (SELECT *, md5(own::VARCHAR) AS row_text FROM {quoted(name)} AS own)"
        )
        there = {
            key for (key,) in self._run(f"SELECT row_key FROM {table} WHERE site = $1", self.name)
        }
        names = ", ".join(quoted(column) for column, _, _ in columns)
        found = reports.execute(keyed)
        added = 0
        with self.cursor.copy(f"COPY {table} (site, row_key, {names}) FROM STDIN") as copy:
            while rows := found.fetchmany(_BATCH_ROWS):
                for row in rows:
                    if row[0] in there:
                        there.remove(row[0])
                    else:
                        copy.write_row((self.name, *row))
                        added += 1
        if there:
            gone = f"DELETE FROM {table} WHERE site = $1 AND row_key = ANY($2)"
            self._run(gone, self.name, list(there))
        return added + len(there)

    def _make(self, name: str, comment: str | None, columns: list[Any]) -> None:
        """Only what is missing, because a change of a table locks its readers out."""
        table = self._table(name)
        query = "SELECT attname FROM pg_attribute WHERE attrelid = to_regclass($1)"
        present = {column for (column,) in self._run(query, table)}
        if not present:
            self._run(
                f"CREATE TABLE {table} (site text, row_key text, PRIMARY KEY (site, row_key))"
            )
            self._comment(f"TABLE {table}", comment)
        for column, kind, meaning in columns:
            if column not in present:
                self._run(f"ALTER TABLE {table} ADD {quoted(column)} {_TYPES.get(kind, kind)}")
                self._comment(f"COLUMN {table}.{quoted(column)}", meaning)

    def _comment(self, target: str, text: str | None) -> None:
        from psycopg.sql import Literal

        self._run(f"COMMENT ON {target} IS {Literal(text).as_string(self.cursor)}")
