"""Find the days on which a turbine's clock is off, from when gusts reach it and its neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rimewatch.fields._frames.columns import Table
from rimewatch.series import runs, seconds, values

_STEP_S = 600
_DAY_STEPS = 144
#: A wrong zone is 14 h at most. The wind itself takes under half an hour to a neighbour.
_MOST_STEPS = 84
_LEAST_STEPS = 3
#: A day is off if its gusts match at another time this well, and this much better than on time.
_MATCHES = 0.4
_BETTER_BY = 0.25
_LEAST_ROWS = 12
#: An offset counts once it has shown on so many days, with no day on time between them.
LEAST_DAYS = 3


@dataclass(frozen=True)
class Offset:
    first_day: pd.Timestamp
    known_from: pd.Timestamp
    ended: pd.Timestamp | None
    minutes: int
    """By how much its stamps are later than its neighbours'."""

    @property
    def words(self) -> str:
        way = "ahead of" if self.minutes > 0 else "behind"
        return (
            f"From {self.first_day:%Y-%m-%d} its clock is about {abs(self.minutes)} minutes {way} "
            "its neighbours': the same gusts bear other times. Their wind, the weather, logs and "
            "prices then meet the wrong rows. Correct the clock, and send those days again."
        )


def clock_offsets(rows: Table, neighbours: Sequence[Table]) -> list[Offset]:
    """Against most of the neighbours. Of only two turbines, each is off the other."""
    if not (len(rows) and neighbours):
        return []
    first_s = seconds(rows["timestamp"])[0] // 86_400 * 86_400
    days = int(seconds(rows["timestamp"])[-1] - first_s) // 86_400 + 1
    own = _gusts(rows, first_s, days)
    lags = np.array([_daily_lags(own, _gusts(other, first_s, days)) for other in neighbours])
    by_day = _agreed(lags)
    known = np.flatnonzero(~np.isnan(by_day))
    steps = by_day[known]

    def midnight(day: int) -> pd.Timestamp:
        return pd.Timestamp(first_s + 86_400 * day, unit="s", tz="UTC")

    return [
        Offset(
            midnight(known[first]),
            midnight(known[first + LEAST_DAYS - 1] + 1),
            midnight(known[last] + 1) if last < len(known) else None,
            round(np.median(steps[first:last])) * _STEP_S // 60,
        )
        for first, last in zip(
            *runs(steps != 0, np.abs(np.diff(steps, prepend=0)) > 1), strict=True
        )
        if last - first >= LEAST_DAYS
    ]


def _gusts(rows: Table, first_s: int, days: int) -> np.ndarray:
    """The change of wind from row to row, on a grid that reaches beyond the days at both ends."""
    grid = np.full(days * _DAY_STEPS + 2 * _MOST_STEPS, np.nan)
    place = (seconds(rows["timestamp"]) - first_s) // _STEP_S + _MOST_STEPS
    inside = (place >= 0) & (place < len(grid))
    place, firsts = np.unique(place[inside].astype(int), return_index=True)
    grid[place[1:]] = np.diff(values(rows, "wind_speed_ms")[inside][firsts])
    return grid


def _daily_lags(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """In steps: 0 for a day on time, and NaN for one that does not tell."""
    days = own[_MOST_STEPS:-_MOST_STEPS].reshape(-1, _DAY_STEPS)
    around = sliding_window_view(other, _DAY_STEPS + 2 * _MOST_STEPS)[::_DAY_STEPS]
    has_own = ~np.isnan(days)
    has_other = ~np.isnan(around)
    days = np.nan_to_num(days)
    around = np.nan_to_num(around)
    spread = np.sqrt(_where_known(days**2, has_other) * _over_known(has_own, around**2))
    count = _over_known(has_own, 1.0 * has_other)
    match = _sums(days, around) / spread.clip(min=1e-9) * (count >= _LEAST_ROWS)
    lags = _MOST_STEPS - np.arange(match.shape[1])
    on_time = match[:, np.abs(lags) < _LEAST_STEPS].max(axis=1)
    is_off = match.max(axis=1) > np.maximum(_MATCHES, on_time + _BETTER_BY)
    return np.select([is_off, on_time > _MATCHES], [lags[match.argmax(axis=1)], 0], np.nan)


def _sums(days: np.ndarray, around: np.ndarray) -> np.ndarray:
    """By day and shift, the sum of the day's values times those round it."""
    return np.einsum("ds,dls->dl", days, sliding_window_view(around, _DAY_STEPS, axis=1))


def _where_known(days: np.ndarray, has_other: np.ndarray) -> np.ndarray:
    """``_sums``, which is the same at every shift on a day with no gap round it."""
    sums = days.sum(axis=1, keepdims=True).repeat(2 * _MOST_STEPS + 1, axis=1)
    gaps = ~has_other.all(axis=1)
    sums[gaps] = _sums(days[gaps], 1.0 * has_other[gaps])
    return sums


def _over_known(has_own: np.ndarray, around: np.ndarray) -> np.ndarray:
    """``_sums``, which is a moving sum on a day with no gap."""
    total = np.cumsum(np.pad(around, ((0, 0), (1, 0))), axis=1)
    sums = total[:, _DAY_STEPS:] - total[:, :-_DAY_STEPS]
    gaps = ~has_own.all(axis=1)
    sums[gaps] = _sums(1.0 * has_own[gaps], around[gaps])
    return sums


def _agreed(lags: np.ndarray) -> np.ndarray:
    """For each day, the lag on which most neighbours agree, to within a step."""
    count = (~np.isnan(lags)).sum(axis=0)
    ranked = np.sort(lags, axis=0)
    day = np.arange(lags.shape[1])
    middle = (ranked[(count - 1) // 2, day] + ranked[count // 2, day]) / 2
    return np.where(2 * (np.abs(lags - middle) <= 1).sum(axis=0) > count, middle, np.nan)
