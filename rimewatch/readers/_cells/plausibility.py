"""Refuse columns whose values, though in range, are plainly in another unit than was assumed."""

from collections.abc import Collection

import numpy as np

from rimewatch._reading.questions import Question
from rimewatch._reading.reading import Reading
from rimewatch.readers._columns.contents import may_be_air
from rimewatch.series import values

_MIN_ROWS = 20
#: No turbine that this is made for peaks under this many kW; in MW they all do.
SMALLEST_TOP_KW = 25
#: In m/s a turbine makes half of its power well under the first, and a tenth under the second.
_HALF_POWER_MS, _LOW_POWER_MS = 12.5, 8.0


def require_plausible_units(source: str, reading: Reading, settled: Collection[str]) -> None:
    """``settled`` names the fields whose unit the user has set, which are taken on trust."""
    wind, power, air = (
        values(reading.frame, c) for c in ("wind_speed_ms", "power_kw", "temperature_c")
    )
    is_hot = _air_doubt(air) is not None and "temperature_c" not in settled
    if is_hot and np.nanmedian(air) < 200 and not may_be_air(air, power):
        raise Question(
            f"{source}: column {reading.mapping['temperature_c']!r} is hot and rises with the "
            "power, so it is no air temperature. Name that with --column temperature_c=HEADER, or "
            "give --column temperature_c= and --weather FILE."
        )
    doubts = {
        "temperature_c": _air_doubt(air),
        "power_kw": _power_doubt(wind, power),
        "wind_speed_ms": _wind_doubt(wind, power),
    }
    for field, doubt in doubts.items():
        if doubt and field not in settled:
            key = field if "turbine_id" in reading.frame else "weather"
            raise Question(
                f"{source}: column {reading.mapping[field]!r} {doubt[0]}. Give its unit, as in "
                f"--unit {key}={doubt[1]} ([input.units] in site.toml).",
                {"units": {key: doubt[1]}} if doubt[1] != "UNIT" else {},
            )


def _air_doubt(air: np.ndarray) -> tuple[str, str] | None:
    air = air[~np.isnan(air)]
    if len(air) and 200 < np.median(air) < 335:
        return f"has a median of {np.median(air):.0f}, which is no air temperature in °C", "K"
    hot = air[(air > 48) & (air < 130)]
    # A broken sensor jumps to a few wild values; degrees Fahrenheit pass through all of them.
    passes = ((air > 40) & (air <= 48)).any() or len(hot) > len(air) / 2
    if len(hot) >= max(_MIN_ROWS, 0.03 * len(air)) and len(np.unique(hot.round())) > 3 and passes:
        return f"often reads {np.median(hot):.0f}, which is no outside temperature in °C", "F"
    return None


def _follows(wind: np.ndarray, power: np.ndarray) -> bool:
    if len(wind) < _MIN_ROWS or not (np.ptp(wind) and np.ptp(power)):
        return False
    ranks = [np.argsort(np.argsort(series)) for series in (wind, power)]
    return bool(np.corrcoef(ranks[0], ranks[1])[0, 1] > 0.7)


def _power_doubt(wind: np.ndarray, power: np.ndarray) -> tuple[str, str] | None:
    running = (power > 0) & (wind > 0)
    windy = power[running & (wind > 6)]
    top = np.quantile(windy, 0.98) if len(windy) >= _MIN_ROWS else np.inf
    if top < SMALLEST_TOP_KW and _follows(wind[running], power[running]):
        if 0.9 < top < 1.05:
            return (
                f"reaches {top:.3g}: it is in MW, or a share of rated power, which is not read",
                "UNIT",
            )
        return f"follows the wind but reaches only {top:.3g}, too little for kW", "MW"
    return None


def _wind_doubt(wind: np.ndarray, power: np.ndarray) -> tuple[str, str] | None:
    running = (power > 0) & (wind > 0)
    if running.sum() < 5 * _MIN_ROWS:
        return None
    top = np.quantile(power[running], 0.98)
    high, low = wind[running & (power > top / 2)], wind[running & (power < top / 4)]
    if min(len(high), len(low)) < _MIN_ROWS:
        return None
    needed = np.quantile(high, 0.05)
    too_high = needed > _HALF_POWER_MS and np.quantile(low, 0.75) > _LOW_POWER_MS
    if too_high and _follows(wind[running], power[running]):
        unit = "km/h" if needed > 22 else "knots"
        return f"reads {needed:.0f} at half power, too much for m/s", unit
    return None
