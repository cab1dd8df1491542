"""A historian may store a value only when it changes, so that a stop of days is one zero."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rimewatch._reading.reading import Reading
from rimewatch.fields import measured_in
from rimewatch.series import last_position, seconds, values

#: A power that is followed by a gap this often, and is never stored twice running, shows it.
_TELLING_GAPS = 3
_TELLING_ROWS = 6
_TELLING_STEPS = 30
_SIGNALS = ("power_kw", "wind_speed_ms", "temperature_c")
#: No value is held through a time this long in which the turbine sent nothing at all.
_SILENCE_S = 2 * 3600


def hold_unchanged(reading: Reading, stored: Mapping[str, np.ndarray], setting: str | None) -> None:
    """``stored`` marks the rows in which a field has a record, even a bad one."""
    frame = reading.frame
    if frame.empty or setting == "sampled" or (not setting and not _may_be_so(frame)):
        return
    time = seconds(frame["timestamp"])
    turbine = pd.factorize(frame["turbine_id"])[0]
    order = np.lexsort([time, turbine])
    begins = np.r_[True, (np.diff(turbine[order]) != 0) | (np.diff(time[order]) > _SILENCE_S)]

    is_new = begins | np.r_[True, np.diff(time[order]) != 0]
    moment = np.cumsum(is_new) - 1

    def has_record(name: str) -> np.ndarray:
        return (stored[name] if name in stored else frame[name].notna().to_numpy())[order]

    def in_its_moment(is_stored: np.ndarray) -> np.ndarray:
        """Tags with stamps of their own give an interval several rows."""
        return np.bincount(moment, is_stored) > 0

    def by_moment(name: str) -> tuple[np.ndarray, np.ndarray]:
        is_stored = has_record(name)
        numbers = np.full(moment[-1] + 1, np.nan)
        numbers[moment[is_stored]] = values(frame, name)[order][is_stored]
        return numbers, in_its_moment(is_stored)

    signals = {name: by_moment(name) for name in _SIGNALS if name in frame}
    if not (setting or _stops_are_one_zero(*signals["power_kw"]) or _never_repeat(signals)):
        return
    for field in measured_in(frame.columns):
        is_stored = has_record(field.name)
        held = order[last_position(is_stored | begins)]
        source = np.empty(len(frame), dtype=int)
        source[order] = np.where(in_its_moment(is_stored)[moment], order, held)
        frame[field.name] = frame[field.name].array.take(source)
    reading.notes.append(
        "Values are stored only when they change, so each was held until the next, for as long as "
        "any signal came. If they are not, give --stored sampled."
    )


def _may_be_so(frame: pd.DataFrame) -> bool:
    return "power_kw" in frame and frame["power_kw"].isna().sum() >= _TELLING_ROWS


def _never_repeat(signals: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> bool:
    """A sampled signal that often moves by its last digit alone also often stays as it is."""
    is_telling = False
    for numbers, is_stored in signals.values():
        steps = np.abs(np.diff(numbers[is_stored])).round(6)
        steps = steps[np.isfinite(steps)]
        if (steps == 0).any():
            return False
        smallest = (steps == steps.min(initial=np.inf)).sum()
        is_telling |= min(smallest, (~is_stored).sum()) >= _TELLING_STEPS
    return is_telling


def _stops_are_one_zero(power_kw: np.ndarray, is_stored: np.ndarray) -> bool:
    before_gap = power_kw[:-1][is_stored[:-1] & ~is_stored[1:]]
    idle, counts = np.unique(before_gap[before_gap <= 0], return_counts=True)
    if not len(idle) or counts.max() < _TELLING_GAPS:
        return False
    is_idle = power_kw[is_stored] == idle[counts.argmax()]
    return not (is_idle[1:] & is_idle[:-1]).any()
