"""The farms of a portfolio, ranked and added up. The owner's report and the pages share this."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.report._statements.contents import records

_MONEY = ["loss_money", "cost_of_ice_money"]
#: A sum of these that left out a farm would not go with the loss beside it.
_OF_ALL_OR_NONE = ["loss_high_kwh", "cost_of_ice_high_kwh", "t19_loss_kwh"]
_NEEDED = """expected_kwh loss_kwh cost_of_ice_kwh heating_kwh known_hours coverage_pct
    service_hours""".split()


@dataclass
class Portfolio:
    """Farms are given by their keys. A figure that is unknown is None."""

    figures: dict[str, Any]
    """As one farm's. It has money only if all ranked farms have a price in the same currency."""
    money_by_currency: dict[str, dict[str, float | None]]
    """``loss_money`` and ``cost_of_ice_money`` of the farms that have a price."""
    ranking: list[str]
    """The farms whose cost of ice is known, the highest in kWh first."""
    unpriced: list[str]
    """The ranked farms that are in no sum of money."""
    unknown: list[str]
    """The farms whose loss is unknown."""


def add_up(farms: Mapping[str, Mapping[str, Any]]) -> Portfolio:
    """Each farm has the keys of a statement's ``figures``, or none if it could not be read.

    ``service_hours`` may stand beside them: the turbine-hours of the period, which weight the
    coverage. Without them, one farm with no data leaves the whole coverage unknown.
    """
    given = pd.DataFrame([dict(own) for own in farms.values()], index=list(farms))
    currencies = given.reindex(columns=["currency"])["currency"]
    names = dict.fromkeys([*given.columns, *_NEEDED, *_MONEY, *_OF_ALL_OR_NONE])
    table = given.reindex(columns=[name for name in names if name != "currency"]).astype(float)
    known = table[table["cost_of_ice_kwh"].notna()]
    priced = known[known["cost_of_ice_money"].notna() & currencies[known.index].notna()]
    money = priced[_MONEY].groupby(currencies).sum(min_count=1)
    used = money.index if len(money) else currencies.dropna().unique()
    total = _energy_and_time(table, known)
    total[_MONEY] = money.iloc[0] if len(money) == 1 and len(priced) == len(known) else np.nan
    return Portfolio(
        figures=records(total.to_frame().T)[0] | {"currency": used[0] if len(used) == 1 else None},
        money_by_currency=dict(zip(money.index, records(money), strict=True)),
        ranking=list(known.sort_values("cost_of_ice_kwh", ascending=False, kind="stable").index),
        unpriced=list(known.index.drop(priced.index)),
        unknown=list(table.index.drop(known.index)),
    )


def _energy_and_time(table: pd.DataFrame, known: pd.DataFrame) -> pd.Series:
    """Intervals are added end to end, as a farm's turbines' are: farms may share their weather."""
    summed = table.filter(regex="_(kwh|hours)$").drop(columns="service_hours")
    total = summed.sum(min_count=1).reindex(table.columns.drop("service_hours"))
    total["heating_kwh"] = known["heating_kwh"].sum(min_count=1)
    total[_OF_ALL_OR_NONE] = known[_OF_ALL_OR_NONE].sum(min_count=1, skipna=False)
    expected_kwh = known["expected_kwh"].sum() or np.nan
    total["loss_pct"] = 100 * total["loss_kwh"] / expected_kwh
    total["cost_of_ice_pct"] = 100 * total["cost_of_ice_kwh"] / expected_kwh
    coverage_pct = table["coverage_pct"]
    implied_h = 100 * table["known_hours"] / coverage_pct.where(coverage_pct > 0)
    # A farm that has never had data has no turbines, so nobody knows how much is missing.
    service_h = table["service_hours"].replace(0, np.nan).fillna(implied_h)
    total["coverage_pct"] = (coverage_pct * service_h).sum() / (
        service_h.sum(skipna=False) or np.nan
    )
    return total
