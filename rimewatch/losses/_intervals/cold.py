"""Which rows were cold, or might have been where no temperature is known."""

import numpy as np

from rimewatch.fields._frames.columns import Table
from rimewatch.series import seconds, values

COLD_C = 1.0
#: A row depends on no data further from it than this: a week to the edge of its hole, and a day.
REACH_DAYS = 8
_DAY_S = 86_400
#: How far a day's lowest temperature may lie under that of the day before or after. The weather
#: wanders, so this grows with the root of the time: 8 K in four days.
_FALL_K = 4.0
_USABLE_MS = 5.0


def might_be_cold(rows: Table) -> np.ndarray:
    """A row without a temperature is warm only if the day before its hole, or the day after it,
    was too warm for the air to have reached frost in the time between.

    That guess does not clear a stop in good wind.
    """
    temperature = values(rows, "temperature_c")
    if not np.isnan(temperature).any():
        return temperature <= COLD_C
    time = seconds(rows["timestamp"])
    by_before = _lowest_since_known(time, temperature)
    by_after = _lowest_since_known(-time[::-1], temperature[::-1])[::-1]
    stood = (values(rows, "power_kw") <= 0) & (values(rows, "wind_speed_ms") > _USABLE_MS)
    return ~(np.fmax(by_before, by_after) > COLD_C) | (np.isnan(temperature) & stood)


def _lowest_since_known(time: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """Each row's temperature, or the lowest that the day before its hole allows, or NaN."""
    known = ~np.isnan(temperature)
    last_known = np.maximum.accumulate(np.where(known, np.arange(len(time)), 0))
    # Nothing is carried over a day without rows, which a re-scoring could not see beyond.
    stretch = np.cumsum(np.diff(time, prepend=time[0]) >= _DAY_S)
    days = (time - time[last_known]) / _DAY_S
    reached = ~known & known[last_known] & (stretch == stretch[last_known])
    reached &= days < REACH_DAYS - 1
    edges, hole = np.unique(last_known[reached], return_inverse=True)
    firsts = np.searchsorted(time, time[edges] - _DAY_S, side="right")
    day_lows = np.array(
        [
            np.nanmin(temperature[first : edge + 1])
            for first, edge in zip(firsts, edges, strict=True)
        ]
    )
    lowest = temperature.copy()
    lowest[reached] = day_lows[hole] - _FALL_K * np.sqrt(days[reached])
    return lowest
