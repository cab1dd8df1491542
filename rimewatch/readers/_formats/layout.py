"""Finds the header, the units and the preamble in the first rows of a text file or sheet."""

import re
from itertools import accumulate, groupby

from rimewatch.readers._cells.units import states_a_unit
from rimewatch.readers._columns.columns import names_time
from rimewatch.readers._columns.headers import words_of
from rimewatch.readers._columns.meanings import meaning_of
from rimewatch.readers._formats.table import Layout
from rimewatch.settings.reading import InputSettings

#: How many rows from the top are searched for the header.
HEAD_ROWS = 300
#: If it is not there, this many are.
LONGEST_PREAMBLE = 3000
_MOST_HEADER_ROWS = 4

_DATE_OR_NUMBER = re.compile(
    r"[-+]?\d[\d.,]*$|\d+[-./]\w+[-./]\d+|\d+:\d\d|.*\d \d\d?:\d\d(:\d\d)?( ?[AP]M)?$"
)
_DATE = re.compile(r"\d+[-./: 年]\w+[-./: 月]\d+|(19|20)\d\d[01]\d[0-3]\d|1\d{9}")
_STAMP = re.compile(r"\d+[-./]\d+[-./]\d+[ T]\d\d?:")


def find_layout(rows: list[list[str]], settings: InputSettings) -> Layout | None:
    """The layout under the last row above the data that names a time column, if there is one."""
    found = None
    for number, row in enumerate(rows):
        cells = _cells(row)
        filled = [cell for cell in cells if cell]
        has_data = any(_DATE_OR_NUMBER.match(cell) for cell in filled)
        if found is not None and has_data:
            if 2 * len(cells) >= sum(map(bool, _cells(rows[found]))) or number == found + 1:
                return _layout(rows, found, number)
            found = None
        if has_data or len(filled) < 2 or not any(names_time(cell, settings) for cell in filled):
            continue
        # "Time" also turns up in a row of units, which must not displace the header above it.
        if found is None or len(filled) > sum(map(bool, _cells(rows[found]))):
            found = number
    return None if found is None else _layout(rows, found, found + 1)


def layout_by_contents(rows: list[list[str]]) -> Layout | None:
    """The layout above the longest run of dated rows of one width, whatever the headers say."""
    shapes = [len(row) * any(_DATE.match(cell.strip()) for cell in row[:40]) for row in rows]
    longest = (0, 0)
    for width, run in groupby(range(len(rows)), shapes.__getitem__):
        numbers = list(run)
        if width > 1 and len(numbers) > longest[0] and _header_rows(rows, numbers[0]):
            longest = (len(numbers), numbers[0])
    count, start = longest
    if not count:
        return None

    def naming(number: int) -> tuple[int, int]:
        cells = set(filter(None, _cells(rows[number])))
        return sum(not _is_unit(cell) for cell in cells), -number

    return _layout(rows, max(_header_rows(rows, start), key=naming), start)


def _is_unit(cell: str) -> bool:
    return states_a_unit(cell) and len(words_of(cell)) == 1


def _header_rows(rows: list[list[str]], data_start: int) -> list[int]:
    """The rows of words right above the data that are as wide as it is."""
    found: list[int] = []
    for number in range(data_start - 1, max(data_start - 1 - _MOST_HEADER_ROWS, -1), -1):
        cells = _cells(rows[number])
        if not any(cells) and not found:
            continue
        is_wide = any(cells) and abs(len(cells) - len(rows[data_start])) <= 1
        if not is_wide or any(_DATE.match(cell) for cell in cells):
            break
        found.insert(0, number)
    return found


def _joined_headers(
    rows: list[list[str]], header: int, data_start: int
) -> tuple[list[str], int] | None:
    """Headers over several rows, as under merged cells, where one row alone repeats itself.

    Also the first row after them.
    """
    own = _cells(rows[header])
    while own and not own[-1] and len(own) > len(rows[min(data_start, len(rows) - 1)]):
        own.pop()
    if len({*own[1:], ""}) > len(own[1:]) or data_start >= len(rows):
        return None
    numbers = [
        number
        for number in _header_rows(rows, data_start)
        if number == header or not any(map(_is_unit, rows[number]))
    ]
    if len(numbers) < 2 or header not in numbers:
        return None
    levels = [(_cells(rows[number]) + [""] * len(own))[: len(own)] for number in numbers]
    # pandas names the index in a row of its own, and the levels in the first column.
    first = next((level[0] for level in levels[::-1] if level[0]), "")
    levels = [level[1:] for level in levels if any(level[1:])]
    spread = [list(accumulate(level, _or_left)) for level in levels[:-1]]
    joined = [" ".join(filter(None, parts)) for parts in zip(*spread, *levels[-1:], strict=True)]
    is_telling = len(levels) > 1 and len(set(joined)) == len(joined)
    return ([first, *joined], numbers[-1] + 1) if is_telling else None


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _says_what_columns_are(row: list[str]) -> bool:
    """A row of units, of descriptions under tags, or of words such as Avg and Max."""
    meanings = [meaning_of(cell) for cell in row[1:] if cell]
    describes = any(one.has("wind, speed") or one.has("power") for one in meanings)
    statistics = any(one.senses == {"mean"} for one in meanings)
    return describes or statistics or any(map(states_a_unit, row))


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
    joined = _joined_headers(rows, header, data_start)
    headers, data_start = joined or (headers, header + 1)
    # Any other row above the first good one is data, and is reported as unreadable.
    for number, row in enumerate(between, header + 1):
        is_in_headers = joined and number < joined[1] and not any(map(_is_unit, row))
        if _says_what_columns_are(row) and not is_in_headers:
            units = [
                f"{unit} {cell}".strip() for unit, cell in zip(units, row + units, strict=False)
            ]
            data_start = max(data_start, number + 1)
    units = units[: len(headers)]
    # pandas writes an index with no name under an empty header.
    first = next((row for row in rows[data_start:] if any(row)), [""])
    if headers and not headers[0] and _STAMP.match(first[0]):
        headers[0] = "index time"
    preamble = [" ".join(_cells(row)).strip() for row in rows[:header]]
    return Layout(headers, units, preamble, data_start)
