"""The farm page's figures."""

from datetime import date
from typing import Any

import pandas as pd

from rimewatch.losses._totals.periods import local_days
from rimewatch.report._statements.period import (
    days_within,
    latest_winter,
    period_cautions,
    period_totals,
    seasons,
    turbine_cautions,
)
from rimewatch.report._statements.terms import Terms
from rimewatch.report.data import ReportData


def farm_summary(data: ReportData) -> dict[str, Any]:
    daily = data.daily if "stops_recorded" in data.daily else data.daily.assign(stops_recorded=True)
    terms = Terms.of(data.settings, data.method, daily, data.warm_figures)
    first, last = data.period or latest_winter(daily, data.settings)
    days = days_within(daily, first, last)
    lead = period_totals(days, terms, first, last)
    whole = period_totals(daily, terms, daily["day"].min().date(), daily["day"].max().date())
    overall = whole.turbines.set_index("turbine_id")
    ranked = lead.turbines.set_index("turbine_id").reindex(overall.index)
    ranked = ranked.assign(all_kwh=overall["loss_kwh"], all_cost_kwh=overall["cost_of_ice_kwh"])
    ranked = ranked.sort_values(["cost_of_ice_kwh", "all_cost_kwh"], ascending=False).reset_index()
    by_turbine = turbine_cautions(days, _touching(data, first, last), terms)
    months = pd.date_range(daily["day"].min().replace(day=1), daily["day"].max(), freq="MS")

    def figures(first: date, last: date) -> dict[str, Any]:
        return {"start": first, "end": last, **period_totals(daily, terms, first, last).farm}

    return {
        "first_day": first,
        "last_day": last,
        "newest_day": daily["day"].max(),
        "total": lead.farm,
        "currency": lead.currency,
        "known_pct": lead.farm["coverage_pct"],
        "unknown": int((ranked["loss_kwh"].isna() & ranked["coverage_pct"].notna()).sum()),
        "ranked": ranked.assign(known_pct=ranked["coverage_pct"]),
        "cautions": period_cautions(lead, by_turbine, terms),
        "turbine_cautions": by_turbine,
        "all_kwh": whole.farm["loss_kwh"],
        "all_cost_kwh": whole.farm["cost_of_ice_kwh"],
        "seasons": [
            figures(own.first, own.last) for own in seasons(daily, data.settings)[::-1].itertuples()
        ],
        "months": [
            figures(month.date(), (month + pd.offsets.MonthEnd()).date()) for month in months
        ],
        "t19": _beside_t19(days, data.t19_daily) if data.t19_daily is not None else None,
    }


def _touching(data: ReportData, first: date, last: date) -> pd.DataFrame:
    began, ended = (
        local_days(data.events[name], data.settings.timezone) for name in ("start_utc", "end_utc")
    )
    return data.events[(began <= last) & (ended >= first)]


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
