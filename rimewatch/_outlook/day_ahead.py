"""What a farm can sell on one delivery day, and whether that figure is fit to be used."""

from datetime import date, timedelta
from typing import Any

import pandas as pd

from rimewatch._outlook.farm import QUANTILES
from rimewatch._outlook.timeline import day_start
from rimewatch.errors import InputError
from rimewatch.settings import SiteSettings

DayAhead = dict[str, Any]
FIGURES = [*QUANTILES, "net_kwh"]
MEANING = (
    "P10 is the low end: production stays under it one time in ten, and under P90 nine times in "
    "ten. net_kwh is the mean, and the only figure that adds up."
)
_TIMES = ["issued_utc", "forecast_utc", "data_end_utc"]
_HOUR = pd.Timedelta(hours=1)
_QUARTER = pd.Timedelta(minutes=15)
_UTC = "%Y-%m-%dT%H:%M:%SZ"


def tomorrow(site: SiteSettings, now: pd.Timestamp) -> date:
    today: date = now.tz_convert(site.timezone).date()
    return today + timedelta(days=1)


def day_ahead(
    farm: pd.DataFrame,
    site: SiteSettings,
    now: pd.Timestamp,
    day: date | None = None,
    minutes: int | None = None,
) -> DayAhead:
    """``farm`` is the newest issue. ``status`` is ok, stale, incomplete or missing."""
    minutes = site.outlook.day_ahead_minutes if minutes is None else minutes
    if minutes not in (15, 60):
        raise InputError(f"A period cannot have {minutes} minutes. Give 15 or 60.")
    day = day or tomorrow(site, now)
    if not 1970 < day.year < 2200:
        raise InputError(f"{day} cannot be a delivery day. Give one of the next three days.")
    start = day_start(day, site.timezone)
    end = day_start(day + timedelta(days=1), site.timezone)
    hours = (end - start) / _HOUR
    found: DayAhead = {
        "site": site.name,
        "timezone": site.timezone,
        "day": str(day),
        "hours": hours,
        "minutes": minutes,
        "status": "missing",
        "problems": [],
        "asked_utc": f"{now.tz_convert('UTC'):{_UTC}}",
        **dict.fromkeys(_TIMES),
        "meaning": MEANING,
        "notes": [],
        "total": dict.fromkeys(FIGURES),
    }
    quarters = pd.DataFrame(
        index=pd.date_range(start, end, freq=_QUARTER, inclusive="left"), columns=FIGURES
    )
    if farm.empty:
        found["problems"] = [
            "There is no outlook for the farm. It needs SCADA data, a weather forecast in "
            "inbox/forecasts/, and then an update."
        ]
        return found | {"periods": _periods(quarters, minutes, site.timezone)}
    farm = farm.assign(
        **{name: pd.to_datetime(farm[name], utc=True) for name in ["timestamp", *_TIMES]}
    )
    whole = farm[
        (farm["period"] == "day") & (farm["timestamp"] == start) & (farm["hours"] == hours)
    ]
    if whole.empty:
        found["problems"] = [
            f"The newest outlook, of {farm['issued_utc'].max():%F %H:%M} UTC, does not cover all "
            f"of {day}. It runs from {farm['timestamp'].min():%F %H:%M} to "
            f"{farm['timestamp'].max() + _HOUR:%F %H:%M} UTC, where the forecast has no gap."
        ]
        return found | {"periods": _periods(quarters, minutes, site.timezone)}
    total = whole.iloc[0]
    by_hour = farm[farm["period"] == "hour"].set_index("timestamp")[FIGURES]
    quarters = by_hour.loc[quarters.index.floor("h")].set_axis(quarters.index) / 4
    problems = _too_old(total, site, now)
    status = "stale" if problems else "ok"
    if pd.notna(total["left_out"]):
        status = "stale" if problems else "incomplete"
        problems.append(f"Left out, for lack of data, forecast or rated_kw: {total['left_out']}.")
    return found | {
        "status": status,
        "problems": problems,
        **{name: f"{total[name]:{_UTC}}" for name in _TIMES},
        "notes": total["reason"].splitlines() if pd.notna(total["reason"]) else [],
        "total": _rounded(total),
        "periods": _periods(quarters, minutes, site.timezone),
    }


def _too_old(total: pd.Series, site: SiteSettings, now: pd.Timestamp) -> list[str]:
    limits = {
        "weather forecast": (total["forecast_utc"], site.outlook.stale_forecast_hours),
        "SCADA data": (total["data_end_utc"], site.outlook.stale_data_hours),
    }
    return [
        f"The {what} behind these figures is {(now - time) / _HOUR:,.1f} hours old, and the limit "
        f"is {limit:g}."
        for what, (time, limit) in limits.items()
        if now - time > limit * _HOUR
    ]


def _periods(quarters: pd.DataFrame, minutes: int, zone: str) -> list[dict[str, Any]]:
    """Counted from local midnight, which need not be a whole hour of UTC."""
    periods = quarters.astype(float).resample(f"{minutes}min", origin="start").sum(min_count=1)
    return [
        {
            "start_utc": f"{start:{_UTC}}",
            "start_local": start.tz_convert(zone).isoformat(),
            **_rounded(figures),
        }
        for start, figures in periods.iterrows()
    ]


def _rounded(figures: pd.Series) -> dict[str, float | None]:
    return {
        name: round(float(figures[name]), 1) if pd.notna(figures[name]) else None
        for name in FIGURES
    }


def as_table(found: DayAhead) -> pd.DataFrame:
    """A row for each period. Each says whether it can be used, since programs read no heading."""
    return pd.DataFrame(found["periods"]).assign(
        minutes=found["minutes"],
        status=found["status"],
        issued_utc=found["issued_utc"],
        problems=" ".join(found["problems"]),
    )
