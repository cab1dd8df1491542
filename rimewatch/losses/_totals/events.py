"""Icing events: unbroken runs of iced intervals."""

import numpy as np
import pandas as pd

from rimewatch.alarms._raising.find import alarm_id
from rimewatch.detectors.base import Ice
from rimewatch.fields._frames.columns import Columns, coded, texts
from rimewatch.fields._frames.contracts import Intervals
from rimewatch.losses._totals.evidence import of_anemometer, of_rotor
from rimewatch.series import ends, gap_hours, hours, run_sums, runs, values

_STANDING_SHARE = 0.03
#: What else an event's expected minus actual energy is made of, and the cause of each.
OTHER_CAUSES = {
    "heating_loss_kwh": "heating",
    "curtailment_kwh": "curtailment",
    "downtime_kwh": "downtime",
}


def events_in(rows: Intervals, max_gap_hours: float) -> Columns:
    """One turbine's events, by start.

    A rotor that slows, stops and restarts is in one event, a standstill if most of its loss came
    while stopped. An iced anemometer is an event of its own. It carries no loss, which belongs to
    any rotor event beside it, and its loss is unknown where no other wind was to be had.
    """
    long_gap = gap_hours(rows) > max_gap_hours
    spans = runs(rows["ice"] != Ice.NONE, long_gap)
    rotor = _describe(rows, *spans, "loss_kwh")
    heating_kwh = _lost_to(rows, "heating") + np.nan_to_num(values(rows, "heating_kwh"))
    rotor = rotor.assign(cost_of_ice_kwh=rotor["loss_kwh"] + run_sums(heating_kwh, *spans))
    if not rows["anemometer_ice"].any():
        return rotor
    spans = runs(rows["anemometer_ice"], long_gap)
    anemometer = _describe(rows, *spans, "loss_kwh")
    anemometer = anemometer.assign(**of_anemometer(rows, *spans, anemometer["coverage_pct"]))
    anemometer = anemometer.assign(cost_of_ice_kwh=anemometer["loss_kwh"])
    both = Columns.stacked([rotor, anemometer])
    return both[np.argsort(both["start_utc"], kind="stable")]


def find_doubtful(intervals: Columns, max_gap_hours: float) -> Columns:
    """The shortfalls that may be ice and are not counted, in the columns of the events."""
    spans = runs(values(intervals, "doubtful") > 0, gap_hours(intervals) > max_gap_hours)
    doubtful = _describe(intervals, *spans, "possible_kwh")
    return doubtful.assign(confidence="possible", cost_of_ice_kwh=doubtful["loss_kwh"])


def with_ids(events: Columns, turbine_id: str, method: str) -> Columns:
    """An event that grows, or passes from doubtful to counted, keeps its id."""
    parts = np.where(events["kind"] == "anemometer", "anemometer", "rotor")
    ids = [
        alarm_id(turbine_id, f"{method} {part} event", pd.Timestamp(start, tz="UTC"))
        for part, start in zip(parts, events["start_utc"], strict=True)
    ]
    return events.assign(event_id=texts(ids))


def _lost_to(intervals: Intervals, cause: str) -> np.ndarray:
    codes, causes = coded(intervals["cause"])
    if cause not in causes:
        return np.zeros(len(intervals))
    shortfall_kw = values(intervals, "expected_kw") - values(intervals, "power_kw")
    return np.where(codes == causes.index(cause), shortfall_kw * hours(intervals), 0)


def _describe(intervals: Columns, first: np.ndarray, last: np.ndarray, loss_column: str) -> Columns:
    length = hours(intervals)

    def total(per_row: np.ndarray) -> np.ndarray:
        return run_sums(per_row, first, last)

    def mean(column: str) -> np.ndarray:
        value = values(intervals, column)
        weight = total(length * ~np.isnan(value))
        return total(value * length) / np.where(weight > 0, weight, np.nan)

    loss = values(intervals, loss_column)
    # An event is described by all its shortfall, also by the part that counts as heating.
    shortfall = loss + _lost_to(intervals, "heating")
    stopped = intervals["ice"] == Ice.STANDSTILL
    if loss_column == "possible_kwh":
        shortfall = loss
        stopped = values(intervals, "power_kw") <= _STANDING_SHARE * values(
            intervals, "expected_kw"
        )
    known = ~np.isnan(loss)
    loss_kwh = np.where(total(known) > 0, total(loss), np.nan)
    standstill = (total(stopped) > 0) & (total(shortfall * stopped) >= total(shortfall * ~stopped))
    standstill |= total(~stopped) == 0
    start = intervals["timestamp"][first]
    # What is in doubt has some other cause for now, and is not listed twice.
    apart = np.nan_to_num(loss) == 0
    end = ends(intervals)[last - 1]
    duration_h = (end - start) / np.timedelta64(1, "s") / 3600
    return Columns(
        {
            "start_utc": start,
            "end_utc": end,
            "kind": np.where(standstill, "standstill", "reduced"),
            "loss_kwh": loss_kwh,
            "expected_kwh": total(values(intervals, "expected_kw") * length),
            "actual_kwh": total(values(intervals, "power_kw") * length),
            "duration_hours": duration_h,
            "stopped_hours": total(length * stopped),
            "coverage_pct": 100 * total(length * known) / duration_h,
            "mean_wind_ms": mean("corrected_wind_ms"),
            "mean_temperature_c": mean("temperature_c"),
            "ongoing": last == len(intervals),
            **of_rotor(intervals, first, last, shortfall),
            "used_wind_ms": mean("used_wind_ms"),
            "confirmed_kwh": total(values(intervals, "confirmed_kwh")),
            **{name: total(_lost_to(intervals, own) * apart) for name, own in OTHER_CAUSES.items()},
            **{name: intervals[name][first] for name in ("reference_version", "model_version")},
        }
    )
