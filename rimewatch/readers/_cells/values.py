"""Cells to numbers, booleans and text. A parser returns values and a mask of unreadable cells."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rimewatch._reading.questions import Question
from rimewatch.readers._columns.vocabulary import CELLS

DecimalMark = Literal[".", ","]

_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_AMBIGUOUS = (
    "{source}: the {mark} in its numbers could mark decimals or thousands. Name the decimal mark "
    "with --decimal point or --decimal comma (decimal in site.toml)."
)


def as_text(cells: pa.Array) -> pa.Array:
    """Trimmed text, with "" for an empty cell. Whole numbers get no decimals."""
    if pa.types.is_floating(cells.type):
        cells = pc.if_else(pc.is_nan(cells), None, cells)
    return pc.utf8_trim_whitespace(cells.cast(pa.large_string())).fill_null("")


def is_text(cells: pa.Array) -> bool:
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def among(cells: pa.Array, texts: list[str]) -> np.ndarray:
    """The cells that are one of these texts, apart from padding, a comment sign or a byte-order
    mark."""
    return mask(pc.is_in(pc.utf8_trim(cells, " #\ufeff"), pa.array(texts, cells.type)))


def distinct_text(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The distinct cells as text, and each row's place among them: few, so cheap to work on."""
    encoded = pc.dictionary_encode(cells, null_encoding="encode")
    return as_text(encoded.dictionary), encoded.indices.to_numpy()


def mask(flags: pa.Array) -> np.ndarray:
    """Arrow booleans as a NumPy mask."""
    return flags.to_numpy(zero_copy_only=False)


def decimal_mark(source: str, columns: Iterable[pa.Array]) -> DecimalMark:
    """The decimal mark that most of a text file's numbers show. "1,387" shows neither."""
    columns = list(columns)
    if not any(_has_comma(column) for column in columns):
        if any(map(_points_group_thousands, columns)):
            raise Question(_AMBIGUOUS.format(source=source, mark="point"), {"decimal": "comma"})
        return "."

    def count(pattern: str) -> int:
        matches = (
            pc.match_substring_regex(cells, rf"^ *[-+(]?({pattern})[-)]? *$") for cells in columns
        )
        return sum(found.true_count for found in matches)

    commas = count(r"[\d. \x{a0}\x{202f}]+,(\d{1,2}|\d{4,})|(0|\d{4,}|\d+\.\d{3}),\d+")
    points = count(r"[\d,]+\.(\d{1,2}|\d{4,})|(0|\d{4,}|\d+,\d{3})\.\d+")
    if commas == points and count(r"\d+,\d+"):
        raise Question(_AMBIGUOUS.format(source=source, mark="comma"), {"decimal": "comma"})
    return "," if commas > points else "."


def _points_group_thousands(cells: pa.Array) -> bool:
    """850 beside 1.387, and never 1387 or 850.5."""
    if pc.match_substring_regex(cells[:200], r"\.(\d{1,2}|\d{4,})$|\d{4}|^-?0\.").true_count:
        return False
    text = pc.unique(cells)
    grouped, plain, other = (
        pc.match_substring_regex(text, pattern).true_count
        for pattern in (
            r"^[1-9]\d?\.\d{3}$",
            r"^\d{3}$",
            r"\.(\d{1,2}|\d{4,})$|\d{4}|\d{3}\.|^-?0\.",
        )
    )
    return bool(grouped and plain and not other)


def _has_comma(cells: pa.Array) -> bool:
    characters = cells.buffers()[2]
    return characters is not None and bool((np.frombuffer(characters, np.uint8) == ord(",")).any())


def parse_numbers(cells: pa.Array, mark: DecimalMark | None) -> tuple[np.ndarray, np.ndarray]:
    """Floats, with NaN where missing. With no ``mark``, thousands marks are not read."""
    if mark != "," or not is_text(cells):
        try:
            filled = cells if not is_text(cells) else pc.if_else(pc.equal(cells, ""), None, cells)
            numbers = filled.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            pass
        else:
            return np.where(np.isinf(numbers), np.nan, numbers), np.isinf(numbers)
    text, rows = distinct_text(cells)
    missing = _among(text, ["", *CELLS["missing"]])
    text = pc.replace_substring(text, "−", "-")
    # Accountants, and SAP, write negative numbers so.
    text = pc.replace_substring_regex(text, r"^(?:\(([\d.,' ]+)\)|([\d.,' ]+)-)$", r"-\1\2")
    text = pc.replace_substring_regex(text, r"(\d)[ '’\x{a0}\x{202f}\x{2009}](\d{3})", r"\1\2")
    if mark:
        group = "." if mark == "," else ","
        grouped = pc.match_substring_regex(
            text, rf"^[-+]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{mark}]\d*)?$"
        )
        text = pc.if_else(grouped, pc.replace_substring(text, group, ""), text)
        text = pc.replace_substring(text, mark, ".")
    valid = pc.if_else(pc.match_substring_regex(text, _NUMBER), text, None)
    numbers = valid.cast(pa.float64()).to_numpy(zero_copy_only=False)
    finite = np.isfinite(numbers)
    return np.where(finite, numbers, np.nan)[rows], (~finite & ~missing)[rows]


def parse_flags(
    cells: pa.Array, mark: DecimalMark | None, *, any_number: bool
) -> tuple[np.ndarray, np.ndarray]:
    """1.0 for yes, 0.0 for no, NaN where missing. Other numbers pass only with ``any_number``."""
    text, rows = distinct_text(cells)
    numbers, unreadable = parse_numbers(text, mark)
    if not any_number:
        unreadable = unreadable | ~(np.isnan(numbers) | np.isin(numbers, (0, 1)))
    yes, no = _among(text, CELLS["yes"]), _among(text, CELLS["no"])
    numbers = np.select([yes, no, unreadable], [1.0, 0.0, np.nan], numbers)
    return numbers[rows], (unreadable & ~yes & ~no)[rows]


def parse_codes(cells: pa.Array) -> pa.Array:
    """States as text. A code is the same whether a file stores it as 0 or as 0.0."""
    text, rows = distinct_text(cells)
    text = pc.replace_substring_regex(text, r"^(-?\d+)[.,]0+$", r"\1")
    return pc.if_else(_among(text, ["", "nan", "#n/a", "<na>", "null"]), None, text).take(rows)


def _among(text: pa.Array, words: list[str]) -> np.ndarray:
    return mask(pc.is_in(pc.utf8_lower(text), pa.array(words, text.type)))
