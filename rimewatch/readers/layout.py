"""Finds the header, the units and the preamble in the first rows of a text file or sheet."""

import re

from rimewatch.readers.columns import names_time
from rimewatch.readers.table import Layout
from rimewatch.readers.units import states_a_unit
from rimewatch.settings.reading import InputSettings

#: How many rows from the top are searched for the header.
HEAD_ROWS = 300

_DATE_OR_NUMBER = re.compile(
    r"[-+]?\d[\d.,]*$|\d+[-./]\w+[-./]\d+|\d+:\d\d|.*\d \d\d?:\d\d(:\d\d)?( ?[AP]M)?$"
)
_STAMP = re.compile(r"\d+[-./]\d+[-./]\d+[ T]\d\d?:")


def find_layout(rows: list[list[str]], settings: InputSettings) -> Layout | None:
    """The layout under the last row above the data that names a time column, if there is one."""
    found = None
    for number, row in enumerate(rows):
        cells = _cells(row)
        filled = [cell for cell in cells if cell]
        has_data = any(_DATE_OR_NUMBER.match(cell) for cell in filled)
        if found is not None and has_data:
            return _layout(rows, found, number)
        if has_data or len(filled) < 2 or not any(names_time(cell, settings) for cell in filled):
            continue
        # "Time" also turns up in a row of units, which must not displace the header above it.
        if found is None or len(filled) > sum(map(bool, _cells(rows[found]))):
            found = number
    return None if found is None else _layout(rows, found, found + 1)


def first_row_layout(rows: list[list[str]]) -> Layout:
    """The layout of a table with no known time column, so that an error can list its headers."""
    filled = [number for number, row in enumerate(rows) if any(row) and row[0][:1] != "#"]
    header = filled[0] if filled else 0
    return _layout(rows or [[]], header, header + 1)


def _cells(row: list[str]) -> list[str]:
    return [(cell.lstrip("#") if at == 0 else cell).strip() for at, cell in enumerate(row)]


def _layout(rows: list[list[str]], header: int, data_start: int) -> Layout:
    headers = _cells(rows[header])
    between = [_cells(row) for row in rows[header + 1 : data_start]]
    units = [""] * len(headers)
    # Any other row above the first good one is data, and is reported as unreadable.
    data_start = header + 1
    for number, row in enumerate(between, data_start):
        if any(map(states_a_unit, row)):
            units, data_start = (row + units)[: len(headers)], number + 1
            break
    # pandas writes an index with no name under an empty header.
    first = next((row for row in rows[data_start:] if any(row)), [""])
    if headers and not headers[0] and _STAMP.match(first[0]):
        headers[0] = "index time"
    preamble = [" ".join(_cells(row)).strip() for row in rows[:header]]
    return Layout(headers, units, preamble, data_start)
