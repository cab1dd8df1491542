"""Heating on, still iced: a heater that has had its time and has not freed the rotor."""

from collections.abc import Iterator

import numpy as np

from rimewatch.detectors.base import Ice
from rimewatch.fields._frames.columns import Table
from rimewatch.fields._frames.contracts import Intervals
from rimewatch.operating_state.status import State
from rimewatch.series import hours, runs, seconds, values

#: A heater's controller and fans draw less than this while it waits.
_STANDBY_KW = 3
#: A thermostat's pause, or the change to the next blade, is no end of the heating.
_PAUSE_S = 3600
_LAST_HOUR_S = 3600
#: An ice alarm outlasts the ice, so the last hour's power must show that it is still there.
_STILL_SHORT_SHARE = 0.85


def is_heating(rows: Table) -> np.ndarray:
    """By the status or a log, by the flag, or where there is no flag by the heater's power."""
    flag = values(rows, "heating_on")
    draws = np.isnan(flag) & (values(rows, "heating_kw") > _STANDBY_KW)
    return (np.asarray(rows["state"]) == State.HEATING) | (flag > 0) | draws


def heated_in_vain(
    intervals: Intervals, long_gap: np.ndarray, after_hours: float
) -> Iterator[tuple[int, int]]:
    """The row that trips each alarm, and one past the last row of the ice alarm that it is in.

    Only rows within that ice alarm count. No update's window begins inside one, so the result is
    the same however the data arrives.
    """
    heated = values(intervals, "heating_on") > 0
    if not heated.any():
        return
    time = seconds(intervals["timestamp"])
    length_h = hours(intervals)
    power_kw = np.maximum(values(intervals, "power_kw"), 0)
    lacking_kw = _STILL_SHORT_SHARE * values(intervals, "expected_kw") - power_kw
    iced = np.asarray(intervals["alarm"]) != Ice.NONE
    for first, last in zip(*runs(iced, long_gap), strict=True):
        heated_s = 0
        until = time[first]
        for row in first + np.flatnonzero(heated[first:last]):
            length_s = round(3600 * length_h[row])
            heated_s = length_s + (heated_s if time[row] - until <= _PAUSE_S else 0)
            until = time[row] + length_s
            since = max(first, np.searchsorted(time, time[row] - _LAST_HOUR_S, side="right"))
            is_short = lacking_kw[row] > 0 and np.nansum(lacking_kw[since : row + 1]) > 0
            if heated_s >= 3600 * after_hours and is_short:
                yield row, last
                break
