"""Samples in a text file, a workbook or Parquet, with or without a header and a time column."""

import io
import re
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.readers import OtherContent
from rimewatch.readers._columns.headers import words_of
from rimewatch.readers._formats import limits
from rimewatch.readers._formats.archives import Member
from rimewatch.readers._formats.encodings import utf8_blocks
from rimewatch.readers._formats.layout import HEAD_ROWS
from rimewatch.readers._formats.workbook import sheets_of
from rimewatch.recordings._formats.channels import TIME_WORDS, apply_clock
from rimewatch.recordings.recording import Recording

_NUMBER = re.compile(
    r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|\d{4}-\d\d-\d\d[T ]\d.*|nan|", re.IGNORECASE
)
_COUNTERS = {"index", "sample", "samples", "n", "no", "nr", "unnamed"}
_STATED = re.compile(
    r"[#\s]*(sampl\w* ?(?:rate|frequency)|rate_hz|fs|turbine|blade|start"
    r"|time)[^:=,;]*[:=,;]\s*([^,;]+).*",
    re.IGNORECASE,
)
_SPECTRUM = "{source}: this is a spectrum, not a time series. Export the samples themselves."


def refuse_spectrum(source: str) -> InputError:
    return InputError(_SPECTRUM.format(source=source))


def read_text(member: Member) -> Recording:
    content = b"".join(utf8_blocks(member, None, [], 2**24))
    limits.require_within(
        member.source, "the size in bytes", len(content), limits.MAX_IN_MEMORY_BYTES, "Split it."
    )
    lines = [line.decode() for line in islice(content[: 2**20].splitlines(), HEAD_ROWS)]
    sample = next((line for line in reversed(lines[:-1] or lines) if line.strip()), "")
    separator = next((mark for mark in ";\t|," if mark in sample), None)
    first, headers, details = _layout(
        member.source, [[cell.strip(' "') for cell in line.split(separator)] for line in lines]
    )
    decimal = "," if separator != "," and "," in "".join(lines[first:]) else "."
    try:
        frame = pd.read_csv(
            io.BytesIO(content),
            sep=separator or r"\s+",
            header=None,
            skiprows=first,
            decimal=decimal,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError as error:
        raise InputError(
            f"{member.source}: not a table of samples ({error}). Export it again."
        ) from None
    return recording_of(member.source, frame, headers, details, first)


def read_workbook(member: Member) -> list[Recording]:
    sheets, found, passed = sheets_of(member), [], []
    for name, rows in sheets.items():
        source = f"{member.source}, sheet {name!r}" if len(sheets) > 1 else member.source
        try:
            first, headers, details = _layout(
                source, [[str(c).strip() for c in row] for row in rows[:HEAD_ROWS]]
            )
        except OtherContent as other:
            passed.append(other)
            continue
        frame = pd.DataFrame(rows[first:]).replace("", np.nan).infer_objects()
        found.append(recording_of(source, frame, headers, details, first))
    if not found:
        raise passed[0]
    return found


def read_parquet(member: Member) -> Recording:
    try:
        frame = pd.read_parquet(io.BytesIO(member.whole()))
    except (ValueError, OSError) as error:
        raise InputError(
            f"{member.source}: the Parquet file is damaged ({error}). Export it again."
        ) from None
    if frame.index.name or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names=frame.index.name or "time")
    return recording_of(member.source, frame, list(map(str, frame.columns)), dict(frame.attrs), 0)


def _layout(source: str, rows: list[list[str]]) -> tuple[int, list[str], dict[str, Any]]:
    """The first row of samples, the headers above it with any units, and what the preamble
    states."""
    is_data = [any(row) and all(map(_NUMBER.fullmatch, row)) for row in rows]
    if not any(is_data):
        raise OtherContent(
            f"{source}: no row of numbers was found. Export the samples, one row each."
        )
    first = is_data.index(True)
    # pandas heads columns that have no names with their numbers.
    if (
        [cell for cell in rows[first] if cell] == list(map(str, range(sum(map(bool, rows[first])))))
        and len(rows[first]) > 1
        and not any("." in c for c in rows[first])
        and first + 1 < len(rows)
        and rows[first + 1][0] != "1"
    ):
        return first + 1, ["" if cell else "index" for cell in rows[first]], {}
    details: dict[str, Any] = {}
    above = []
    for row in (row for row in rows[:first] if any(row)):
        match = _STATED.fullmatch(",".join(row))
        key = match and (
            "rate_hz" if match[1].lower().startswith(("sampl", "rate", "fs")) else match[1].lower()
        )
        if match and (re.search("[:=]", row[0]) or (key == "rate_hz" and match[2][0].isdigit())):
            details[str(key)] = match[2].strip()
        elif len(row) == len(rows[first]):
            above.append([cell.lstrip("# ") for cell in row])
    if (
        len(above) > 1
        and all(len(cell) <= 8 for cell in above[-1])
        and sum(map(bool, above[-2])) > 1
    ):
        return (
            first,
            [
                f"{name} [{unit.strip('[]()')}]" if "time" in words_of(name) and unit else name
                for name, unit in zip(*above[-2:], strict=True)
            ],
            details,
        )
    return first, above[-1] if above else [], details


def recording_of(
    source: str, frame: pd.DataFrame, headers: list[str], details: dict[str, Any], above: int
) -> Recording:
    limits.require_within(
        source,
        "the number of columns",
        frame.shape[1],
        limits.MAX_COLUMNS,
        "Put each channel in a column.",
    )
    named = [*headers, *[""] * frame.shape[1]][: frame.shape[1]]
    columns = [
        (name, frame.iloc[:, at])
        for at, name in enumerate(named)
        if name or frame.iloc[:, at].notna().any()
    ]
    if columns and {"frequency", "freq", "hz", "frequenz"} & set(words_of(columns[0][0])):
        raise refuse_spectrum(source)
    recording, clock, channels = Recording(source, [], np.zeros(0), details=details), None, []
    for at, (name, column) in enumerate(columns):
        words, rises = set(words_of(name)), at < 2 and len(columns) > 1 and _rises_evenly(column)
        if (
            rises
            and (words & _COUNTERS or not name)
            and column.dtype.kind in "iuf"
            and column.diff().median() == 1
        ):
            continue
        if words & TIME_WORDS or (rises and not name):
            clock = (name, column) if clock is None else clock
        else:
            channels.append((name, _numbers(source, name, column, above)))
    if not channels or len(frame) < 2:
        raise OtherContent(f"{source}: it holds no channel of samples. Export it again.")
    recording.channels = [name or str(at) for at, (name, _) in enumerate(channels, start=1)]
    recording.samples = np.array([numbers for _, numbers in channels], dtype=np.float32)
    if clock:
        apply_clock(recording, *clock, above)
    return recording


def _rises_evenly(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuf":
        return bool(re.match(r"\d{4}-\d\d-\d\d", str(column.iloc[0])))
    steps = column.dropna().diff().dropna()
    return bool(len(steps) > 3 and (steps > 0).all() and steps.quantile(0.9) < 2.1 * steps.median())


def _numbers(source: str, name: str, column: pd.Series, above: int) -> np.ndarray:
    numbers = pd.to_numeric(column, errors="coerce")
    if (bad := np.flatnonzero(numbers.isna() & column.notna())).size:
        raise InputError(
            f"{source}, line {above + bad[0] + 1}: {column.iloc[bad[0]]!r} in column {name!r} is "
            "not a number. Keep samples only, and put all else into a sidecar."
        )
    return numbers.to_numpy(dtype=float, na_value=np.nan)
