"""The Task 19 icing classes: a (reduced power), b (standstill) and c (apparent overproduction).

The tool counts rows of 10 minutes. Here its limits are times, which is the same at that interval:
neighbours must lie within a row's own interval, and a run must last the minutes in the settings.
A row with no wind speed, temperature or power counts as a gap.

One quirk is kept because the tool's published example depends on it: a run that starts within the
shortest event's length of the end of the series is kept however short it is.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rimewatch.fields._frames.columns import Columns, Table
from rimewatch.settings.t19 import T19Settings
from rimewatch.t19._arithmetic.curve import T19Curve
from rimewatch.t19._arithmetic.series import Floats, Mask, floats, to_series

CLASS_A, CLASS_B, CLASS_C = 1, 2, 3

# Stamps may stray by less than this without opening a gap.
STAMP_TOLERANCE_S = 1.0

Positions = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class _Flagged:
    """The rows of one class: their positions, those of their successors, and the step's loss."""

    at: Positions
    following: Positions
    loss_kwh: Floats


def classify(rows: pd.DataFrame, curve: T19Curve, settings: T19Settings) -> pd.DataFrame:
    """`expected_kw`, `low_kw`, `high_kw`, `t19_class` and `loss_kwh` for one turbine's sorted rows.

    The loss of a row of class a or b is the trapezoid of expected minus actual power up to the
    next row, so a run sums to the tool's event loss. A step can be negative.

    The tool can put a row in two classes: a and b at exactly the running limit, a and c where
    both percentiles are equal. Here b goes before a and a before c, and the loss counts once.
    `find_events` keeps the overlap.
    """
    return classified(rows, curve, settings).frame(rows.index)


def classified(rows: Table, curve: T19Curve, settings: T19Settings) -> Columns:
    (expected_kw, low_kw, high_kw), flagged = _flag(rows, curve, settings)
    classes, loss_kwh = np.zeros(len(rows), dtype=np.int8), np.zeros(len(rows))
    for code in (CLASS_C, CLASS_A, CLASS_B):
        classes[flagged[code].at] = code
        loss_kwh[flagged[code].at] = flagged[code].loss_kwh
    columns = {"expected_kw": expected_kw, "low_kw": low_kw, "high_kw": high_kw}
    return Columns({**columns, "t19_class": classes, "loss_kwh": loss_kwh})


def find_events(rows: pd.DataFrame, curve: T19Curve, settings: T19Settings) -> pd.DataFrame:
    """The tool's events, by class and time: `t19_class`, `start_utc`, `end_utc`, `loss_kwh`."""
    stamps = rows["timestamp"].array
    parts = []
    for code, flagged in _flag(rows, curve, settings)[1].items():
        first = np.flatnonzero(~np.isin(flagged.at, flagged.following))
        last = np.flatnonzero(~np.isin(flagged.following, flagged.at))
        events = {
            "t19_class": np.full(len(first), code, dtype=np.int8),
            "start_utc": stamps[flagged.at[first]],
            "end_utc": stamps[flagged.following[last]],
            "loss_kwh": np.add.reduceat(flagged.loss_kwh, first),
        }
        parts.append(pd.DataFrame(events))
    return pd.concat(parts, ignore_index=True)


def flagged_rows(rows: pd.DataFrame, curve: T19Curve, settings: T19Settings) -> dict[int, Mask]:
    """The rows of each class, with the tool's overlap."""
    flagged = _flag(rows, curve, settings)[1]
    return {code: np.isin(np.arange(len(rows)), found.at) for code, found in flagged.items()}


def _flag(
    rows: pd.DataFrame, curve: T19Curve, settings: T19Settings
) -> tuple[tuple[Floats, Floats, Floats], dict[int, _Flagged]]:
    series = to_series(rows, curve.rated_kw, curve.elevation_m, settings)
    expected_kw, low_kw, high_kw = curve.look_up(series.wind_ms, series.direction_deg)
    stamps = np.asarray(rows["timestamp"], dtype="datetime64[us]")
    time_s = (stamps - np.nanmin(stamps)) / np.timedelta64(1, "s") if len(rows) else np.zeros(0)
    interval_s, power_kw = floats(rows, "interval_s"), series.power_kw
    known = ~np.isnan(expected_kw + time_s) & (interval_s > 0)
    cold = series.temperature_c <= settings.icing_temperature_c
    shortfall_kw = expected_kw - power_kw

    def runs(among: Positions, meets: Mask, minutes: float, costs: bool = True) -> _Flagged:
        flags = meets & cold[among] & _has_both_neighbours(time_s[among], interval_s[among])
        kept = np.flatnonzero(_without_short_runs(flags, interval_s[among], minutes * 60))
        at, following = among[kept], among[kept + 1]
        hours = (time_s[following] - time_s[at]) / 3600
        loss_kwh = (shortfall_kw[at] + shortfall_kw[following]) / 2 * hours
        return _Flagged(at, following, loss_kwh if costs else np.zeros(len(at)))

    running, normal = np.flatnonzero(series.running & known), np.flatnonzero(series.normal & known)
    stopped_kw = settings.stopped_share * curve.rated_kw
    stands_in_wind = (power_kw <= stopped_kw) & (expected_kw >= stopped_kw)
    idle = (power_kw <= low_kw) & (power_kw <= settings.running_share * curve.rated_kw)
    window_rows = np.ceil(settings.stop_minutes * 60 / interval_s[normal])
    stopping = idle[normal] & _any_ahead(stands_in_wind[normal], window_rows)
    return (expected_kw, low_kw, high_kw), {
        CLASS_A: runs(running, (power_kw <= low_kw)[running], settings.icing_minutes),
        CLASS_B: runs(normal, stopping, settings.stop_minutes),
        CLASS_C: runs(running, (power_kw >= high_kw)[running], settings.icing_minutes, costs=False),
    }


def _has_both_neighbours(time_s: Floats, interval_s: Floats) -> Mask:
    joined = np.diff(time_s) < interval_s[:-1] + STAMP_TOLERANCE_S
    result = np.zeros(len(time_s), dtype=bool)
    result[1:-1] = joined[:-1] & joined[1:]
    return result


def _without_short_runs(flags: Mask, interval_s: Floats, shortest_s: float) -> Mask:
    run = np.cumsum(~flags)
    long_enough = np.bincount(run, weights=interval_s * flags)[run] >= shortest_s
    remaining_s = np.cumsum(interval_s[::-1])[::-1]
    starts_early = np.bincount(run, weights=flags & (remaining_s > shortest_s))[run] > 0
    return flags & (long_enough | ~starts_early)


def _any_ahead(flags: Mask, window_rows: Floats) -> Mask:
    """Whether a flag lies in the window that starts at each row."""
    before = np.concatenate([[0], np.cumsum(flags)])
    ends = np.minimum(np.arange(len(flags)) + window_rows, len(flags)).astype(np.intp)
    return before[ends] > before[:-1]
