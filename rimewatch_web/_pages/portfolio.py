"""The farms of a portfolio, ranked and added up."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass
class Portfolio:
    ranking: list[dict[str, Any]]
    cost_kwh: float
    money: dict[str, float]
    """By currency, of the farms that have a price. Currencies are never added to each other."""
    unpriced: list[str]
    unknown: list[str]
    """The farms that are in no total."""


def portfolio_of(farms: Sequence[dict[str, Any]]) -> Portfolio:
    def cost_kwh(farm: dict[str, Any]) -> float:
        totals = farm.get("totals")
        return totals.farm["cost_of_ice_kwh"] if totals else float("nan")

    known = [farm for farm in farms if pd.notna(cost_kwh(farm))]
    money: dict[str, float] = {}
    unpriced = []
    for farm in known:
        totals = farm["totals"]
        if pd.isna(totals.farm["cost_of_ice_money"]):
            unpriced.append(farm["settings"].name)
        else:
            before = money.get(totals.currency, 0)
            money[totals.currency] = before + totals.farm["cost_of_ice_money"]
    return Portfolio(
        ranking=sorted(known, key=cost_kwh, reverse=True),
        cost_kwh=sum(map(cost_kwh, known)) if known else float("nan"),
        money=money,
        unpriced=unpriced,
        unknown=[farm["served"].folder.name for farm in farms if pd.isna(cost_kwh(farm))],
    )
