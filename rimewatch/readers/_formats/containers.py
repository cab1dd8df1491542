"""Tells a file's format from its first bytes, and opens the raw tables in it."""

from collections.abc import Callable, Iterator
from pathlib import Path

from rimewatch._reading.reading import OtherContent, Reading
from rimewatch.readers._formats import limits
from rimewatch.readers._formats.archives import ZIP, Member, members_of
from rimewatch.readers._formats.delimited import open_delimited
from rimewatch.readers._formats.open_meteo import open_json
from rimewatch.readers._formats.parquet import open_parquet
from rimewatch.readers._formats.table import RawTable
from rimewatch.readers._formats.workbook import open_workbook
from rimewatch.settings.reading import InputSettings

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_tables(
    path: Path,
    settings: InputSettings,
    read: Callable[[RawTable], Iterator[Reading]],
    read_sheets: Callable[[list[Reading]], list[Reading]] = list,
) -> Iterator[Reading]:
    """Read every table of a file. One of another kind is passed over, if any is of this kind."""
    passed: list[OtherContent] = []
    last = None
    for member in members_of(path):
        try:
            tables = _open(member, settings)
        except OtherContent as other:
            passed.append(other)
            continue
        readings = _read_each(tables, read, passed, str(path))
        for reading in read_sheets(list(readings)) if len(tables) > 1 else readings:
            if last is not None:
                yield last
            last = reading
    if last is None:
        raise passed[0]
    last.notes += [
        f"Passed over {str(other).removeprefix(str(path)).lstrip('/, ')}" for other in passed
    ]
    yield last


def first_table(path: Path, settings: InputSettings) -> RawTable:
    """Raises ``StopIteration`` if it has none."""
    return next(table for member in members_of(path) for table in _open(member, settings))


def _read_each(
    tables: list[RawTable],
    read: Callable[[RawTable], Iterator[Reading]],
    passed: list[OtherContent],
    path: str,
) -> Iterator[Reading]:
    for table in tables:
        columns, remedy = len(table.layout.headers), "Export fewer signals."
        limits.require_within(
            table.source, "the number of columns", columns, limits.MAX_COLUMNS, remedy
        )
        try:
            for reading in read(table):
                reading.part = table.source.removeprefix(path).lstrip("/, ")
                yield reading
        except OtherContent as other:
            passed.append(other)


def _open(member: Member, settings: InputSettings) -> list[RawTable]:
    start = member.start()
    if not start:
        raise OtherContent(f"{member.source}: the file is empty. Export it again.")
    if start.startswith(b"PAR1"):
        return [open_parquet(member)]
    if start.startswith((ZIP, _OLD_EXCEL)):
        return open_workbook(member, settings)
    if start.startswith((b'{"', b"{\n", b"{\r")):
        return [open_json(member)]
    return [open_delimited(member, settings)]
