"""Split each day's time and energy: by event, by category, and from Task 19's figure to ours.

Any period's events, availability and bridge are sums of these, so they agree with its totals.
"""

from collections.abc import Sequence

import numpy as np

from rimewatch.detectors.base import Ice
from rimewatch.fields._frames.columns import Columns, coded, texts
from rimewatch.fields._frames.contracts import Intervals
from rimewatch.losses._intervals.cold import COLD_C
from rimewatch.losses._totals.periods import local_days
from rimewatch.series import hours, values

EVENT = "event"
POSSIBLE_EVENT = "possible event"
CATEGORY = "category"
ICED_CATEGORY = "iced category"
BRIDGE = "t19"
PART_FIGURES = ["hours", "lost_kwh", "cost_of_ice_kwh"]
#: From Task 19's figure to ours, in the order in which an interval is tried against them.
BRIDGE_STEPS = {
    "review": "A review decided otherwise than the method",
    "estimated wind": "The anemometer was iced or missing, and another wind was used",
    "other curve": "Both find ice, and measure it against different curves",
    "mild air": "The ice lasted into air above +1 °C, where Task 19 ends an event",
    "stop": "Icing stops that Task 19 leaves out, as when a status or a log marks them",
    "slight": "Ice on a running rotor that does not reach Task 19's limit",
    "possible": "Task 19 counts what is only possibly ice",
    "curtailment": "Task 19 counts curtailment",
    "downtime": "Task 19 counts faults and other stops",
    "heating": "Task 19 counts the shortfall while heating",
    "unknown": "Task 19 counts time whose loss is unknown",
    "scatter": "Task 19 counts the normal scatter round the curve",
}


def event_parts(intervals: Intervals, events: Columns, doubtful: Columns, zone: str) -> Columns:
    loss_kwh = values(intervals, "loss_kwh")
    heating_kwh = np.where(intervals["cause"] == "heating", _shortfall_kwh(intervals), 0)
    cost_kwh = np.nansum([loss_kwh, heating_kwh, values(intervals, "heating_kwh")], axis=0)
    possible_kwh = values(intervals, "possible_kwh")
    nothing = np.zeros(len(intervals))
    is_rotor = events["kind"] != "anemometer"
    kinds = [
        (EVENT, events[is_rotor], loss_kwh, cost_kwh),
        (EVENT, events[~is_rotor], nothing, nothing),
        (POSSIBLE_EVENT, doubtful, possible_kwh, possible_kwh),
    ]
    return Columns.stacked(
        [
            _by_day(intervals, zone, split, _owners(intervals, own), own["event_id"], lost, cost)
            for split, own, lost, cost in kinds
        ]
    )


def category_parts(intervals: Intervals, zone: str) -> Columns:
    codes, names = coded(intervals["category"])
    cause = intervals["cause"]
    iced = cause.isin(["reduced", "stopped"])
    lost_kwh = np.select(
        [iced, cause == "scatter"], [values(intervals, "loss_kwh"), 0], _shortfall_kwh(intervals)
    )
    by_ice = iced | (cause == "heating")
    return Columns.stacked(
        [
            _by_day(intervals, zone, split, np.where(chosen, codes, -1), names, lost_kwh)
            for split, chosen in ((CATEGORY, ~by_ice), (ICED_CATEGORY, by_ice))
        ]
    )


def bridge_parts(intervals: Intervals, t19_loss_kwh: np.ndarray, zone: str) -> Columns:
    """What each step adds to Task 19's loss. Together they make ours."""
    theirs = np.nan_to_num(t19_loss_kwh)
    ours = np.nan_to_num(values(intervals, "loss_kwh"))
    by_method = values(intervals, "method_loss_kwh")
    cause = intervals["cause"]
    iced = cause.isin(["reduced", "stopped"])
    sources, names = coded(intervals["wind_source"])
    other_wind = np.isin(sources, [at for at, name in enumerate(names) if name != "own"])
    steps = {
        "review": ~np.isnan(values(intervals, "review_id")) & (np.nan_to_num(by_method) != ours),
        "estimated wind": iced & (other_wind | (values(intervals, "anemometer_ice") > 0)),
        "other curve": iced & (theirs != 0),
        "mild air": iced & (values(intervals, "temperature_c") > COLD_C),
        "stop": iced & (np.asarray(intervals["ice"]) == Ice.STANDSTILL),
        "slight": iced,
        "possible": np.nan_to_num(values(intervals, "possible_kwh")) != 0,
        **{name: cause == name for name in ("curtailment", "downtime", "heating", "unknown")},
    }
    order = list(BRIDGE_STEPS)
    step = np.select(list(steps.values()), list(map(order.index, steps)), order.index("scatter"))
    return _by_day(
        intervals, zone, BRIDGE, np.where(ours != theirs, step, -1), order, ours - theirs
    )


def _shortfall_kwh(intervals: Intervals) -> np.ndarray:
    return (values(intervals, "expected_kw") - values(intervals, "power_kw")) * hours(intervals)


def _owners(intervals: Intervals, events: Columns) -> np.ndarray:
    """Each row's place among these events, which do not overlap; -1 outside them."""
    place = np.searchsorted(events["start_utc"], intervals["timestamp"], side="right") - 1
    if not len(events):
        return place
    return np.where(intervals["timestamp"] < events["end_utc"][place], place, -1)


def _by_day(
    intervals: Intervals,
    zone: str,
    split: str,
    part: np.ndarray,
    names: Sequence[str],
    lost_kwh: np.ndarray,
    cost_kwh: np.ndarray | None = None,
) -> Columns:
    """``part`` has each row's place among ``names``, or -1."""
    at = np.flatnonzero(part >= 0)
    count = max(len(names), 1)
    day = local_days(intervals["timestamp"][at], zone).astype(np.int64)
    cells, cell = np.unique(day * count + part[at], return_inverse=True)

    def total(per_row: np.ndarray) -> np.ndarray:
        known = np.bincount(cell, ~np.isnan(per_row[at]), len(cells)) > 0
        return np.where(known, np.bincount(cell, np.nan_to_num(per_row[at]), len(cells)), np.nan)

    return Columns(
        {
            "day": (cells // count).astype("datetime64[D]").astype("datetime64[us]"),
            "split": split,
            "part": texts(names)[cells % count],
            "hours": total(hours(intervals)),
            "lost_kwh": total(lost_kwh),
            "cost_of_ice_kwh": np.nan if cost_kwh is None else total(cost_kwh),
        },
        len(cells),
    )
