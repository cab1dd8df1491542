"""Re-score a stretch of history so that the result equals scoring all of it.

A detector's state at a seam is recovered by replaying the days before it, and is accepted only if
the replay reproduces the stored scores, alarms and ice. If it does not, or an event crosses the
seam, the window is widened. This holds for any detector that forgets.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Columns, Table
from rimewatch.fields._frames.contracts import Rows
from rimewatch.losses._intervals.cold import REACH_DAYS
from rimewatch.series import day_start, values

_CHECKED = pd.Timedelta(days=1)
_FLAGS = ("alarm", "ice", "anemometer_alarm", "anemometer_ice")
_COMPARED = ("score", "loss_kwh", *_FLAGS)


@dataclass(frozen=True)
class Window:
    """The changed stretch ``start`` to ``end``, and how far round it results are replaced."""

    start: pd.Timestamp
    end: pd.Timestamp
    zone: str
    reach_days: int = 2

    @cached_property
    def written(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """Whole days of the site, because totals are kept by day."""
        reach = pd.Timedelta(days=self.reach_days)
        return day_start(self.start - reach, self.zone), day_start(self.end + reach, self.zone)

    @cached_property
    def read(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        margin = pd.Timedelta(days=self.reach_days) + _CHECKED
        return self.written[0] - margin, self.written[1] + margin

    def wider(self) -> "Window":
        return replace(self, reach_days=4 * self.reach_days)

    def _earlier(self, days: int) -> "Window":
        """The same, with its first seam so many days earlier."""
        return replace(self, start=self.start - pd.Timedelta(days=days))

    def inside(self, frame: Rows, column: str = "timestamp") -> Rows:
        """The rows whose time lies in the written stretch."""
        return _between(frame, *self.written, column)

    def seams_hold(self, fresh: Table, stored: Table) -> bool:
        """Whether fresh intervals join the stored ones on both sides."""
        start, end = self.written
        fresh = Columns.of(fresh).filter(["timestamp", *_COMPARED, "in_episode", "temperature_c"])
        stored = Columns.of(stored)
        if self.reach_days < REACH_DAYS and any(_in_a_hole(fresh, seam) for seam in (start, end)):
            return False
        for first, last in ((start - _CHECKED, start), (end, end + _CHECKED)):
            if not _agree(_between(fresh, first, last), _between(stored, first, last)):
                return False
        return all(_quiet_before(frame, seam) for frame in (fresh, stored) for seam in (start, end))


def _between(
    frame: Rows, start: pd.Timestamp, end: pd.Timestamp, column: str = "timestamp"
) -> Rows:
    return frame[_place(frame[column], start) : _place(frame[column], end)]


def _place(stamps: np.ndarray, time: pd.Timestamp) -> int:
    return int(np.searchsorted(np.asarray(stamps, dtype="datetime64[us]"), time.to_datetime64()))


def _agree(fresh: Columns, stored: Columns) -> bool:
    if len(fresh) != len(stored):
        return False
    new, old = ([values(rows, name) for name in _COMPARED] for rows in (fresh, stored))
    return np.allclose(new, old, rtol=1e-10, atol=1e-10, equal_nan=True)


def _in_a_hole(intervals: Columns, seam: pd.Timestamp) -> bool:
    """Whether rows without a temperature were cold is judged from both ends of their hole."""
    after = _place(intervals["timestamp"], seam)
    if "temperature_c" not in intervals or after in (0, len(intervals)):
        return False
    return bool(np.isnan(values(intervals, "temperature_c")[after - 1 : after + 1]).all())


def _quiet_before(intervals: Columns, seam: pd.Timestamp) -> bool:
    after = _place(intervals["timestamp"], seam)
    if after == 0 or after == len(intervals):
        return True
    # An episode is weighed as a whole, so none may cross a seam, whatever its cause.
    flags = [flag for flag in (*_FLAGS, "in_episode") if flag in intervals]
    return not any(intervals[flag][after - 1] for flag in flags)


def windows(changes: list[tuple[pd.Timestamp, pd.Timestamp]], zone: str) -> list[Window]:
    """One window for each group of changes that lie close together."""
    found: list[Window] = []
    for start, end in sorted(changes):
        if found and start <= found[-1].end + pd.Timedelta(days=10):
            found[-1] = replace(found[-1], end=max(end, found[-1].end))
        else:
            found.append(Window(start, end, zone))
    return found
