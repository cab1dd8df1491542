"""The next reports.duckdb: a copy of the last one, in which only what differs is written."""

import json
import shutil
import time
import zlib
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from rimewatch.fields import field_named
from warehouse._db.declare import literal, quoted, sql_type
from warehouse._db.store import Warehouse

#: A smaller table is written whole, which is as quick and keeps its rows in order.
_LARGE_ROWS = 20_000
#: Deleted rows leave gaps and new ones come last, so the file is built anew once in a while.
_OLDEST_S = 86_400


@dataclass
class _Manifest:
    """What a published file holds."""

    edition: str
    checksum: int = 0
    built_s: float = field(default_factory=time.time)
    shapes: dict[str, str] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum


class Draft:
    """Attach its ``path`` as ``draft`` before writing."""

    def __init__(self, warehouse: Warehouse, path: Path, edition: str) -> None:
        self._warehouse = warehouse
        self._path = path
        self._manifest_path = warehouse.site.folder / ".reports.json"
        self._manifest = self._copy_the_last(edition) or _Manifest(edition)

    def _copy_the_last(self, edition: str) -> _Manifest | None:
        """None, and no copy, unless the file is byte for byte as it was published."""
        with suppress(OSError, ValueError, TypeError):
            last = _Manifest(**json.loads(self._manifest_path.read_text(encoding="utf-8")))
            if last.edition == edition and 0 <= time.time() - last.built_s < _OLDEST_S:
                shutil.copyfile(self._warehouse.site.reports_path, self._path)
                if _checksum(self._path) == last.checksum:
                    return last
        self._path.unlink(missing_ok=True)
        return None

    def write(self, name: str, comment: str, query: str, values: dict[str, Any]) -> None:
        """Make the table hold the query's rows."""
        query = f"(\n{query}\n)"
        ((shape, rows, distinct_rows, digest),) = self._warehouse.execute(
            "SELECT typeof(first(own)), count(*), count(DISTINCT hash(own)), sum(hash(own)) "
            f"FROM {query} AS own",
            **values,
        ).fetchall()
        digest = f"{rows} {digest}"
        if self._manifest.shapes.get(name) != shape:
            self._create(name, comment, self._columns(query, values))
        elif self._manifest.digests[name] == digest:
            return
        is_patchable = name in self._manifest.digests and _LARGE_ROWS <= rows == distinct_rows
        if not (is_patchable and self._patch(name, query, values) == rows):
            self._warehouse.execute(
                f"TRUNCATE draft.{name}; INSERT INTO draft.{name} FROM {query}", **values
            )
        self._manifest.shapes[name] = shape
        self._manifest.digests[name] = digest

    def has_empty(self, name: str) -> bool:
        return self._manifest.digests.get(name, "").startswith("0 ")

    def note_contents(self) -> None:
        """Once it is detached."""
        self._manifest.checksum = _checksum(self._path)
        self._manifest_path.write_text(json.dumps(asdict(self._manifest)), encoding="utf-8")

    def _columns(self, query: str, values: dict[str, Any]) -> list[str]:
        found = self._warehouse.execute(f"FROM {query} LIMIT 0", **values)
        return [description[0] for description in found.description]

    def _create(self, name: str, comment: str, columns: list[str]) -> None:
        """With the catalogue's types and comments."""
        typed = ", ".join(f"{quoted(column)} {sql_type(column)}" for column in columns)
        statements = [
            f"CREATE OR REPLACE TABLE draft.{name} ({typed})",
            f"COMMENT ON TABLE draft.{name} IS {literal(comment)}",
            *(
                f"COMMENT ON COLUMN draft.{name}.{quoted(c)} IS {literal(field_named(c).comment)}"
                for c in columns
            ),
        ]
        self._warehouse.execute("; ".join(statements))

    def _patch(self, name: str, query: str, values: dict[str, Any]) -> int:
        """Returns the table's rows after it, which are too many if it had one twice."""
        columns = self._columns(query, values)
        typed = ", ".join(f"{quoted(c)}::{sql_type(c)} AS {quoted(c)}" for c in columns)
        fresh = f"(SELECT {typed} FROM {query}) AS fresh"
        stored = f"draft.{name} AS own"
        for statement in (
            f"DELETE FROM {stored} WHERE hash(own) NOT IN (SELECT hash(fresh) FROM {fresh})",
            f"INSERT INTO draft.{name} FROM {fresh} "
            f"WHERE hash(fresh) NOT IN (SELECT hash(own) FROM {stored})",
        ):
            self._warehouse.execute(statement, **values)
        return int(self._warehouse.value(f"SELECT count(*) FROM draft.{name}"))
