"""A farm's outlook by the day, and its message."""

from typing import Any

import pandas as pd

from rimewatch.alarms._raising.find import alarm_id
from rimewatch.settings import SiteSettings

_MEANS = ["expected_kwh", "loss_kwh"]
_RANGES = ["loss_low_kwh", "loss_high_kwh", "net_p10_kwh", "net_p50_kwh", "net_p90_kwh"]


def farm_days(hours: pd.DataFrame, farm: pd.DataFrame, site: SiteSettings) -> pd.DataFrame:
    """By local day, with the energy and ranges of ``farm``. An earlier release's issue has none."""
    hours = hours[hours["issued_utc"] == hours["issued_utc"].max()]
    day = hours["timestamp"].dt.tz_convert(site.timezone).dt.date.rename("day")
    by_turbine = hours.groupby([day, "turbine_id"])["probability"].mean()
    is_warned = by_turbine >= site.outlook.warning_probability
    days = hours.groupby(day)[_MEANS].sum()
    days["hours"] = hours.groupby(day)["timestamp"].nunique()
    days["probability"] = by_turbine.groupby("day").mean()
    days["warned"] = is_warned.groupby("day").sum()
    days["turbines"] = is_warned.groupby("day").size()
    if farm.empty:
        return days.reindex(columns=[*days, *_RANGES]).reset_index()
    own = farm[farm["period"] == "day"]
    starts = pd.to_datetime(own["timestamp"], utc=True).dt.tz_convert(site.timezone)
    own = own.set_index(starts.dt.date.rename("day"))[["hours", *_MEANS, *_RANGES]]
    return own.combine_first(days).loc[days.index].reset_index()


def _line(day: Any) -> str:
    line = (
        f"{day.day:%a %d %b} ({day.hours:g} h): ice {day.probability:.0%}, likely on "
        f"{day.warned:.0f} of {day.turbines:.0f} turbines. "
        f"Expected loss {day.loss_kwh / 1000:,.1f} MWh"
    )
    if pd.isna(day.net_p50_kwh):
        return f"{line} of {day.expected_kwh / 1000:,.1f} MWh."
    return (
        f"{line} ({day.loss_low_kwh / 1000:,.1f} to {day.loss_high_kwh / 1000:,.1f}) of "
        f"{day.expected_kwh / 1000:,.1f} MWh. Net production {day.net_p50_kwh / 1000:,.1f} MWh "
        f"(P10 {day.net_p10_kwh / 1000:,.1f}, P90 {day.net_p90_kwh / 1000:,.1f})."
    )


def message_of(
    hours: pd.DataFrame, farm: pd.DataFrame, site: SiteSettings
) -> dict[str, Any] | None:
    """None unless a day is warned of."""
    days = farm_days(hours, farm, site)
    if not days["warned"].any():
        return None
    issued = hours["issued_utc"].max()
    lines = [_line(day) for day in days.itertuples()]
    return {
        "site": site.name,
        "timezone": site.timezone,
        "transition": "issued",
        "alarm_id": alarm_id("", "outlook", issued),
        "turbine_id": "",
        "source": "outlook",
        "kind": "outlook",
        "severity": "notice",
        "raised_utc": f"{issued:%Y-%m-%dT%H:%M:%SZ}",
        "cleared_utc": None,
        "reason": "\n".join([*lines, *hours["reason"].dropna().unique()]),
    }
