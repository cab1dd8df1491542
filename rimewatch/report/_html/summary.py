"""The farm page's figures."""

from typing import Any

import numpy as np
import pandas as pd

from rimewatch.losses._totals.cost import COST_FIGURES
from rimewatch.losses._totals.periods import ATTRIBUTED, CAUSE_TOTALS, roll_up
from rimewatch.report.data import ReportData
from rimewatch.settings import SiteSettings

_SUMMED = [
    "expected_kwh",
    "actual_kwh",
    "loss_kwh",
    "loss_low_kwh",
    "loss_high_kwh",
    "loss_money",
    "icing_hours",
    "known_hours",
    *CAUSE_TOTALS,
    *ATTRIBUTED,
    "heating_kwh",
    *COST_FIGURES,
]


def added_up(rows: pd.DataFrame) -> pd.Series:
    """Turbines' intervals are added end to end, which is on the safe side: they share their
    weather."""
    total = rows[_SUMMED].sum(min_count=1)
    # A turbine whose loss is unknown is not in the whole cost, so nor is its heating in the parts.
    total["heating_kwh"] = rows["heating_kwh"][rows["loss_kwh"].notna()].sum(min_count=1)
    # One turbine with no price, or no upper end, leaves the farm with none.
    for name in ("loss_money", "loss_high_kwh", "cost_of_ice_money", "cost_of_ice_high_kwh"):
        if (rows[name].isna() & rows["loss_kwh"].notna()).any():
            total[name] = np.nan
    expected_kwh = total["expected_kwh"] if total["expected_kwh"] > 0 else np.nan
    total["loss_pct"] = 100 * total["loss_kwh"] / expected_kwh
    total["cost_of_ice_pct"] = 100 * total["cost_of_ice_kwh"] / expected_kwh
    return total


def _service_days(daily: pd.DataFrame, site: SiteSettings) -> pd.DataFrame:
    """Each turbine's first and last day. Unless stated: from its first data on, for ever."""
    first = daily.groupby("turbine_id")["day"].min()
    stated = {name: site.turbine(name) for name in first.index}
    days = {
        "first": [pd.Timestamp(own.commissioned or first[name]) for name, own in stated.items()],
        "last": [pd.Timestamp(own.retired or "2199-01-01") for own in stated.values()],
    }
    return pd.DataFrame(days, first.index)


def _hours_in_service(service: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> pd.Series:
    days = (service["last"].clip(upper=last) - service["first"].clip(lower=first)).dt.days + 1
    return 24 * days.clip(lower=0)


def _coverage_pct(rows: pd.DataFrame, service: pd.DataFrame, month: pd.Timestamp) -> float:
    """Of the turbines that were in service. The farm's own first month counts whole."""
    is_founder = service["first"] == service["first"].min()
    service = service.assign(first=service["first"].mask(is_founder, month))
    possible_h = _hours_in_service(service, month, month + pd.offsets.MonthEnd()).sum()
    return float(min(100 * rows["known_hours"].sum() / possible_h, 100)) if possible_h else np.nan


def farm_summary(data: ReportData) -> dict[str, Any]:
    seasons, months = (roll_up(data.daily, period, data.settings) for period in ("season", "month"))
    season = seasons["season"].max()
    days = data.daily[data.daily["day"] >= season]
    first, last = days["day"].min(), days["day"].max()
    overall = seasons.groupby("turbine_id")["loss_kwh"].sum(min_count=1)
    overall_cost = seasons.groupby("turbine_id")["cost_of_ice_kwh"].sum(min_count=1)
    ranked = seasons[seasons["season"] == season].set_index("turbine_id").reindex(overall.index)
    service = _service_days(data.daily, data.settings)
    possible_hours = _hours_in_service(service, first, last)
    known_pct = 100 * ranked["known_hours"].fillna(0) / possible_hours.where(possible_hours > 0)
    ranked = ranked.assign(
        all_kwh=overall, all_cost_kwh=overall_cost, known_pct=known_pct.clip(upper=100)
    )
    ranked = ranked.sort_values(["cost_of_ice_kwh", "all_cost_kwh"], ascending=False).reset_index()
    total = added_up(ranked)
    return {
        "first_day": first,
        "last_day": last,
        "total": total,
        "known_pct": ranked["known_pct"].mean(),
        "unknown": int((ranked["loss_kwh"].isna() & ranked["known_pct"].notna()).sum()),
        "ranked": ranked,
        "all_kwh": overall.sum(min_count=1),
        "all_cost_kwh": overall_cost.sum(min_count=1),
        "seasons": [
            {"start": start, **added_up(rows)} for start, rows in seasons.groupby("season")
        ],
        "months": [
            {
                "start": start,
                **added_up(rows),
                "coverage_pct": _coverage_pct(rows, service, start),
            }
            for start, rows in months.groupby("month")
        ],
        "t19": _beside_t19(days, data.t19_daily) if data.t19_daily is not None else None,
    }


def _beside_t19(ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, float] | None:
    """The difference, split between the days with ice and those without."""
    both = ours.merge(
        theirs[["turbine_id", "day", "loss_kwh"]],
        on=["turbine_id", "day"],
        how="left",
        suffixes=("", "_t19"),
    )
    if both["loss_kwh_t19"].isna().all() or both["loss_kwh"].isna().all():
        return None
    iced, more = (
        both["icing_hours"] > 0,
        both["loss_kwh_t19"].fillna(0) - both["loss_kwh"].fillna(0),
    )
    return {
        "loss_kwh": both["loss_kwh_t19"].sum(),
        "clean_days_kwh": more[~iced].sum(),
        "clean_days": int((more[~iced] > 0).sum()),
        "iced_days_kwh": more[iced].sum(),
    }
