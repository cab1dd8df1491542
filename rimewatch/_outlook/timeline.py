"""What was known at one time, hour by hour: of the rotor, of its air, and from the forecasts."""

from datetime import date

import numpy as np
import pandas as pd

from rimewatch.pipeline._steps.weather import relative_humidity_pct
from rimewatch.series import ends, hours, seconds, values

HOUR_S = 3600
AIR = ["temperature_c", "wind_speed_ms", "humidity_pct", "cloud_base_m", "precipitation_mm"]
#: A rotor that makes this share of its rated power, with no shortfall, is seen to be clean.
_CLEAN_SHARE = 0.05
#: Forecast values further apart than this are not joined.
_MAX_STEP_HOURS = 6


def day_start(day: date, zone: str) -> pd.Timestamp:
    """In UTC. Some zones skip or repeat their midnight."""
    local = pd.Timestamp(day).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return local.tz_convert("UTC")


def observed_hours(
    intervals: pd.DataFrame, moisture: pd.DataFrame, rated_kw: float, issued: pd.Timestamp
) -> pd.DataFrame:
    """By the hour's number since 1970. ``iced`` is unknown in a calm, a fault or a doubt."""
    rows = intervals[ends(intervals) <= issued]
    is_iced = values(rows, "ice") > 0
    is_clean = values(rows, "power_kw") > _CLEAN_SHARE * rated_kw
    is_clean &= values(rows, "alarm") == 0
    lost_kw = values(rows, "loss_kwh") / hours(rows)
    columns = {
        "temperature_c": values(rows, "temperature_c"),
        "wind_speed_ms": np.where(is_clean & ~is_iced, values(rows, "corrected_wind_ms"), np.nan),
        "iced": np.select([is_iced, is_clean], [1.0, 0.0], np.nan),
        "lost_kw": np.where(is_iced, lost_kw, np.nan),
        "expected_kw": np.where(is_iced, values(rows, "expected_kw"), np.nan),
        "any_wind_ms": values(rows, "corrected_wind_ms"),
        "ice_share": is_iced | (values(rows, "alarm") > 0),
        "power_kw": values(rows, "power_kw"),
        "clean_kw": values(rows, "expected_kw"),
    }
    observed = pd.DataFrame(columns).groupby(seconds(rows["timestamp"]) // HOUR_S).mean()
    air = moisture[moisture["timestamp"] < issued]
    readings = _air(air).assign(heating_kw=values(air, "heating_kw"))
    by_hour = readings.groupby(seconds(air["timestamp"]) // HOUR_S)
    measured = by_hour[["humidity_pct", "cloud_base_m", "heating_kw"]].mean()
    return observed.join(measured)


def forecast_hours(forecasts: pd.DataFrame, issued: pd.Timestamp) -> pd.DataFrame:
    """By the hour's number: the air as the latest forecast issued by then gave it."""
    known = forecasts[forecasts["issued_utc"] <= issued].dropna(subset="temperature_c")
    hour = seconds(known["timestamp"]) // HOUR_S
    issue = seconds(known["issued_utc"])
    rows = _air(known).assign(hour=hour, issue=issue).sort_values(["issue", "hour"])
    # Precipitation is a sum over its own step, which may be longer or shorter than an hour.
    rows["time"] = seconds(known["timestamp"])[rows.index]
    rows = rows.sort_values(["issue", "time"])
    steps_h = rows.groupby("issue")["time"].diff() / HOUR_S
    step_h = steps_h.groupby(rows["issue"]).bfill().fillna(1).clip(lower=1 / 60)
    rows["precipitation_mm"] /= step_h
    # An issue replaces older ones over all of its span, also between its steps.
    spans = rows.groupby("issue")["hour"].agg(["min", "max"])
    if spans.empty:
        return pd.DataFrame(columns=[*AIR, "issue"], dtype=float)
    first = spans["min"].min()
    latest = np.zeros(spans["max"].max() - first + 1, dtype=np.int64)
    for number, start, end in spans.itertuples():
        latest[start - first : end - first + 1] = number
    rows = rows[rows["issue"] == latest[rows["hour"] - first]]
    given = rows.groupby("hour")[[*AIR, "issue"]].mean()
    return _joined(given)


def _air(frame: pd.DataFrame) -> pd.DataFrame:
    air = pd.DataFrame({name: values(frame, name) for name in AIR})
    derived = relative_humidity_pct(values(frame, "temperature_c"), values(frame, "dew_point_c"))
    air["humidity_pct"] = air["humidity_pct"].fillna(pd.Series(derived))
    return air


def _joined(given: pd.DataFrame) -> pd.DataFrame:
    known = given.index.to_numpy()
    every = np.arange(known[0], known[-1] + 1)
    step = known[np.searchsorted(known, every)] - known[np.searchsorted(known, every, "right") - 1]
    near = every[step <= _MAX_STEP_HOURS]
    joined = {name: np.interp(near, known, given[name]) for name in AIR}
    before = np.searchsorted(known, near, "right") - 1
    return pd.DataFrame(joined, near).assign(issue=given["issue"].to_numpy()[before])
