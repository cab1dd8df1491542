"""Icing events: unbroken runs of iced intervals."""

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Ice
from rimewatch.series import ends, gap_hours, hours, run_sums, runs, values


def episodes(codes: np.ndarray, breaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Runs of ``Ice`` codes. A rotor that slows, stops and restarts is in one episode."""
    anemometer = codes == Ice.ANEMOMETER
    return runs(codes != Ice.NONE, breaks | np.diff(anemometer, prepend=False))


def find_events(intervals: pd.DataFrame, max_gap_hours: float) -> pd.DataFrame:
    """One turbine's events. An event is a standstill if most of its loss came while stopped."""
    ice, length = intervals["ice"].to_numpy(), hours(intervals)
    first, last = episodes(ice, gap_hours(intervals) > max_gap_hours)

    def total(per_row: np.ndarray) -> np.ndarray:
        return run_sums(per_row, first, last)

    def mean(column: str) -> np.ndarray:
        value = values(intervals, column)
        weight = total(length * ~np.isnan(value))
        return total(value * length) / np.where(weight > 0, weight, np.nan)

    loss, stopped = values(intervals, "loss_kwh"), ice == Ice.STANDSTILL
    known = ~np.isnan(loss)
    loss_kwh = np.where(total(known) > 0, total(loss), np.nan)
    standstill = (total(stopped) > 0) & (total(loss * stopped) >= total(loss * ~stopped))
    standstill |= total(~stopped) == 0
    start, end = intervals["timestamp"].array[first], ends(intervals).array[last - 1]
    duration_h = (end - start).total_seconds() / 3600
    events = pd.DataFrame(
        {
            "start_utc": start,
            "end_utc": end,
            "kind": np.select(
                [ice[first] == Ice.ANEMOMETER, standstill], ["anemometer", "standstill"], "reduced"
            ),
            "loss_kwh": loss_kwh,
            "expected_kwh": total(values(intervals, "expected_kw") * length),
            "actual_kwh": total(values(intervals, "power_kw") * length),
            "duration_hours": duration_h,
            "stopped_hours": total(length * stopped),
            "coverage_pct": 100 * total(length * known) / duration_h,
            "mean_wind_ms": mean("corrected_wind_ms"),
            "mean_temperature_c": mean("temperature_c"),
            "ongoing": last == len(intervals),
        }
    )
    for version in ("reference_version", "model_version"):
        events[version] = intervals[version].to_numpy()[first]
    return events
