"""Text with separators as a raw table. Every cell stays text, so nothing is guessed here."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from rimewatch.errors import InputError
from rimewatch.readers.layout import HEAD_ROWS, find_layout, first_row_layout
from rimewatch.readers.table import Cells, Layout, RawTable
from rimewatch.settings.reading import InputSettings

_SEPARATORS = ",;\t|"
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n|$)")


def open_delimited(source: str, content: bytes, settings: InputSettings) -> RawTable:
    """The table in these bytes."""
    notes: list[str] = []
    content = _as_utf8(source, content, notes)
    head = list(islice(_LINE.finditer(content), HEAD_ROWS))
    lines = [line[0].decode().rstrip("\r\n") for line in head]
    try:
        splits = {
            mark: [next(csv.reader([line], delimiter=mark), []) for line in lines]
            for mark in _SEPARATORS
        }
    except csv.Error as error:
        raise InputError(f"{source}: not a table ({error}). Export it as CSV.") from None
    layouts = {
        mark: layout for mark, rows in splits.items() if (layout := find_layout(rows, settings))
    } or {mark: first_row_layout(rows) for mark, rows in splits.items()}
    separator = max(layouts, key=lambda mark: len(layouts[mark].headers))
    layout = layouts[separator]
    start = head[layout.data_start - 1].end()
    return RawTable(
        source,
        layout,
        lambda positions: _load(source, content, start, separator, layout, positions),
        all_text=True,
        notes=notes,
    )


def _as_utf8(source: str, content: bytes, notes: list[str]) -> bytes:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    if b"\0" in content[:4096]:
        raise InputError(f"{source}: not a table. Export it as CSV (UTF-8), XLSX or Parquet.")
    content = content.removeprefix(codecs.BOM_UTF8)
    if not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            notes.append("The text is not UTF-8 and was read as Windows-1252.")
            return content.decode("cp1252", errors="replace").encode()
    return content


def _load(
    source: str, content: bytes, start: int, separator: str, layout: Layout, wanted: Sequence[int]
) -> Cells:
    if start == len(content):
        return Cells({at: pa.array([], pa.string()) for at in wanted}, np.arange(0))
    skipped: list[arrow_csv.InvalidRow] = []

    def skip(row: arrow_csv.InvalidRow) -> str:
        skipped.append(row)
        return "skip"

    quoted = content.find(b'"', start) >= 0
    names = [str(position) for position in range(len(layout.headers))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(content).slice(start)),
            # Arrow numbers the skipped rows only when it runs on one thread.
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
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
    lines = np.arange(1, table.num_rows + len(skipped) + 1) + layout.data_start
    if quoted and len(lines) != content.count(b"\n", start) + (not content.endswith(b"\n")):
        lines = _record_lines(source, content[start:].decode(), separator, layout, len(lines))
    broken = [
        (
            int(lines[row.number - 1]),
            row.text,
            f"the row has {row.actual_columns} cells and the header has {row.expected_columns}",
        )
        for row in skipped
        if row.text.strip(separator + " \t")
    ]
    if len(broken) > max(table.num_rows, 1):
        raise InputError(
            f"{source}, line {broken[0][0]}: {broken[0][2]}, and most rows are like it. "
            "Give every column a header, and quote cells that hold the separator."
        )
    columns = {at: table[names[at]].combine_chunks() for at in wanted}
    return Cells(columns, np.delete(lines, [row.number - 1 for row in skipped]), broken)


def _record_lines(source: str, text: str, separator: str, layout: Layout, count: int) -> np.ndarray:
    """The line on which each row starts, where quoted cells run over several lines."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    starts = [layout.data_start + 1]
    try:
        for row in reader:
            # A stray quote would otherwise swallow the rows that follow it.
            if any(
                part.count(separator) >= len(layout.headers) - 1
                for cell in row
                for part in cell.splitlines()[1:]
            ):
                break
            starts.append(layout.data_start + reader.line_num + 1)
        else:
            if len(starts) == count + 1:
                return np.array(starts[:-1])
    except csv.Error:
        pass
    raise InputError(
        f"{source}, line {starts[-1]}: a quote opens and runs over the rows below. "
        "Close or remove it."
    )
