"""Text with separators as a raw table. Every cell stays text, so nothing is guessed here."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from rimewatch._reading.reading import OtherContent
from rimewatch.errors import InputError
from rimewatch.readers._formats.archives import Member
from rimewatch.readers._formats.code_pages import code_page
from rimewatch.readers._formats.encodings import utf8_blocks
from rimewatch.readers._formats.layout import (
    HEAD_ROWS,
    LONGEST_PREAMBLE,
    find_layout,
    first_row_layout,
    layout_by_contents,
)
from rimewatch.readers._formats.open_meteo import longest_table
from rimewatch.readers._formats.table import Cells, Layout, RawTable
from rimewatch.settings.reading import InputSettings

BLOCK_BYTES = 2**23
_TELLING_BYTES = 2**15
_SEPARATORS = ",;\t|"
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n|$)")
#: A spreadsheet that did not split a file's rows saves each as one quoted cell.
_WRAPPED = re.compile(rb'"(?:[^",;]|"")*[,;](?:[^"]|"")*"')
_PADDED_QUOTE = rb'(?m)(^|SEP) +"|" +(SEP|\r?$)'


def open_delimited(member: Member, settings: InputSettings) -> RawTable:
    """The table in a text file."""
    source, notes = member.source, list[str]()
    encoding = settings.encoding or code_page(member.start(_TELLING_BYTES), notes)
    content = next(utf8_blocks(member, encoding, notes, BLOCK_BYTES), b"")
    is_wrapped = all(map(_WRAPPED.fullmatch, content[:_TELLING_BYTES].splitlines()[:2]))

    def plain(block: bytes) -> bytes:
        if is_wrapped:
            block = re.sub(rb'(?m)^"(.*)"(?=\r?$)', lambda row: row[1].replace(b'""', b'"'), block)
        return longest_table(block)

    content = plain(content)
    for count in (HEAD_ROWS, LONGEST_PREAMBLE):
        head = list(islice(_LINE.finditer(content), count))
        lines = [line[0].decode().rstrip("\r\n") for line in head]
        splits = {mark: _split(source, lines, mark) for mark in _SEPARATORS}
        layouts = {mark: find_layout(splits[mark], settings) for mark in _SEPARATORS}
        if not any(layouts.values()):
            splits[" "] = _split(source, lines, " ")
            spaced = find_layout(splits[" "], settings)
            if spaced and not set(lines[spaced.data_start - 1]) & set(_SEPARATORS):
                layouts[" "] = spaced
        # A header in the last rows searched has no data under it yet to confirm it.
        if len(head) < count or any(
            one and one.data_start < count - 20 for one in layouts.values()
        ):
            break
    if not any(layouts.values()):
        layouts = {mark: layout_by_contents(splits[mark]) for mark in _SEPARATORS}
    found = {mark: layout for mark, layout in layouts.items() if layout}
    found = found or {mark: first_row_layout(splits[mark]) for mark in _SEPARATORS}
    separator = max(found, key=lambda mark: len(found[mark].headers))
    layout = found[separator]
    margin = _cut_margin(layout, splits[separator][layout.data_start :], separator)
    if not margin:
        _fit_width(layout, splits[separator][layout.data_start :])
    start = head[layout.data_start - 1].end()
    padded = re.compile(_PADDED_QUOTE.replace(b"SEP", re.escape(separator.encode())))
    is_padded = separator != " " and padded.search(content, start, head[-1].end())

    def blocks(positions: Sequence[int]) -> Iterator[Cells]:
        line, skip = layout.data_start, start
        for block in utf8_blocks(member, encoding, notes, BLOCK_BYTES):
            block, skip = plain(block)[skip:], 0
            if margin:
                block = margin.sub(rb"\1", block)
            if is_padded:
                block = padded.sub(lambda match: match[0].replace(b" ", b""), block)
            if separator == " ":
                block = re.sub(rb"(?m)^ +| +(?= |\r?$)", b"", block)
            if block:
                yield _load(source, block, line, separator, layout, positions)
                line += block.count(b"\n") or block.count(b"\r")

    return RawTable(source, member.stem, layout, blocks, notes=notes)


def _split(source: str, lines: list[str], mark: str) -> list[list[str]]:
    try:
        return [
            next(csv.reader([line], delimiter=mark, skipinitialspace=True), []) for line in lines
        ]
    except csv.Error as error:
        raise OtherContent(f"{source}: not a table ({error}). Export it as CSV.") from None


def _cut_margin(layout: Layout, rows: list[list[str]], separator: str) -> re.Pattern[bytes] | None:
    """SMHI writes remarks beside the first rows, past an empty column. This finds them."""
    headers = layout.headers
    if len(headers) < 4 or headers[-2] or not headers[-1]:
        return None
    width = len(headers) - 2
    if not any(len(row) == width for row in rows):
        return None
    layout.headers = headers[:width]
    layout.units = layout.units[:width]
    mark = re.escape(separator)
    cell = rf"[^{mark}\r\n]*"
    return re.compile(rf"(?m)^((?:{cell}{mark}){{{width - 1}}}{cell}){mark}{mark}[^\r\n]*".encode())


def _fit_width(layout: Layout, rows: list[list[str]]) -> None:
    """Separators that trail the header only, or the rows only, open no column."""
    if filled := [row for row in rows if any(row)]:
        width, named = Counter(map(len, filled)).most_common(1)[0][0], len(layout.headers)
        spare = (cell for row in filled if len(row) == width for cell in row[named:])
        # ENTSO-E names the bidding zone in a last header, with no cells under it.
        is_zone = [header[:4] for header in layout.headers[width:]] in (
            ["BZN|"],
            ["CTA|"],
            ["MBA|"],
        )
        if (is_zone or not any(layout.headers[width:])) and not any(map(str.strip, spare)):
            layout.headers = (layout.headers + [""] * width)[:width]
            layout.units = (layout.units + [""] * width)[:width]


def _load(
    source: str, content: bytes, above: int, separator: str, layout: Layout, wanted: Sequence[int]
) -> Cells:
    skipped: list[arrow_csv.InvalidRow] = []

    def skip(row: arrow_csv.InvalidRow) -> str:
        skipped.append(row)
        return "skip"

    quoted = b'"' in content
    names = [str(position) for position in range(len(layout.headers))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(content),
            # Arrow numbers the skipped rows only when it runs on one thread.
            arrow_csv.ReadOptions(
                column_names=names, use_threads=False, block_size=2 * BLOCK_BYTES
            ),
            arrow_csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=quoted,
                ignore_empty_lines=False,
                invalid_row_handler=skip,
            ),
            arrow_csv.ConvertOptions(
                include_columns=[names[position] for position in wanted],
                column_types=dict.fromkeys(names, pa.large_string()),
                check_utf8=False,
            ),
        )
    except pa.ArrowException as error:
        raise InputError(
            f"{source}: cannot be split into rows ({error}). Look for a quote that is never closed."
        ) from None
    lines = np.arange(1, table.num_rows + len(skipped) + 1) + above
    if quoted and len(lines) != content.count(b"\n") + (not content.endswith(b"\n")):
        lines = _record_lines(source, content.decode(), separator, layout, above, len(lines))
    broken = [
        (
            int(lines[row.number - 1]),
            row.text,
            f"the row has {row.actual_columns} cells and the header has {row.expected_columns}",
        )
        for row in skipped
        if row.text.strip(separator + " \t")
    ]
    if len(broken) > max(table.num_rows, 1) and (
        above == layout.data_start or len(broken) > HEAD_ROWS
    ):
        raise InputError(
            f"{source}, line {broken[0][0]}: {broken[0][2]}, and most rows are like it. "
            "Give every column a header, and quote cells that hold the separator."
        )
    columns = {at: table[names[at]].combine_chunks() for at in wanted}
    open_line = None if content.endswith((b"\n", b"\r", b'"')) else int(lines[-1])
    return Cells(columns, np.delete(lines, [row.number - 1 for row in skipped]), broken, open_line)


def _record_lines(
    source: str, text: str, separator: str, layout: Layout, above: int, count: int
) -> np.ndarray:
    """The line on which each row starts, where quoted cells run over several lines."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    starts = [above + 1]
    try:
        for row in reader:
            # A stray quote would otherwise swallow the rows that follow it.
            if any(
                part.count(separator) >= len(layout.headers) - 1
                for cell in row
                for part in cell.splitlines()[1:]
            ):
                break
            starts.append(above + reader.line_num + 1)
        else:
            if len(starts) == count + 1:
                return np.array(starts[:-1])
    except csv.Error:
        pass
    raise InputError(
        f"{source}, line {starts[-1]}: a quote opens and runs over the rows below. "
        "Close or remove it."
    )
