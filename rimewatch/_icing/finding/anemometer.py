"""Notice an iced anemometer: it sticks, or reads less wind than the power and neighbours show."""

import numpy as np

from rimewatch._chains.viterbi import bounded_sum
from rimewatch.fields._frames.columns import Table
from rimewatch.series import held_s, hours, values

#: Hours of plain evidence that find it, and hours without any in which it is forgotten.
_FIND_H, _FORGET_H = 1.5, 48.0
_OVERPRODUCTION_SPREADS = 3.0
#: Reading under this share of the neighbours' wind is more than a wake.
_SLOW_SHARE = 0.65
_MIN_NEIGHBOUR_MS = 4.5
#: A calm can hold an anemometer at rest, but not for this long.
_LONGEST_CALM_H = 12.0


def stuck(rows: Table) -> np.ndarray:
    """Rows whose wind is quarantined as frozen, or has stood for 40 minutes and soon will be."""
    wind = np.fmax(values(rows, "wind_speed_ms"), values(rows, "frozen_wind_speed_ms"))
    same = np.diff(wind, prepend=np.nan) == 0
    repeats = held_s(same, np.ones(len(rows), dtype=int))
    return (repeats >= 4) | ~np.isnan(values(rows, "frozen_wind_speed_ms"))


def anemometer_level(
    rows: Table, cold: np.ndarray, may_last: np.ndarray, resets: np.ndarray
) -> np.ndarray:
    """The running evidence, from 0 to 1, that the anemometer is iced."""
    power, expected, rated = (values(rows, c) for c in ("power_kw", "expected_kw", "rated_kw"))
    own, theirs = values(rows, "corrected_wind_ms"), values(rows, "neighbour_wind_ms")
    running, windy = power > 0.03 * rated, theirs > _MIN_NEIGHBOUR_MS

    excess = (power - expected) / np.fmax(values(rows, "spread_kw"), 0.015 * rated)
    excess[values(rows, "wind_speed_ms") > 20] = np.nan
    by_power = np.clip(excess / _OVERPRODUCTION_SPREADS - 1, -1, 1)
    by_neighbours = np.clip(5 * (_SLOW_SHARE - own / np.where(windy, theirs, np.nan)), -1, 1)
    # Power that fits the wind proves little while the neighbours disagree: the rotor may be iced.
    sign = np.fmax(np.where(running, by_power, np.nan), by_neighbours)

    frozen = stuck(rows)
    resting = np.fmax(own, values(rows, "frozen_wind_speed_ms")) < 1
    long = held_s(frozen, np.asarray(rows["interval_s"])) > _LONGEST_CALM_H * 3600
    sign = np.where(frozen, np.where(running | windy | ~resting | long, 1, 0), np.nan_to_num(sign))

    begun = bounded_sum(_per_row(rows, np.where(cold, sign, np.minimum(sign, 0))), resets)
    # Once found, it lasts through air a little above zero.
    lasting = np.where(cold | (may_last & (begun > 0)), sign, np.where(may_last, 0, -1))
    return bounded_sum(_per_row(rows, np.minimum(lasting, sign)), resets)


def _per_row(rows: Table, sign: np.ndarray) -> np.ndarray:
    return np.minimum(hours(rows) / _FIND_H, 0.4) * sign - hours(rows) / _FORGET_H
