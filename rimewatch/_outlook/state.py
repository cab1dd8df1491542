"""What a turbine is doing at the issue, and how long that may last."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Ice
from rimewatch.series import ends, values

#: Shares of rated power: under the first a turbine stands, and from the second on it should not.
STANDING_SHARE = 0.01
WINDY_SHARE = 0.05
#: The state is that of the last row in this time that shows one: a calm hides a stop.
_LOOK_BACK = pd.Timedelta(hours=24)
#: A turbine is silent when its data ends this long before that of the rest of its farm.
_SILENT = pd.Timedelta(hours=3)
_SILENT_STANDS = 0.5
#: Stops and curtailments last by Lomax's law: the older one is, the longer it has to go.
_SCALE_HOURS = 6
#: With this shape, half of those that just began outlast the scale. It counts as so many spells.
_USUAL_SHAPE = 1.0
_PRIOR_SPELLS = 5


@dataclass(frozen=True)
class State:
    kind: str = "running"
    """running, iced (it stands for ice), stopped, curtailed or silent."""
    limit_kw: float = np.inf
    age_hours: float = 0
    """From its beginning to the last data."""
    unseen_hours: float = 0
    """From the last data to the issue."""
    shape: float = _USUAL_SHAPE

    def lasting(self, lead_hours: np.ndarray) -> np.ndarray:
        """The chance that the limit still holds, whatever the weather."""
        age = _SCALE_HOURS + self.age_hours
        if self.kind == "silent":
            return _SILENT_STANDS * (1 + lead_hours / (age + self.unseen_hours)) ** -self.shape
        return (1 + (self.unseen_hours + lead_hours) / age) ** -self.shape


STATE_NOTES = {
    "iced": "A turbine that stands for ice makes nothing until the weather frees it.",
    "stopped": "A turbine that stands for another cause than ice is taken to come back as stops "
    "of that age do. Planned work is not known.",
    "curtailed": "A curtailed turbine is held at its present power for as long as curtailments of "
    "that age last. The grid's plans are not known.",
    "silent": "A turbine that is silent while others report is taken as equally likely to stand "
    "and to run.",
}


def state_of(
    intervals: pd.DataFrame, rated_kw: float, issued: pd.Timestamp, farm_end: pd.Timestamp | None
) -> State:
    """``farm_end`` is that of the newest data of any turbine."""
    rows = intervals[(ends(intervals) <= issued) & intervals["power_kw"].notna()]
    rows = rows.sort_values("timestamp")
    if rows.empty:
        return State() if farm_end is None else State("silent", limit_kw=0)
    end = ends(rows).iloc[-1]
    unseen_hours = (issued - end) / pd.Timedelta(hours=1)
    kinds = _kinds(rows, rated_kw)
    rows = rows[kinds != ""]
    kinds = kinds[kinds != ""]
    if rows.empty or kinds[-1] == "running" or rows["timestamp"].iloc[-1] < end - _LOOK_BACK:
        is_silent = farm_end is not None and farm_end - end >= _SILENT
        return State("silent", 0, unseen_hours=unseen_hours) if is_silent else State()
    spell = np.cumsum(np.append(True, kinds[1:] != kinds[:-1]))
    own = kinds == kinds[-1]
    lengths = pd.Series(values(rows, "interval_s")[own] / 3600).groupby(spell[own]).sum()
    # The likeliest shape, given the spells that ended and the one that has not.
    exposure = np.log1p(lengths / _SCALE_HOURS).sum() + _PRIOR_SPELLS / _USUAL_SHAPE
    # Many short trips say little of a stop that has outlasted them.
    ended = (lengths.iloc[:-1] >= min(lengths.iloc[-1], _SCALE_HOURS)).sum()
    shape = (ended + _PRIOR_SPELLS) / exposure
    latest_kw = values(rows, "power_kw")[spell == spell[-1]][-3:]
    limit_kw = max(float(np.median(latest_kw)), 0) if kinds[-1] == "curtailed" else 0
    return State(str(kinds[-1]), limit_kw, lengths.iloc[-1], unseen_hours, shape)


def _kinds(rows: pd.DataFrame, rated_kw: float) -> np.ndarray:
    """Empty where a calm leaves it open."""
    stands = values(rows, "power_kw") < STANDING_SHARE * rated_kw
    should_run = values(rows, "expected_kw") > WINDY_SHARE * rated_kw
    should_run |= (values(rows, "alarm") == Ice.STANDSTILL) | (
        values(rows, "ice") == Ice.STANDSTILL
    )
    cause = rows["cause"].astype(object).to_numpy()
    shown = {
        "curtailed": cause == "curtailment",
        "iced": stands & should_run & (values(rows, "ice") > 0),
        "stopped": stands & (should_run | (cause == "downtime")),
        "running": ~stands,
    }
    return np.select(list(shown.values()), list(shown), "")
