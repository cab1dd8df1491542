"""Reads a table with a row for each turbine. Its values are judged once the rows are matched."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from rimewatch._reading.questions import Question
from rimewatch._reading.reading import OtherContent, Reading
from rimewatch.errors import InputError
from rimewatch.fields import Field
from rimewatch.readers._cells import values
from rimewatch.readers._cells.units import foreign_units, unit_of, unit_words
from rimewatch.readers._columns.columns import label, listed
from rimewatch.readers._columns.headers import BRACKETS, words_of
from rimewatch.readers._columns.scores import header_score
from rimewatch.readers._columns.vocabulary import NAMES
from rimewatch.readers._formats.containers import read_tables
from rimewatch.readers._formats.table import RawTable
from rimewatch.settings.reading import InputSettings

#: Named as the turbine's settings are. Bounds are those of a single real turbine.
FIELDS = {
    field.name: field
    for field in (
        Field("latitude", "float", "°", "latitude", -90, 90),
        Field("longitude", "float", "°", "longitude", -180, 180),
        Field("x_m", "float", "m", "easting", -1e8, 1e8),
        Field("y_m", "float", "m", "northing", -1e8, 1e8),
        Field("elevation_m", "float", "m", "elevation", -500, 6_000),
        Field("hub_height_m", "float", "m", "hub height", 5, 400),
        Field("rotor_diameter_m", "float", "m", "rotor diameter", 2, 400),
        Field("rated_kw", "float", "kW", "rated power", 20, 30_000),
    )
}
GEOGRAPHIC = ("latitude", "longitude")
PROJECTED = ("x_m", "y_m")
#: A header such as "Longitude (°W)" counts the other way.
_REVERSED = {"latitude": {"s", "south"}, "longitude": {"w", "west"}}


@dataclass
class Assets:
    """Every frame has the file's lines for its index."""

    source: str
    numbers: pd.DataFrame
    """A column for each of ``FIELDS`` that the file has, in the field's unit."""
    unreadable: pd.DataFrame
    """The text of the cells that hold no number."""
    names: pd.DataFrame
    """The other columns by position, the likeliest to name the turbines first."""
    mapping: dict[str, str]
    headers: list[str]
    notes: list[str]


def read_assets(path: Path, settings: InputSettings) -> Assets:
    """The one table of turbines in a file."""
    found: list[Assets] = []

    def read(table: RawTable) -> Iterator[Reading]:
        found.append(_assets_in(table, settings))
        yield Reading(found[-1].numbers, found[-1].mapping, found[-1].notes)

    list(read_tables(path, settings.model_copy(update={"columns": {}, "units": {}}), read))
    if len(found) > 1:
        raise InputError(
            f"{found[0].source} and {found[1].source} are both tables of turbines. Join them."
        )
    return found[0]


def _assets_in(table: RawTable, settings: InputSettings) -> Assets:
    headers = table.layout.headers
    chosen = _choose_columns(table)
    cells = table.load(range(len(headers)))
    if cells.broken:
        line, _, reason = cells.broken[0]
        raise InputError(f"{table.source}, line {line}: {reason}. Correct the row.")
    texts = pd.DataFrame(
        {at: values.as_text(column).to_pylist() for at, column in cells.columns.items()},
        index=cells.lines,
    )
    labels = {name: label(table, at) for name, at in chosen.items()}
    if len(texts) and _holds_units(texts.iloc[0], chosen):
        labels = {name: f"{labels[name]} [{texts.iloc[0][at]}]" for name, at in chosen.items()}
        texts = texts.iloc[1:]
    columns = {name: pa.array(texts[at].tolist(), pa.string()) for name, at in chosen.items()}
    mark = _decimal_mark(table.source, list(columns.values()), settings)
    numbers = pd.DataFrame(index=texts.index)
    unreadable = pd.DataFrame(index=texts.index)
    for name, column in columns.items():
        parsed, is_bad = values.parse_numbers(column, mark)
        numbers[name] = parsed * _scale(table.source, FIELDS[name], labels[name])
        unreadable[name] = texts[chosen[name]].where(is_bad)
    others = [at for at in range(len(headers)) if at not in chosen.values()]
    if not others:
        raise InputError(f"{table.source}: no column names the turbines. Add one headed 'turbine'.")
    others.sort(key=lambda at: _naming_rank(headers[at]))
    mapping = {name: headers[at] for name, at in chosen.items()}
    return Assets(table.source, numbers, unreadable, texts[others], mapping, headers, table.notes)


def _compact(header: str) -> str:
    words = words_of(BRACKETS.sub("", header))
    return "".join(word for word in words if word not in NAMES["asset_padding"])


def _choose_columns(table: RawTable) -> dict[str, int]:
    headers = table.layout.headers
    compact = [_compact(header) for header in headers]
    chosen = {}
    for name in FIELDS:
        best = next((known for known in NAMES[f"asset_{name}"] if known in compact), None)
        if best is None:
            continue
        if compact.count(best) > 1:
            twins = [header for header, own in zip(headers, compact, strict=True) if own == best]
            raise InputError(f"{table.source}: {listed(twins)} could each be {name}. Remove one.")
        chosen[name] = compact.index(best)
    if not chosen:
        raise OtherContent(
            f"{table.source}: no position, height or rating among {listed(headers)}. Put the "
            f"headers in the first row, and use those of {', '.join(FIELDS)}."
        )
    for first, second in (GEOGRAPHIC, PROJECTED):
        if (first in chosen) != (second in chosen):
            has, lacks = (first, second) if first in chosen else (second, first)
            raise InputError(
                f"{table.source}: {headers[chosen[has]]!r} is {has}, but no column is {lacks}. "
                f"Head that one {lacks!r}."
            )
    is_placed_twice = GEOGRAPHIC[0] in chosen
    return {name: at for name, at in chosen.items() if not (is_placed_twice and name in PROJECTED)}


def _naming_rank(header: str) -> tuple[int, float]:
    known = NAMES["asset_turbine"]
    name = _compact(header)
    return known.index(name) if name in known else len(known), -header_score("turbine_id", header)


def _holds_units(row: pd.Series, chosen: dict[str, int]) -> bool:
    return any(
        len(words := words_of(row[at])) == 1 and words[0] in unit_words(FIELDS[name])
        for name, at in chosen.items()
    )


def _decimal_mark(
    source: str, columns: list[pa.Array], settings: InputSettings
) -> values.DecimalMark:
    """The file's own numbers come first, since the setting may be meant for the SCADA files."""
    try:
        return values.decimal_mark(source, columns)
    except Question:
        if settings.decimal is None:
            raise
        return "," if settings.decimal == "comma" else "."


def _scale(source: str, field: Field, header: str) -> float:
    if field.name in _REVERSED:
        return 1 if _REVERSED[field.name].isdisjoint(words_of(header)) else -1
    unit = None if foreign_units(field, header) else unit_of(source, field, header, [])
    if unit is None or unit.per_interval:
        raise InputError(
            f"{source}: {header!r} is not in a unit of {field.description}. Give it in "
            f"{field.unit}."
        )
    return unit.scale
