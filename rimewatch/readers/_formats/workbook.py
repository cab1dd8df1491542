"""A spreadsheet as a raw table."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

import numpy as np
import pyarrow as pa

from rimewatch._reading.reading import OtherContent
from rimewatch.errors import InputError
from rimewatch.readers._formats import limits
from rimewatch.readers._formats.archives import Member
from rimewatch.readers._formats.layout import (
    HEAD_ROWS,
    LONGEST_PREAMBLE,
    find_layout,
    first_row_layout,
    layout_by_contents,
)
from rimewatch.readers._formats.table import Cells, RawTable
from rimewatch.settings.reading import InputSettings

_DIMENSION = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')


def open_workbook(member: Member, settings: InputSettings) -> list[RawTable]:
    """A table for each sheet that is not empty."""
    sheets = sheets_of(member)
    return [_table(member, name, rows, len(sheets) > 1, settings) for name, rows in sheets.items()]


def sheets_of(member: Member) -> dict[str, list[list]]:
    """The rows of each sheet that is not empty."""
    from python_calamine import CalamineError, CalamineWorkbook

    content = io.BytesIO(member.whole())
    try:
        _require_within_limits(member.source, content)
        content.seek(0)
        with CalamineWorkbook.from_filelike(content) as book:
            # The empty area is kept so that a row's number is the one that Excel shows.
            sheets = {
                name: rows
                for name in book.sheet_names
                if (rows := book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{member.source}: the workbook cannot be opened ({error}). Save it again, with no "
            "password."
        ) from None
    if not sheets:
        raise OtherContent(f"{member.source}: the workbook is empty. Export it again.")
    return sheets


def _require_within_limits(source: str, content: io.BytesIO) -> None:
    if not zipfile.is_zipfile(content):
        return
    remedy = "Export it as CSV."
    with zipfile.ZipFile(content) as book:
        size = sum(entry.file_size for entry in book.infolist())
        limits.require_within(
            source, "the unpacked size in bytes", size, limits.MAX_IN_MEMORY_BYTES, remedy
        )
        for name in (name for name in book.namelist() if name.startswith("xl/worksheets/sheet")):
            with book.open(name) as sheet:
                if match := _DIMENSION.search(sheet.read(4096)):
                    columns = sum(
                        26**at * (letter - 64) for at, letter in enumerate(match[1][::-1])
                    )
                    cells = columns * int(match[2])
                    limits.require_within(
                        source, "a sheet's area in cells", cells, limits.MAX_SHEET_CELLS, remedy
                    )


def _table(
    member: Member, name: str, rows: list[list], several: bool, settings: InputSettings
) -> RawTable:
    for count in (HEAD_ROWS, LONGEST_PREAMBLE):
        head = [[_text(cell) for cell in row] for row in rows[:count]]
        if found := find_layout(head, settings):
            break
    layout = found or layout_by_contents(head) or first_row_layout(head)
    data = rows[layout.data_start :]

    def blocks(positions: Sequence[int]) -> Iterator[Cells]:
        columns = {at: _column([row[at] for row in data]) for at in positions}
        yield Cells(columns, np.arange(1, len(data) + 1) + layout.data_start)

    source = f"{member.source}, sheet {name!r}" if several else member.source
    return RawTable(source, member.stem, layout, blocks, sheet=name if several else None)


def _column(cells: list) -> pa.Array:
    kinds = set(map(type, cells))
    if kinds == {float}:
        return pa.array(cells, pa.float64())
    if kinds <= {date, datetime}:
        # The reader gives a stamp at midnight as a bare date.
        stamps = [datetime(*cell.timetuple()[:3]) if type(cell) is date else cell for cell in cells]
        return pa.array(stamps, pa.timestamp("us"))
    if all(type(cell) is float or cell == "" for cell in cells):
        return pa.array([None if cell == "" else cell for cell in cells], pa.float64())
    return pa.array([_text(cell) for cell in cells], pa.string())


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
