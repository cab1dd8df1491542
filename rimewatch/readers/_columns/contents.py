"""What a column's numbers say of the field that it holds."""

from typing import Any

import numpy as np
import pandas as pd

from rimewatch.fields import field_named
from rimewatch.readers._cells.marks import unwrapped

#: With fewer rows, a curve or a daily course can come by chance.
_TELLING_ROWS = 40
_TELLING_DAYS = 3
#: The rank correlation of wind and power from which they make a power curve.
CURVE_FIT = 0.8
#: The ranges in which a column may lie before its unit is known, and so is wider than the field's.
_RANGES: dict[str, list[tuple[Any, Any]]] = {
    "wind_speed_ms": [(0, 150)],
    "temperature_c": [(-60, 125), (200, 335)],
    "dew_point_c": [(-110, 115), (190, 320)],
    "wind_direction_deg": [(-180, 360)],
    "power_kw": [(-1e8, 2e10)],
    "pressure_hpa": [(0.5, 1.1), (50, 110), (500, 1100), (50_000, 110_000)],
    "power_limit_kw": [(0, 2e10)],
}
_SAME_SHARE = 0.04
_LOAD_FIT = 0.7
_PART_FIT = 0.4
_WARM_PART_C = 20


def in_range(name: str, numbers: np.ndarray) -> bool:
    """Whether most values could be this field's. A value that is repeated counts once."""
    spec = field_named(name)
    distinct = np.unique(unwrapped(name, numbers[~np.isnan(numbers)]))
    ranges = _RANGES.get(name, [(spec.low, spec.high)])
    inside = max(((distinct >= low) & (distinct <= high)).sum() for low, high in ranges)
    return bool(len(distinct) and inside >= 0.6 * len(distinct))


def alike(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two columns measure the same so closely that either will do."""
    both = ~np.isnan(one + other)
    if both.sum() < 3:
        return False
    return bool(np.abs(one - other)[both].mean() <= _SAME_SHARE * np.abs(one[both]).mean())


def _rank_correlation(one: np.ndarray, other: np.ndarray) -> float:
    both = ~np.isnan(one + other)
    if both.sum() < _TELLING_ROWS or not (np.ptp(one[both]) and np.ptp(other[both])):
        return np.nan
    ranks = [pd.Series(series[both]).rank() for series in (one, other)]
    return float(np.corrcoef(*ranks)[0, 1])


def curve_fit(wind: np.ndarray, power: np.ndarray) -> float:
    """How closely power rises with the wind while the turbine runs; NaN if that cannot be told."""
    return _rank_correlation(np.where(power > 0, wind, np.nan), power)


def makes_a_power_curve(wind: np.ndarray, power: np.ndarray) -> bool:
    """For columns that no header vouches for. Rotor speed and current rise with power too."""
    if not curve_fit(wind, power) >= CURVE_FIT:
        return False
    running = (power > 0) & (wind >= 0)
    wind, power = wind[running], power[running]
    top = np.quantile(power, 0.99)
    middling = (power > 0.3 * top) & (power < 0.7 * top)
    if top < 25 or wind.max() > 45 or not middling.any():
        return False
    half_ms = np.median(wind[middling])
    # Power goes with the cube of the wind, and a rotor's speed piles up at its limit.
    steep = (power[wind < 0.5 * half_ms] < 0.2 * top).all() or np.median(
        power[wind < 0.5 * half_ms]
    ) < 0.12 * top
    has_tail = np.quantile(wind, 0.995) > 1.08 * np.quantile(wind, 0.9)
    return bool(4.5 < half_ms < 12.5 and steep and has_tail and np.ptp(power) > 0.6 * top)


def is_outside_air(temperature: np.ndarray, times: np.ndarray, power: np.ndarray | None) -> bool:
    """Whether it follows the day and not the load."""
    known = ~np.isnan(temperature) & ~np.isnat(times)
    day = times[known].astype("datetime64[D]")
    if known.sum() < _TELLING_ROWS or len(np.unique(day)) < _TELLING_DAYS:
        return False
    air = temperature[known] - 273.15 * (np.median(temperature[known]) > 200)
    low, middle, high = np.quantile(air, (0.01, 0.5, 0.99))
    if low < -50 or middle > 30 or high > 46 or high - low < 4:
        return False
    within_day = air - pd.Series(air).groupby(day).transform("mean").to_numpy()
    if not within_day.any():
        return False
    angle = 2 * np.pi * ((times[known] - day) / np.timedelta64(1, "D"))
    by_day = np.abs(np.mean(within_day * np.exp(1j * angle))) * np.sqrt(2) / within_day.std()
    by_load = np.nan if power is None else _rank_correlation(air, power[known])
    return bool(by_day > 0.35 and not abs(by_load) > 0.4)


def follows_the_load(temperature: np.ndarray, power: np.ndarray) -> bool:
    """Warm, and warmer at full power, as a bearing is."""
    if not _rank_correlation(temperature, power) > _LOAD_FIT:
        return False
    return bool(np.nanmedian(temperature) > _WARM_PART_C)


def may_be_air(temperature: np.ndarray, power: np.ndarray | None) -> bool:
    """False for what is warm and warms with the load, even if only loosely."""
    if power is not None and _rank_correlation(temperature, power) > _PART_FIT:
        return not np.nanmedian(temperature) > _WARM_PART_C
    return True


def alternate_in_one_series(names: np.ndarray, stamps: np.ndarray) -> bool:
    """Whether the names take turns in a series that has each stamp once. No turbines do."""
    turns = 1 + (names[1:] != names[:-1]).sum()
    is_one_series = len(np.unique(stamps)) > 0.98 * len(stamps)
    return bool(is_one_series and turns > 2 * len(np.unique(names)))


def hovers_round_zero(angle: np.ndarray) -> bool:
    known = angle[~np.isnan(angle)]
    is_telling = len(known) >= 10 * _TELLING_ROWS
    return bool(is_telling and (known < 0).mean() > 0.25 and np.quantile(np.abs(known), 0.8) < 25)


def rising_share(times: np.ndarray) -> float:
    """The share of steps that go one way; 0 unless nearly all cells are times."""
    known = times[~np.isnat(times)]
    if len(known) < 0.8 * len(times) or not len(known):
        return 0.0
    steps = np.diff(known).astype("int64")
    steps = steps[steps != 0]
    return float(max((steps > 0).mean(), (steps < 0).mean())) if len(steps) else 0.5
