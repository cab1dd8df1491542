"""Units that a header does not state, where the contents leave no doubt."""

from collections.abc import Mapping

import numpy as np

from rimewatch.fields import field_named
from rimewatch.readers._cells.plausibility import SMALLEST_TOP_KW
from rimewatch.readers._cells.units import foreign_units, unit_words
from rimewatch.readers._columns import contents
from rimewatch.readers._columns.columns import label
from rimewatch.readers._columns.headers import words_of
from rimewatch.readers._columns.known import Known
from rimewatch.readers._columns.sample import Sample

#: No farm's total reaches this in kW.
_SURELY_WATTS = 1.5e6
#: A turbine that is held at a sixth of its rating makes half of that in less wind than this.
_FREE_HALF_POWER_MS = 6.5
_FEWEST_ROWS = 40


def infer_units(sample: Sample, chosen: Mapping[str, int], known: Known) -> dict[str, str]:
    """By field. One whose unit is set, or stands in its header, is left alone."""
    names = ("temperature_c", "dew_point_c", "pressure_hpa", "power_kw", "power_limit_kw")
    silent = [name for name in names if name in chosen and _is_silent(sample, name, chosen[name])]
    beside = ("timestamp", "wind_speed_ms") if "power_kw" in silent and known.rated_kw else ()
    sample.load(chosen[name] for name in (*silent, *beside) if name in chosen)
    units: dict[str, str] = {}
    for name in silent:
        numbers = sample.numbers(chosen[name])
        unit = known.units.get(sample.table.layout.headers[chosen[name]])
        if name == "power_limit_kw":
            unit = unit or (units.get("power_kw") if units.get("power_kw") != "kWh" else None)
        elif not unit and not np.isnan(numbers).all():
            unit = _power(sample, chosen, known) if name == "power_kw" else _air(name, numbers)
        if unit:
            units[name] = unit
    return units


def _is_silent(sample: Sample, name: str, at: int) -> bool:
    spec = field_named(name)
    header = label(sample.table, at)
    stated = not unit_words(spec).isdisjoint(words_of(header)) or foreign_units(spec, header)
    return not stated and name not in sample.settings.units


def _air(name: str, numbers: np.ndarray) -> str | None:
    low, high = np.nanquantile(numbers, (0.1, 0.9))
    if name == "pressure_hpa":
        return "Pa" if 50_000 < low <= high < 110_000 else None
    # Tenths of a degree can lie here too, on a warm day, but are whole numbers.
    return "K" if 220 < low <= high < 325 and (numbers % 1 > 0).any() else None


def _power(sample: Sample, chosen: Mapping[str, int], known: Known) -> str | None:
    power = sample.numbers(chosen["power_kw"])
    top = np.nanquantile(power, 0.98)
    if not known.rated_kw:
        return "W" if top > _SURELY_WATTS else None
    share = top / known.rated_kw
    if 50 < share < 1250:
        return "W"
    if 0.3 < share < 1.25 and known.rated_kw < SMALLEST_TOP_KW:
        return "kW"
    if share > 0.6 or "wind_speed_ms" not in chosen:
        return None
    wind = sample.numbers(chosen["wind_speed_ms"])
    middling = (power > 0.4 * top) & (power < 0.6 * top) & ~np.isnan(wind)
    if not (middling.any() and contents.curve_fit(wind, power) >= contents.CURVE_FIT):
        return None
    if np.median(wind[middling]) < _FREE_HALF_POWER_MS:
        return None
    if 0.5 < 1000 * share < 1.1 and not 0.95 < top < 1.05:
        return "MW"
    steps = np.diff(np.unique(sample.times(chosen["timestamp"])[:500])) / np.timedelta64(1, "h")
    at_full_power = (power > 0.97 * top) & (wind > 12)
    if at_full_power.sum() >= _FEWEST_ROWS / 4 and 0.9 < share / np.nanmedian(steps) < 1.1:
        return "kWh"
    return None
