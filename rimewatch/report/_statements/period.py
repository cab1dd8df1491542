"""The figures of any period of days. Every page, statement and workbook takes them from here."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from rimewatch.losses._intervals.money import summed_money
from rimewatch.losses._totals.caution import find_cautions, for_farm
from rimewatch.losses._totals.cost import COST_FIGURES
from rimewatch.losses._totals.periods import (
    ATTRIBUTED,
    CAUSE_TOTALS,
    TOTALS,
    period_start,
    service_hours,
    with_shares,
)
from rimewatch.report._statements.terms import Terms
from rimewatch.series import values
from rimewatch.settings import SiteSettings

_SUMMED = [
    "expected_kwh",
    "actual_kwh",
    "loss_kwh",
    "loss_low_kwh",
    "loss_high_kwh",
    "icing_hours",
    "known_hours",
    *CAUSE_TOTALS,
    *ATTRIBUTED,
    "heating_kwh",
    "t19_loss_kwh",
    "loss_money",
    *COST_FIGURES,
]
_MONEY = ["loss_money", "cost_of_ice_money"]
_UPPER_ENDS = ["loss_high_kwh", "cost_of_ice_high_kwh"]
#: Under the first, coverage is worth a caution. Under the second, no loss found proves nothing.
GOOD_COVERAGE_PCT = 90
_LEAST_COVERAGE_PCT = 50
_HIGH_PLACEBO_PCT = 0.3
#: A season has had a winter once its turbines have seen this much frost, or any loss.
_WINTER_H = 48
_LEAST_SEASON_DAYS = 14


@dataclass
class PeriodTotals:
    turbines: pd.DataFrame
    farm: pd.Series
    service_hours: pd.Series
    currency: str | None
    """None if its months differ in that."""


def period_totals(days: pd.DataFrame, terms: Terms, first: date, last: date) -> PeriodTotals:
    """``days`` may reach beyond the period."""
    site = terms.settings
    days = days_within(days, first, last)
    places, present = pd.factorize(days["turbine_id"])
    hours = _hours_in_service(terms, present, first, last)
    by_turbine = pd.Series(places, days.index)
    table = days.reindex(columns=[*TOTALS, "t19_loss_kwh"]).groupby(by_turbine).sum(min_count=1)
    if "loss_money" in days:
        table = table.assign(**summed_money(days, [by_turbine]))
    table = with_shares(table.set_axis(present).reindex(hours.index), site)
    known_h = np.nan_to_num(values(table, "known_hours"))
    table["coverage_pct"] = np.minimum(100 * known_h / hours.to_numpy(), 100)
    currency = _currency(days, site)
    if currency is None:
        table[_MONEY] = np.nan
    farm = added_up(table)
    farm["coverage_pct"] = min(100 * known_h.sum() / max(hours.sum(), 1), 100)
    unproven = (table["coverage_pct"] < _LEAST_COVERAGE_PCT) & (table["loss_kwh"] == 0)
    if unproven.any():
        table.loc[unproven, _UPPER_ENDS] = np.nan
    if farm["coverage_pct"] < _LEAST_COVERAGE_PCT and farm["loss_kwh"] == 0:
        farm[_UPPER_ENDS] = np.nan
    return PeriodTotals(table.reset_index(), farm, hours, currency)


def coverage(days: pd.DataFrame, terms: Terms, first: date, last: date) -> pd.Series:
    """Each turbine's ``coverage_pct`` alone."""
    days = days_within(days[["turbine_id", "day", "known_hours"]], first, last)
    known_h = days.groupby("turbine_id")["known_hours"].sum()
    hours = _hours_in_service(terms, known_h.index, first, last)
    return (100 * known_h.reindex(hours.index, fill_value=0) / hours).clip(upper=100)


def days_within(days: pd.DataFrame, first: date, last: date) -> pd.DataFrame:
    day = days["day"].to_numpy("datetime64[s]")
    is_within = (day >= np.datetime64(first, "s")) & (day <= np.datetime64(last, "s"))
    return days if is_within.all() else days[is_within]


def _hours_in_service(terms: Terms, present: pd.Index, first: date, last: date) -> pd.Series:
    """Unless its days are stated, a turbine counts from its first data on.

    The farm's first turbines count for the whole period, so that it shows if the data only
    touches that.
    """
    names = pd.Index(sorted({*terms.first_days, *present}), dtype="str", name="turbine_id")
    founded = min(terms.first_days.values(), default="")
    own_first = [terms.first_days.get(name, founded) for name in names]
    since = [
        day if day > founded and not terms.settings.turbine(name).commissioned else first
        for name, day in zip(names, own_first, strict=True)
    ]
    begins = np.maximum(np.array(since, "datetime64[D]"), np.datetime64(first, "D"))
    ends = np.full(len(names), np.datetime64(last, "D") + 1)
    hours = pd.Series(service_hours(names.to_series(), begins, ends, terms.settings), names)
    return hours[(hours > 0) | names.isin(present)].clip(lower=1)


def _currency(days: pd.DataFrame, site: SiteSettings) -> str | None:
    if "currency" not in days or days.empty:
        return site.losses.currency
    if days["currency"].nunique(dropna=False) == 1:
        return str(days["currency"].iloc[0])
    is_priced = days[["loss_money", "heating_money"]].fillna(0).any(axis="columns")
    used = days["currency"][is_priced].unique() if is_priced.any() else days["currency"][-1:]
    return str(next(iter(used))) if len(used) == 1 else None


def added_up(rows: pd.DataFrame) -> pd.Series:
    """Turbines' intervals are added end to end, which is on the safe side: they share their
    weather."""
    parts = {name: values(rows, name) for name in _SUMMED}
    is_known = ~np.isnan(parts["loss_kwh"])
    # A turbine whose loss is unknown is not in the whole cost, so nor is its heating in the parts.
    parts["heating_kwh"] = parts["heating_kwh"][is_known]
    total = {name: np.nan if np.isnan(own).all() else np.nansum(own) for name, own in parts.items()}
    # One turbine with no price, or no upper end, leaves the farm with none.
    for name in (*_MONEY, *_UPPER_ENDS):
        if np.isnan(parts[name][is_known]).any():
            total[name] = np.nan
    expected_kwh = total["expected_kwh"] if total["expected_kwh"] > 0 else np.nan
    total["loss_pct"] = 100 * total["loss_kwh"] / expected_kwh
    total["cost_of_ice_pct"] = 100 * total["cost_of_ice_kwh"] / expected_kwh
    return pd.Series(total)


def turbine_cautions(days: pd.DataFrame, events: pd.DataFrame, terms: Terms) -> pd.DataFrame:
    """Of these days, and of the events that touch them."""
    present = set(days["turbine_id"].unique())
    figures = {name: own for name, own in terms.warm_figures.items() if name in present}
    return find_cautions(days, events, days["stops_recorded"].to_numpy(dtype=bool), figures)


def period_cautions(totals: PeriodTotals, by_turbine: pd.DataFrame, terms: Terms) -> list[str]:
    """In words."""
    texts = for_farm(by_turbine)
    if (coverage_pct := totals.farm["coverage_pct"]) < GOOD_COVERAGE_PCT:
        texts.append(
            f"The loss is known for only {coverage_pct:.1f} % of the period. Ice in the rest is "
            "not counted, and is not in the interval."
        )
    if totals.currency is None:
        texts.append(
            "The period's months are in different currencies, so its money is not added up."
        )
    placebo = placebo_pct(totals, terms)
    if len(high := placebo[placebo > _HIGH_PLACEBO_PCT]):
        texts.append(
            f"The placebo of {', '.join(high.index[:5])}{' and others' * (len(high) > 5)} is high: "
            f"in warm weather, the method would call up to {high.max():.1f} % of the production "
            "lost to ice. As much of the cold weather's production may be counted wrongly."
        )
    return texts


def placebo_pct(totals: PeriodTotals, terms: Terms) -> pd.Series:
    names = totals.service_hours.index
    return pd.Series(
        [terms.warm_figures.get(name, {}).get("placebo_pct") for name in names], names, float
    )


def seasons(days: pd.DataFrame, site: SiteSettings) -> pd.DataFrame:
    """Each one's ``first`` and ``last`` day with data, by its start. The latest comes first."""
    start = period_start(days["day"].to_numpy(dtype="datetime64[D]"), "season", site)
    grouped = days.groupby(start.astype("datetime64[s]"))
    cold_h = grouped["cold_hours"].sum() / grouped["turbine_id"].nunique()
    table = pd.DataFrame(
        {
            "first": grouped["day"].min().dt.date,
            "last": grouped["day"].max().dt.date,
            "is_winter": (cold_h >= _WINTER_H) | (grouped["loss_kwh"].sum() > 0),
            "is_more_than_a_start": grouped["day"].nunique() >= _LEAST_SEASON_DAYS,
        }
    )
    return table[::-1]


def latest_winter(days: pd.DataFrame, site: SiteSettings) -> tuple[date, date]:
    """The days with data of the latest season that has had a winter."""
    found = seasons(days, site)
    choices = (found[found["is_winter"]], found[found["is_more_than_a_start"]], found)
    lead = next(own for own in choices if len(own)).iloc[0]
    return lead["first"], lead["last"]
