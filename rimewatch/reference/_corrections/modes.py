"""Find noise modes: a share of power that is given up at the same hours, night after night."""

from dataclasses import dataclass

import numpy as np

from rimewatch.reference._corrections.changes import DAY_S
from rimewatch.settings._groups.corrections import CorrectionSettings

#: Shares of rated power at which a mode's depth is learnt. Between them it is interpolated.
LOADS = (0.15, 0.5, 0.8, 0.98)
_LENGTHS_H = range(3, 15)
_MOST_MODES = 4
_MIN_ROWS = 6
_KNOWN_MODE_NIGHTS = 4
#: A mode is switched: the hours at its edges show at least this share of its depth.
_EDGE_SHARE = 0.55
#: A mode that showed this near the end of the data is taken to go on.
_STILL_ON_DAYS = 4
#: The nights at a mode's ends may have been calm, or one by one too noisy to tell.
_END_DAYS = 1
_NEVER = 10**6


@dataclass(frozen=True)
class Mode:
    """Hours are UTC, and a night belongs to the day on which it begins."""

    start_hour: int
    hours: int
    first_day: int
    last_day: int
    kept: list[float]
    """The share of power that is left at each of ``LOADS``."""

    def covers(self, time: np.ndarray) -> np.ndarray:
        day, second = np.divmod(time - self.start_hour * 3600, DAY_S)
        return (second < self.hours * 3600) & (day >= self.first_day) & (day <= self.last_day)


def kept_share(modes: list[Mode], time: np.ndarray, load: np.ndarray) -> np.ndarray:
    """The share of the free turbine's power that the modes allow; 1 outside them."""
    share = np.ones(len(time))
    for mode in modes:
        inside = mode.covers(time)
        share[inside] *= np.interp(load[inside], LOADS, mode.kept)
    return share


def find_modes(
    time: np.ndarray, made: np.ndarray, load: np.ndarray, settings: CorrectionSettings
) -> list[Mode]:
    """From running rows: power as a share of the expected, and that as a share of rated power."""
    modes: list[Mode] = []
    while len(modes) < _MOST_MODES and len(time):
        left = made / kept_share(modes, time, load)
        level = np.log(left.clip(0.3, 1.5))
        mode = _strongest(time, level, load, settings)
        if mode is None and modes:
            mode = _strongest(time, level, load, settings, like=modes[0])
        if mode is None:
            break
        modes.append(mode)
    return modes


def _strongest(
    time: np.ndarray,
    level: np.ndarray,
    load: np.ndarray,
    settings: CorrectionSettings,
    like: Mode | None = None,
) -> Mode | None:
    """At any hours, or on fewer nights at the hours of a mode that is known from another winter."""
    least_nights = _KNOWN_MODE_NIGHTS if like else settings.mode_days
    origin = time[0] // DAY_S - 1
    hour = time // 3600 - 24 * origin
    days = int(hour[-1] // 24 + 1)
    sums = np.cumsum(np.r_[0, np.bincount(hour, level, 24 * (days + 2))])
    counts = np.cumsum(np.r_[0, np.bincount(hour, minlength=24 * (days + 2))])
    depth = -np.log(1 - settings.mode_depth_pct / 100)
    starts = np.arange(24)[:, None] + 24 * np.arange(days)
    best = (0.0, 0, 0, 0, 0)
    for length in [like.hours] if like else _LENGTHS_H:
        # Each night is set against the rest of the 24 hours that it lies in the middle of.
        before = np.maximum(starts - (24 - length) // 2, 0)
        inside = [total[starts + length] - total[starts] for total in (sums, counts)]
        outside = [
            total[before + 24] - total[before] - part
            for total, part in zip((sums, counts), inside, strict=True)
        ]
        known = (inside[1] >= _MIN_ROWS) & (outside[1] >= _MIN_ROWS)
        drop = outside[0] / outside[1].clip(min=1) - inside[0] / inside[1].clip(min=1)
        evidence = known * (drop / depth - 0.8).clip(-1, 1.5)
        if like:
            evidence[np.arange(24) != like.start_hour] = 0
        total = np.cumsum(np.c_[np.zeros(24), evidence], axis=1)
        rise = total - np.minimum.accumulate(total, axis=1)
        start_hour, end = divmod(int(np.argmax(rise)), rise.shape[1])
        begin = end - int(np.argmin(total[start_hour, : end + 1][::-1]))
        nights = (evidence[start_hour, begin:end] > 0).sum()
        if nights >= least_nights and rise[start_hour, end] > best[0]:
            best = (rise[start_hour, end], start_hour, length, begin, end)
    strength, start_hour, length, begin, end = best
    if not strength:
        return None
    nights = Mode(start_hour, length, int(origin + begin), int(origin + end - 1), [])
    return _measured(nights, time, level, load, depth)


def _measured(
    nights: Mode, time: np.ndarray, level: np.ndarray, load: np.ndarray, least_depth: float
) -> Mode | None:
    """The mode with its depth, unless it is too shallow or comes and goes gradually."""
    day, second = np.divmod(time - nights.start_hour * 3600, DAY_S)
    during = (day >= nights.first_day) & (day <= nights.last_day)
    hour = second // 3600
    inside = during & (hour < nights.hours)

    def drop(low: np.ndarray, high: np.ndarray) -> float:
        if min(low.sum(), high.sum()) < 2 * _MIN_ROWS:
            return np.nan
        return float(np.median(level[high]) - np.median(level[low]))

    depth = drop(inside, during & ~inside)
    edges = [(0, 23), (nights.hours - 1, nights.hours)]
    steps = [drop(during & (hour == low), during & (hour == high)) for low, high in edges]
    if not (depth >= least_depth and np.mean(steps) >= _EDGE_SHARE * depth):
        return None
    nearest = np.abs(load[:, None] - np.array(LOADS)).argmin(axis=1)
    depths = [
        drop(inside & (nearest == zone), during & ~inside & (nearest == zone))
        for zone in range(len(LOADS))
    ]
    kept = np.exp(-np.nan_to_num(depths, nan=depth).clip(min=0))
    goes_on = len(np.unique(day[day > nights.last_day])) <= _STILL_ON_DAYS
    last_day = _NEVER if goes_on else nights.last_day + _END_DAYS
    first_day = nights.first_day - _END_DAYS
    return Mode(nights.start_hour, nights.hours, first_day, last_day, kept.round(4).tolist())
