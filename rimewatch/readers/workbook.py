"""A spreadsheet as a raw table."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pyarrow as pa

from rimewatch.errors import InputError
from rimewatch.readers.layout import HEAD_ROWS, find_layout, first_row_layout
from rimewatch.readers.table import Cells, RawTable
from rimewatch.settings.reading import InputSettings


def open_workbook(path: Path, settings: InputSettings) -> RawTable:
    """The one sheet that has a time column."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with CalamineWorkbook.from_path(path) as book:
            # The empty area is kept so that a row's number is the one that Excel shows.
            sheets = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in book.sheet_names
            }
    except CalamineError as error:
        raise InputError(
            f"{path}: the workbook cannot be opened ({error}). Save it again, with no password."
        ) from None
    heads = {
        name: [[_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
        for name, rows in sheets.items()
        if rows
    }
    if not heads:
        raise InputError(f"{path}: the workbook is empty. Export it again.")
    layouts = {name: found for name in heads if (found := find_layout(heads[name], settings))}
    if len(layouts) > 1:
        raise InputError(
            f"{path}: several sheets hold a time column ({', '.join(map(repr, layouts))}). "
            "Save each sheet as a file of its own."
        )
    name = next(iter(layouts or heads))
    layout = layouts.get(name) or first_row_layout(heads[name])
    rows = sheets[name][layout.data_start :]

    def load(positions: Sequence[int]) -> Cells:
        columns = {at: _column([row[at] for row in rows]) for at in positions}
        return Cells(columns, np.arange(1, len(rows) + 1) + layout.data_start)

    notes = [f"Only sheet {name!r} was read; no other has a time column."] if len(heads) > 1 else []
    return RawTable(str(path), layout, load, notes=notes)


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
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
