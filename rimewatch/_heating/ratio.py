"""What a turbine makes for each kilowatt of a neighbour's when neither is iced.

As in RES's wind-up, the ratio of their powers is learnt by direction. It is also learnt by the
strength of the wind, because a wake costs nothing at rated power. No anemometer enters the ratio.
"""

import numpy as np

_SECTOR_DEG = 10
_SECTORS = 360 // _SECTOR_DEG
#: Expected power over rated power, at the edges of the classes of wind.
_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.95)
#: A class with less warm production than this leans on the wider class round it.
_LEANING_ROWS = 20
MIN_WARM_HOURS = 100
#: Turbines are serviced and tuned, so each year's ratio comes from the two years round it.
_YEAR_S = 8766 * 3600
_MONTH_S = _YEAR_S // 12
_LEAST_ERROR_SHARE = 0.01
_UNCHECKED_ERROR_SHARE = 0.03


def warm_ratio(
    time: np.ndarray,
    own_kw: np.ndarray,
    other_kw: np.ndarray,
    direction_deg: np.ndarray,
    level: np.ndarray,
    warm_h: np.ndarray,
) -> np.ndarray:
    """For each row. ``warm_h`` is the length of each row that may teach, and 0 for the others.

    All NaN if the two have run side by side for too short a time.
    """
    ratio = np.full(len(time), np.nan)
    if warm_h.sum() < MIN_WARM_HOURS:
        return ratio
    strength = np.digitize(level, _LEVELS)
    sector = np.nan_to_num(direction_deg % 360 // _SECTOR_DEG, nan=_SECTORS).astype(int)
    classes = (np.zeros_like(strength), strength, strength * (_SECTORS + 1) + sector)
    year = (time + _YEAR_S // 2) // _YEAR_S
    for own_year in np.unique(year):
        near = (warm_h > 0) & (np.abs(time - own_year * _YEAR_S) < _YEAR_S)
        taught = near if warm_h[near].sum() >= MIN_WARM_HOURS else warm_h > 0
        if other_kw[taught].sum() <= 0:
            continue
        found = np.full(len(time), own_kw[taught].sum() / other_kw[taught].sum())
        for member in classes[1:]:
            size = member.max() + 1
            count, own, other = (
                np.bincount(member[taught], weights, size)[member]
                for weights in (None, own_kw[taught], other_kw[taught])
            )
            weight = np.where(other > 0, count / (count + _LEANING_ROWS), 0)
            found += weight * (own / np.where(other > 0, other, 1) - found)
        ratio[year == own_year] = found[year == own_year]
    return ratio


def error_share(time: np.ndarray, made_kwh: np.ndarray, told_kwh: np.ndarray) -> float:
    """How far a month's ice-free energy usually lies from what was told of it, as a share."""
    known = ~np.isnan(made_kwh + told_kwh)
    month = np.unique(time[known] // _MONTH_S, return_inverse=True)[1]
    made, told = (np.bincount(month, energy[known]) for energy in (made_kwh, told_kwh))
    counted = told > 0
    if counted.sum() < 3:
        return _UNCHECKED_ERROR_SHARE
    squares = np.average((made[counted] / told[counted] - 1) ** 2, weights=told[counted])
    return max(float(np.sqrt(squares)), _LEAST_ERROR_SHARE)
