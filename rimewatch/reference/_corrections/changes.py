"""Find the dates at which a turbine's curve changed, from one figure a day."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

DAY_S = 86_400
#: A step is measured between the medians of up to this many days on either side.
_SIDE_DAYS = 30
#: A season's ramp shows less of its height across the nearest days than a step does.
_SHARP_SHARE = 0.7
_MIN_WARM_DAYS = 3
#: With no thaw to go by, a lower curve must hold this long. Its good and its bad days must also be
#: lowered alike, within this share of the step.
_EVEN_DAYS = 45
_EVEN_SHARE = 0.4
MAD_TO_SD = 1.4826
#: A step stands out from the day-to-day scatter by this many deviations.
_STEP_DEVIATIONS = 1.8
#: Within a day, rows further than this from the median count as that far.
_CLIP = 0.08


@dataclass
class Days:
    """One figure for each day that has enough rows."""

    number: np.ndarray
    """Days since 1970."""
    level: np.ndarray
    weight: np.ndarray
    warm: np.ndarray
    thawed: np.ndarray
    """The level in the day's warm hours; NaN if it has too few."""

    def between(self, first: int, last: int) -> "Days":
        return Days(*(figures[first:last] for figures in vars(self).values()))


def by_day(
    time: np.ndarray, value: np.ndarray, weight: np.ndarray, warm: np.ndarray, min_rows: float
) -> Days:
    """Each day's robust mean of ``value``. A day is warm if all of these rows are."""
    number, first, count = np.unique(time // DAY_S, return_index=True, return_counts=True)
    day = np.repeat(np.arange(len(number)), count)
    median = value[np.lexsort((value, day))][first + count // 2]
    clipped = np.clip(value, median[day] - _CLIP, median[day] + _CLIP)
    level = np.bincount(day, clipped * weight) / np.bincount(day, weight)
    enough = count >= min_rows
    warm_rows = np.bincount(day, warm)
    warm_weight = np.where(warm_rows >= min_rows, np.bincount(day, weight * warm), np.nan)
    thawed = np.bincount(day, clipped * weight * warm) / warm_weight
    figures = (number, level, np.sqrt(count), warm_rows == count, thawed)
    return Days(*(figure[enough] for figure in figures))


def find_steps(days: Days, smallest: float, min_days: int) -> list[int]:
    """The positions in ``days`` at which a lasting step begins, by binary segmentation."""
    found = []
    segments = [(0, len(days.level))]
    while segments:
        first, last = segments.pop()
        at = _largest_step(days.between(first, last), smallest, min_days)
        if at is not None:
            found.append(first + at)
            segments += [(first, first + at), (first + at, last)]
    return sorted(found)


def step_across(before: np.ndarray, after: np.ndarray, days: int = _SIDE_DAYS) -> float:
    """The height of a step between two stretches of days."""
    return float(np.median(after[:days]) - np.median(before[-days:]))


def day_of_step(days: Days, earliest: int, latest: int, direction: float) -> int:
    """The day between these two on which the level best steps up or down, as ``direction`` says."""
    near = (days.number >= earliest - _SIDE_DAYS) & (days.number <= latest + _SIDE_DAYS)
    number = days.number[near]
    allowed = (number >= earliest) & (number <= latest)
    if not allowed.any():
        return int(latest)
    side = np.sign(direction) * np.sign(days.level[near] - np.median(days.level[near]))
    before = np.cumsum(side) - side
    return int(number[allowed][np.argmin(before[allowed])])


def _largest_step(days: Days, smallest: float, min_days: int) -> int | None:
    level = days.level
    if len(level) < 2 * min_days:
        return None
    medians = _window_medians(level)
    places = np.arange(min_days, len(level) - min_days + 1)
    heights = np.abs(medians[places + _SIDE_DAYS] - medians[places])
    while heights.max() >= smallest:
        near = places[np.argmax(heights)]
        at = _sharpest(level, near)
        if min_days <= at <= len(level) - min_days and _lasts(days, at, smallest, min_days):
            return at
        heights[np.abs(places - near) <= min_days] = 0
    return None


def _window_medians(level: np.ndarray) -> np.ndarray:
    """Item i is the median of the days before position i, up to a side's worth."""
    padding = np.full(_SIDE_DAYS, np.nan)
    windows = np.sort(sliding_window_view(np.r_[padding, level, padding], _SIDE_DAYS), axis=1)
    count = np.isfinite(windows).sum(axis=1)
    return windows[np.arange(len(windows)), np.maximum(count - 1, 0) // 2]


def _sharpest(level: np.ndarray, near: int) -> int:
    """The split of the days round ``near`` that leaves the least absolute error."""
    first = max(near - _SIDE_DAYS, 0)
    stretch = level[first : near + _SIDE_DAYS]
    before = np.median(level[first:near])
    after = np.median(level[near : near + _SIDE_DAYS])
    gain = np.abs(stretch - before) - np.abs(stretch - after)
    return first + int(np.argmin(np.cumsum(np.r_[0, gain])))


def _lasts(days: Days, at: int, smallest: float, min_days: int) -> bool:
    level = days.level
    sides = (slice(max(at - _SIDE_DAYS, 0), at), slice(at, at + _SIDE_DAYS))
    height = step_across(level[:at], level[at:])
    scatter = np.concatenate([np.abs(level[side] - np.median(level[side])) for side in sides])
    if abs(height) < max(smallest, _STEP_DEVIATIONS * MAD_TO_SD * np.median(scatter)):
        return False
    if step_across(level[:at], level[at:], min_days) / height < _SHARP_SHARE:
        return False
    upper = level[sides[1] if height > 0 else sides[0]]
    outwards = slice(at - 1, None, -1) if height > 0 else slice(at, None)
    return _is_no_ice(level[outwards], days.thawed[outwards], upper, abs(height), min_days)


def _is_no_ice(
    lower: np.ndarray, thawed: np.ndarray, upper: np.ndarray, height: float, min_days: int
) -> bool:
    """Ice lowers the curve too, but not in a thaw, and not evenly for weeks on end."""
    thawed = thawed[~np.isnan(thawed)]
    if len(thawed) >= _MIN_WARM_DAYS:
        return bool(np.median(upper) - np.median(thawed[:min_days]) >= height / 2)
    best_days, worst_days = (
        np.quantile(upper, share) - np.quantile(lower, share) for share in (0.85, 0.25)
    )
    return len(lower) >= _EVEN_DAYS and bool(worst_days - best_days < _EVEN_SHARE * height)
