"""When samples were taken, and recursions over them that forget exactly."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rimewatch.series import last_position

Maps = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class Timeline:
    """Times in steps: the unit in which allowances, smoothing and buffers are stated."""

    end: np.ndarray
    length: np.ndarray
    max_gap: float = np.inf
    """A longer gap restarts every recursion."""
    memory: float = np.inf
    """Every recursion starts from zero this long before the sample that it is worked out for."""

    @classmethod
    def regular(cls, samples: int, memory: float = np.inf) -> "Timeline":
        """One sample a step, with no gaps."""
        return cls(np.arange(1.0, samples + 1), np.ones(samples), memory=memory)

    def only(self, kept: np.ndarray) -> "Timeline":
        return Timeline(self.end[kept], self.length[kept], self.max_gap, self.memory)

    def measured(self) -> "Timeline":
        """The same samples on a clock that stands still in short gaps. Long ones still restart."""
        restarts = self.restart == np.arange(len(self.end))
        return Timeline(np.cumsum(self.length + restarts), self.length, max_gap=0.5)

    @cached_property
    def restart(self) -> np.ndarray:
        """For each sample, the position of the first since the last long gap."""
        gap = np.diff(self.end, prepend=-np.inf) - self.length
        return last_position(gap > self.max_gap + _SLACK).clip(min=0)

    def first_within(self, steps: float) -> np.ndarray:
        """For each sample, the first of those that end in the last ``steps``; at least itself."""
        first = np.searchsorted(self.end, self.end - steps + _SLACK)
        return np.clip(first, self.restart, np.arange(len(self.end)))

    def fold(self, maps: Maps, compose: Callable[[Maps, Maps], Maps], steps: float) -> Maps:
        """Compose, for each sample, the maps of the last ``steps``, the earliest first.

        Spans of 1, 2, 4, ... samples are joined by doubling, so there is no loop over samples,
        and a result does not depend on anything outside its span, even in its rounding.
        """
        earlier = np.arange(len(self.end)) - self.first_within(steps)
        result = tuple(part.copy() for part in maps)
        cursor, span = np.arange(len(self.end)) - 1, 1
        while span <= earlier.max(initial=0):
            at = np.flatnonzero(earlier & span)
            source = cursor[at]
            joined = compose(
                tuple(part.take(source, axis=0) for part in maps),
                tuple(part.take(at, axis=0) for part in result),
            )
            for part, new in zip(result, joined, strict=True):
                part[at] = new
            cursor[at] -= span
            doubled = compose(tuple(p[:-span] for p in maps), tuple(p[span:] for p in maps))
            maps = tuple(np.concatenate([p[:span], d]) for p, d in zip(maps, doubled, strict=True))
            span *= 2
        return result


#: Steps; covers the rounding of times that are no whole number of steps.
_SLACK = 1e-6


def capped_sum(rise: np.ndarray, time: Timeline, cap: float = np.inf) -> np.ndarray:
    """``S = clip(S + rise, 0, cap)`` from zero, with ``rise`` per step: (11), (12) and (17)."""

    def compose(first: Maps, then: Maps) -> Maps:
        shift, low, high = then
        lowest, highest = (np.minimum(np.maximum(b + shift, low), high) for b in first[1:])
        return first[0] + shift, lowest, highest

    maps = (rise * time.length, np.zeros(len(rise)), np.full(len(rise), float(cap)))
    return np.clip(*time.fold(maps, compose, time.memory))


def moving_average(x: np.ndarray, smoothing: float, time: Timeline) -> np.ndarray:
    """``z = r x + (1 - r) z`` from zero, with ``r`` per step: (13)."""

    def compose(first: Maps, then: Maps) -> Maps:
        return first[0] * then[0], first[1] * then[0] + then[1]

    kept = (1 - smoothing) ** time.length
    return time.fold((kept, (1 - kept) * x), compose, time.memory)[1]


def trailing(reduce: np.ufunc, x: np.ndarray, steps: float, time: Timeline) -> np.ndarray:
    """The sum, minimum or maximum over the last ``steps``."""
    return time.fold((x,), lambda first, then: (reduce(first[0], then[0]),), steps)[0]
