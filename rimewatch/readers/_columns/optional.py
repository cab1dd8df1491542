"""Columns that a file can do without. One that is in doubt is left out, and refuses nothing."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa

from rimewatch.errors import InputError
from rimewatch.fields import field_named
from rimewatch.readers._cells import values
from rimewatch.readers._cells.rows import MISSING_NUMBERS, mark_of_column, unit_of_column
from rimewatch.readers._columns.columns import label
from rimewatch.readers._formats.table import RawTable
from rimewatch.settings.reading import InputSettings

#: No outside air stays this dry, so the column holds fractions, or the sensor is dead.
_LEAST_HUMIDITY_PCT = 1.5
#: No air holds more water, by the kilogram or the cubic metre.
_MOST_GRAMS = 35
_TELLING_ROWS = 24


def without_doubtful(
    table: RawTable,
    chosen: dict[str, int],
    optional: Collection[str],
    settings: InputSettings,
    notes: list[str],
) -> dict[str, int]:
    """The chosen columns, less the optional ones whose first block cannot be read as the field."""
    kept = dict(chosen)
    for name in (name for name in chosen if name in optional):
        if doubt := _doubt(table, chosen, name, settings):
            notes.append(f"{label(table, kept.pop(name))!r} {doubt}, and was not read as {name}.")
    return kept


def _doubt(
    table: RawTable, chosen: dict[str, int], name: str, settings: InputSettings
) -> str | None:
    field = field_named(name)
    try:
        unit = unit_of_column(table, chosen, field, settings, [])
    except InputError:
        if name in settings.units:
            raise
        return "is in a unit that is not known"
    try:
        cells = table.head([chosen[name]]).columns[chosen[name]]
        numbers, unreadable = values.parse_numbers(cells, mark_of_column(cells, settings))
    except (InputError, pa.ArrowException):
        return "holds no numbers"
    numbers = numbers[~np.isnan(numbers) & ~np.isin(numbers, MISSING_NUMBERS)]
    if unreadable.sum() > len(numbers):
        return "holds few numbers"
    numbers = unit.converted(numbers)
    if ((numbers < field.low) | (numbers > field.high)).sum() > len(numbers) / 2:
        return f"is mostly outside {field.low:g} to {field.high:g} {field.unit}"
    is_by_hand = name in settings.units or table.layout.headers[chosen[name]] == name
    return _humidity_doubt(numbers, is_by_hand) if name == "humidity_pct" and len(numbers) else None


def _humidity_doubt(numbers: np.ndarray, is_by_hand: bool) -> str | None:
    if np.median(numbers) < _LEAST_HUMIDITY_PCT:
        is_fraction = _MOST_GRAMS / 100 < numbers.max() <= 1.05
        advice = " (for 0 to 1, give --unit humidity_pct=fraction)" if is_fraction else ""
        return f"is too low for percent{advice}"
    if numbers.max() < _MOST_GRAMS and len(numbers) >= _TELLING_ROWS and not is_by_hand:
        return f"never reaches {_MOST_GRAMS} %, and may be grams of water"
    return None
