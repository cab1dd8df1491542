"""The data file of a Task 19 INI, read exactly as that INI describes it."""

import csv
import io
import math
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.t19._arithmetic.series import Floats, Mask
from rimewatch.t19.config import MEASURED, Config, Layout, Signal, parse_time
from rimewatch.t19.ini import read_text

_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+")


@dataclass(frozen=True, eq=False)
class Source:
    """Rows in time order, one for each stamp."""

    headers: list[str]
    cells: pd.DataFrame
    """The file's text, by column number."""
    rows: pd.DataFrame
    """`timestamp`, the measurements, `heating_kw`, `normal` and a mask for each signal."""
    fault_codes: dict[str, int]
    warnings: list[str]


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        return {"TRUE": 1.0, "FALSE": 0.0}.get(text.upper(), math.nan)
    return value if math.isfinite(value) else math.nan


def numbers(cells: pd.Series) -> Floats:
    """TRUE is 1 and FALSE is 0. Other text is NaN."""
    places, distinct = pd.factorize(cells)
    return np.array([_number(text) for text in distinct], dtype=np.float64)[places]


def read_source(config: Config) -> Source:
    """Rows that cannot be read are left out, as in the tool, and each kind gets a warning."""
    layout, warnings = config.layout, list[str]()
    headers, cells = _read_cells(layout, warnings)
    stamps = _stamps(
        _column(cells, layout, layout.time_column, "timestamp index"), layout, warnings
    )
    codes = (code for at in layout.text_columns if at in cells for code in cells[at].unique())
    fault_codes = {code: place for place, code in enumerate(dict.fromkeys(codes))}
    cells = cells.loc[stamps.index]

    rows = pd.DataFrame({"timestamp": stamps})
    for name, at in layout.measured_columns.items():
        if name == "wind_direction_deg" and config.settings.sector_width_deg == 360:
            rows[name] = np.nan
        else:
            rows[name] = _measurement(cells, layout, at, MEASURED[name], warnings)
    rows["heating_kw"] = 0.0
    if "ips" in config.signals and (column := config.heating_power_column) is not None:
        option = "ips power consumption index"
        rows["heating_kw"] = numbers(_column(cells, layout, column, option))
        if rows["heating_kw"].isna().all():
            warnings.append(f"Column {column} ({option}) has no numbers; consumption counts as 0.")
    rows["normal"] = _normal(cells, layout, config.state)
    for name, signal in config.signals.items():
        rows[name] = _raised(cells, layout, signal, warnings)
    if rows["temperature_c"].median() > 45:
        warnings.append("The temperatures are too high for °C. Check temperature index.")
    if not 0.1 <= rows["power_kw"].quantile(0.99) / config.rated_kw <= 1.5:
        warnings.append("rated power is far from the highest power. Both need the same unit.")
    cells, rows = cells.reset_index(drop=True), rows.reset_index(drop=True)
    return Source(headers, cells, rows, fault_codes, warnings)


def _read_cells(layout: Layout, warnings: list[str]) -> tuple[list[str], pd.DataFrame]:
    """The header, and the cells indexed by line number."""
    reader = csv.reader(
        io.StringIO(read_text(layout.path), newline=""),
        delimiter=layout.delimiter,
        quotechar=layout.quote,
        quoting=csv.QUOTE_MINIMAL if layout.quote else csv.QUOTE_NONE,
        strict=True,
    )
    lines: dict[int, list[str]] = {}
    try:
        headers = next(reader, [])
        for line in reader:
            if any(stripped := [cell.strip() for cell in line]):
                lines[reader.line_num] = stripped
    except csv.Error as error:
        raise InputError(
            f"{layout.path}, line {reader.line_num}: {error}. Check quotechar and the quotes."
        ) from None
    if not lines:
        raise InputError(f"{layout.path} has no rows under its header. Check filename.")
    width = Counter(map(len, lines.values())).most_common(1)[0][0]
    if any(headers[width:]) or any(any(line[len(headers) :]) for line in lines.values()):
        warnings.append(f"The header has {len(headers)} fields, and some rows have another number.")
    whole = {at: line[:width] for at, line in lines.items() if len(line) >= width}
    whole = {at: line for at, line in whole.items() if not any(lines[at][width:])}
    if ragged := sorted(lines.keys() - whole.keys()):
        warnings.append(f"Rows without {width} fields left out: {_count(ragged)}.")
    cells = pd.DataFrame(list(whole.values()), index=list(whole), dtype=object)
    return (headers + [""] * width)[:width], cells


def _count(lines: list[int] | pd.Index) -> str:
    return f"{len(lines)}, the first on line {min(lines)}"


def _column(cells: pd.DataFrame, layout: Layout, at: int, option: str) -> pd.Series:
    width = cells.shape[1]
    if not -width <= at < width:
        raise InputError(
            f"{option} is {at}, but {layout.path} has columns 0 to {width - 1} when split at "
            f"{layout.delimiter!r}. Check that option and delimiter."
        )
    if at % width in layout.skipped_columns:
        raise InputError(f"{option} is {at}, which skip columns leaves out. Change one of them.")
    return cells[at % width]


def _stamps(texts: pd.Series, layout: Layout, warnings: list[str]) -> pd.Series:
    parsed, unread = {}, []
    for line, text in zip(texts.index.tolist(), texts.tolist(), strict=True):
        try:
            parsed[line] = parse_time(text[: -layout.extra_characters or None], layout.time_format)
        except ValueError:
            unread.append(line)
    # Day and month the wrong way round still fit 12 days in 30, so such a share is refused.
    if len(unread) * 2 >= len(texts):
        raise InputError(
            f"{layout.path}, line {unread[0]}: {texts[unread[0]][:60]!r} is not a time as "
            f"{layout.time_format} ({len(unread)} of {len(texts)} rows are not). Check datetime "
            "format, datetime extra char, timestamp index, delimiter and quotechar."
        )
    if unread:
        warnings.append(f"Rows with an unreadable time left out: {_count(unread)}.")
    stamps = pd.Series(parsed).sort_values(kind="stable")
    if (repeated := stamps.duplicated()).any():
        warnings.append(f"Rows that repeat a time left out: {_count(stamps.index[repeated])}.")
    return stamps[~repeated]


def _measurement(
    cells: pd.DataFrame, layout: Layout, at: int, option: str, warnings: list[str]
) -> Floats:
    texts = _column(cells, layout, at, option)
    values = numbers(texts)
    unread = texts[np.isnan(values)]
    commas = unread[[bool(_DECIMAL_COMMA.fullmatch(text)) for text in unread]]
    if len(commas):
        raise InputError(
            f"{layout.path}, line {commas.index[0]}: {commas.iloc[0]!r} ({option}) has a comma. "
            "Write numbers with a decimal point and no thousands mark."
        )
    if len(unread) == len(texts):
        raise InputError(f"{layout.path}: column {at} has no numbers. Check {option}.")
    if len(unread):
        warnings.append(f"Rows with no number in column {at} ({option}): {_count(unread.index)}.")
    return values


def _equals(texts: pd.Series, code: str) -> Mask:
    return (texts == code).to_numpy(dtype=bool) | (numbers(texts) == _number(code))


def _normal(cells: pd.DataFrame, layout: Layout, state: Signal) -> Mask:
    holds = np.ones(len(cells), dtype=bool)
    for at, code in zip(state.columns, state.codes, strict=False):
        texts = _column(cells, layout, at, state.option)
        if state.kind <= 2:
            holds &= _equals(texts, code)
        elif math.isnan(limit := _number(code)):
            raise InputError(f"statefilter type {state.kind} needs a number as normal state.")
        else:
            holds &= numbers(texts) >= limit if state.kind == 3 else numbers(texts) <= limit
    normal = ~holds if state.kind == 2 else holds
    if not normal.any():
        common = ", ".join(repr(text[:30]) for text in texts.value_counts().index[:5])
        raise InputError(
            f"{layout.path}: no row is in the normal state; column {at} holds {common}. "
            "Check normal state, state index and statefilter type."
        )
    return normal


def _raised(cells: pd.DataFrame, layout: Layout, signal: Signal, warnings: list[str]) -> Mask:
    columns = (_column(cells, layout, at, signal.option) for at in signal.columns)
    listed = np.array(
        [np.any([_equals(texts, code) for code in signal.codes], axis=0) for texts in columns]
    )
    if not listed.any():
        warnings.append(f"No row has the code {', '.join(signal.codes)} at {signal.option}.")
    return np.any(~listed if signal.kind == 2 else listed, axis=0)
