"""A farm's outlook by the day, and its message."""

from typing import Any

import pandas as pd

from rimewatch.alarms._raising.find import alarm_id
from rimewatch.settings import SiteSettings

_ENERGY = ["expected_kwh", "loss_kwh", "loss_low_kwh", "loss_high_kwh"]


def farm_days(hours: pd.DataFrame, site: SiteSettings) -> pd.DataFrame:
    """By local day. Hours and turbines err together, so their bounds are added end to end."""
    day = hours["timestamp"].dt.tz_convert(site.timezone).dt.date.rename("day")
    by_turbine = hours.groupby([day, "turbine_id"])["probability"].mean()
    is_warned = by_turbine >= site.outlook.warning_probability
    days = hours.groupby(day)[_ENERGY].sum()
    days["hours"] = hours.groupby(day)["timestamp"].nunique()
    days["probability"] = by_turbine.groupby("day").mean()
    days["warned"] = is_warned.groupby("day").sum()
    days["turbines"] = is_warned.groupby("day").size()
    return days.reset_index()


def message_of(hours: pd.DataFrame, site: SiteSettings) -> dict[str, Any] | None:
    """None unless a day is warned of."""
    days = farm_days(hours, site)
    if not days["warned"].any():
        return None
    issued = hours["issued_utc"].max()
    lines = [
        f"{day.day:%a %d %b} ({day.hours} h): ice {day.probability:.0%}, likely on {day.warned} of "
        f"{day.turbines} turbines. Expected loss {day.loss_kwh / 1000:,.1f} MWh "
        f"({day.loss_low_kwh / 1000:,.1f} to {day.loss_high_kwh / 1000:,.1f}) of "
        f"{day.expected_kwh / 1000:,.1f} MWh."
        for day in days.itertuples()
    ]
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
