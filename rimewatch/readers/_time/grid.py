"""Each turbine's sampling interval, and its stamps on that grid."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rimewatch.errors import InputError

DEFAULT_INTERVAL_S = 600

_SECOND = 1_000_000
_INTERVALS_S = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600])
# A logger's clock may be off by this share of the interval.
_JITTER_SHARE = 0.05
# Or by this much, where the interval is ten minutes or more.
_JITTER_S = 60
# Fewer steps than this say too little to call a file's interval unusual.
_TELLING_STEPS = 5
# More rows than this between the others are a second interval, not strays.
_STRAY_SHARE = 0.05
# This many equal long steps in a row are slower data, not gaps.
_SLOWER_RUN = 48


class Grid(NamedTuple):
    """Per row: its time, its turbine's interval, and whether it lies between two intervals."""

    times: np.ndarray
    interval_s: np.ndarray
    stray: np.ndarray


def far_from_the_rest(times: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """A few rows more than a year from all others: a clock that was reset, or a mistyped year."""
    ordered = np.sort(times[kept])
    starts = np.flatnonzero(np.diff(ordered, prepend=ordered[0]) > np.timedelta64(366, "D"))
    edges = [0, *starts, len(ordered)]
    far = np.zeros(len(times), bool)
    for first, last in pairwise(edges):
        if last - first <= min(_SLOWER_RUN, _STRAY_SHARE * len(ordered)):
            far |= (times >= ordered[first]) & (times <= ordered[last - 1])
    return far


def fit_grid(
    source: str, times: np.ndarray, turbines: np.ndarray, names: list[str], notes: list[str]
) -> Grid:
    """Tell each turbine's interval, and move stamps that are seconds off onto the grid."""
    micros = times.astype("int64")
    interval_s = np.empty(len(times), "int64")
    stray = np.zeros(len(times), bool)
    order = np.argsort(turbines.astype(np.min_scalar_type(len(names))), kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(turbines[order])) + 1):
        place = f"{source}, turbine {names[turbines[rows[0]]]!r}"
        own = micros[rows]
        interval_s[rows] = seconds = _interval_s(place, own)
        step = seconds * _SECOND
        _refuse_slower_stretch(place, own, step)
        nearest = (own + step // 2) // step * step
        micros[rows] = own = np.where(
            abs(own - nearest) <= _jitter_s(seconds) * _SECOND, nearest, own
        )
        if seconds < DEFAULT_INTERVAL_S:
            continue
        stray[rows] = found = _strays(own, step)
        if found.sum() > max(2, _STRAY_SHARE * len(rows)):
            raise InputError(
                f"{place}: most rows are {seconds} s apart, but {found.sum()} lie between them. "
                "Export one interval per file, best 10-minute means."
            )
    if moved := np.count_nonzero(micros != times.astype("int64")):
        notes.append(f"{moved} stamps were seconds off the grid and were moved onto it.")
    if other := sorted(set(np.unique(interval_s).tolist()) - {DEFAULT_INTERVAL_S}):
        notes.append(f"Rows were found to be {' or '.join(map(str, other))} s apart.")
    return Grid(micros.astype("datetime64[us]"), interval_s, stray)


def _jitter_s(interval_s: np.ndarray | int) -> np.ndarray:
    least = _JITTER_S * (interval_s >= DEFAULT_INTERVAL_S)
    return np.maximum(_JITTER_SHARE * interval_s, least)


def _interval_s(place: str, micros: np.ndarray) -> int:
    steps = np.diff(np.sort(micros))
    steps, counts = np.unique(steps[steps > 0] / _SECOND, return_counts=True)
    if not len(steps):
        return DEFAULT_INTERVAL_S
    near = abs(steps[:, None] - _INTERVALS_S) <= 2 * _jitter_s(_INTERVALS_S)
    votes = dict(zip(_INTERVALS_S.tolist(), counts @ near, strict=True))
    best = max(votes, key=lambda seconds: (votes[seconds], seconds == DEFAULT_INTERVAL_S))
    few = counts.sum() < _TELLING_STEPS
    on_default = not (steps % DEFAULT_INTERVAL_S).any()
    # Long steps among 10-minute ones are gaps, as is a lone long step.
    if on_default and (votes[DEFAULT_INTERVAL_S] or counts.sum() == 1):
        return DEFAULT_INTERVAL_S
    if votes[best] >= max(counts.max(), counts.sum() / 4):
        return best
    if few:
        return DEFAULT_INTERVAL_S
    # Fast data is averaged, so it need not be regular.
    if (usual := np.median(np.repeat(steps, counts))) <= DEFAULT_INTERVAL_S / 2:
        return max(1, round(usual))
    raise InputError(
        f"{place}: the rows follow no interval from 1 s to 1 h (the commonest step is "
        f"{steps[counts.argmax()]:g} s). Export 10-minute means, with date and time in one column."
    )


def _refuse_slower_stretch(place: str, micros: np.ndarray, step: int) -> None:
    """Hourly means among 10-minute ones would each count for a sixth of their energy."""
    ordered = np.sort(micros)
    steps = np.diff(ordered)
    steps = np.rint(steps[steps > 0] / step)
    starts = np.flatnonzero(np.diff(steps, prepend=-1))
    long_run = np.diff(starts, append=len(steps)) >= _SLOWER_RUN
    slow = (steps[starts] > 1) & (steps[starts] * step > DEFAULT_INTERVAL_S * _SECOND / 2)
    if len(slower := steps[starts][long_run & slow]):
        raise InputError(
            f"{place}: rows are {step // _SECOND} s apart in one part and about "
            f"{slower[0] * step / _SECOND:g} s in another. Export one interval per file."
        )


def _strays(micros: np.ndarray, step: int) -> np.ndarray:
    """Rows off the usual phase that overlap a neighbour, whose energy would count twice."""
    phases, counts = np.unique(micros % step, return_counts=True)
    if len(phases) == 1:
        return np.zeros(len(micros), bool)
    distinct = np.unique(micros)
    close = np.diff(distinct) < (1 - 2 * _JITTER_SHARE) * step
    overlapping = np.concatenate([distinct[:-1][close], distinct[1:][close]])
    return np.isin(micros, overlapping) & (micros % step != phases[counts.argmax()])
