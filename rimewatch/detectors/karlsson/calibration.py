"""Limits from ice-free data, in which every alarm is false."""

import numpy as np

from rimewatch.detectors.karlsson.timeline import Timeline

#: Fewer alarms than this are too few to count on; rarer ones are extrapolated.
_COUNTABLE = 12


def alternate_blocks(time: Timeline, block: float) -> np.ndarray:
    """True in every other block of measured time. There are at least four blocks."""
    before = np.cumsum(time.length) - time.length
    return (before // min(block, time.length.sum() / 4)) % 2 == 1


def counted_limits(level: np.ndarray, time: Timeline, most: int) -> np.ndarray:
    """For 0 to ``most`` alarms, the lowest limit at and above which there are no more.

    An alarm begins where ``level`` passes the limit upwards. A very low limit also gives few
    alarms, because they never end, so no limit is under the median.
    """
    before = np.where(time.restart == np.arange(len(level)), -np.inf, np.roll(level, 1))
    rising = level > before
    floor = np.median(level)
    limits = np.unique(np.r_[floor, level[level > floor]])[::-1]
    begun = np.searchsorted(np.sort(before[rising]), limits, side="right")
    alarms = begun - np.searchsorted(np.sort(level[rising]), limits, side="right")
    worst = np.maximum.accumulate(alarms)
    return limits[np.searchsorted(worst, np.arange(most + 1), side="right") - 1]


def limit_for(level: np.ndarray, time: Timeline, alarms: float) -> float:
    """The limit at which data like these, and as long, give ``alarms`` on average.

    Where that is under a dozen, the highest peaks are given an exponential tail.
    """
    limits = counted_limits(level, time, max(int(alarms), _COUNTABLE))
    if alarms >= _COUNTABLE:
        return float(limits[-1])
    excess = (limits[:-1] - limits[-1]).mean()
    return float(limits[-1] + excess * np.log(_COUNTABLE / alarms))
