"""Hours and lost energy by category, and the availability that follows from them."""

import numpy as np
import pandas as pd

from rimewatch.losses._intervals.categories import CATEGORIES, NO_INFORMATION, UNCLASSIFIED
from rimewatch.losses._totals.parts import CATEGORY, ICED_CATEGORY
from rimewatch.settings._groups.availability import AvailabilitySettings

_UNAVAILABLE = ["planned corrective action", "forced outage", "suspended", UNCLASSIFIED]
_EXCLUDED = ["force majeure", NO_INFORMATION]
_FIGURES = ["hours", "lost_kwh", "ice_hours", "ice_kwh"]
_ROUNDING_H = 1e-6


def by_category(parts: pd.DataFrame, service_hours: pd.Series) -> pd.DataFrame:
    """By the index of ``service_hours`` and by category. Time with no row has no information."""
    keys = list(service_hours.index.names)
    parts = parts[parts["split"].isin([CATEGORY, ICED_CATEGORY])]
    iced = parts["split"] == ICED_CATEGORY
    parts = parts.assign(
        category=parts["part"],
        ice_hours=parts["hours"].where(iced, 0),
        ice_kwh=parts["lost_kwh"].where(iced, 0),
    )
    missing = service_hours.sub(parts.groupby(keys)["hours"].sum(), fill_value=0)
    gaps = missing[missing > _ROUNDING_H].rename("hours").reset_index()
    gaps = gaps.assign(category=NO_INFORMATION, lost_kwh=np.nan, ice_hours=0.0, ice_kwh=0.0)
    both = pd.concat([frame[[*keys, "category", *_FIGURES]] for frame in (parts, gaps)])
    table = both.groupby([*keys, "category"]).sum(min_count=1).reset_index()
    table["place"] = table["category"].map(CATEGORIES.index)
    return table.sort_values([*keys, "place"], ignore_index=True).drop(columns="place")


def availability(
    categories: pd.DataFrame, actual_kwh: pd.Series, contract: AvailabilitySettings
) -> pd.DataFrame:
    """By the index of ``actual_kwh``: the share of the counted time, and of the counted energy,
    that was not lost while the turbine was unavailable."""
    return availability_pct(counted_and_down(categories, actual_kwh, contract))


def counted_and_down(
    categories: pd.DataFrame, actual_kwh: pd.Series, contract: AvailabilitySettings
) -> pd.DataFrame:
    """The hours and the energy behind those shares, which can be added across contracts."""
    name = categories["category"]
    counts_as = np.select(
        [name == "scheduled maintenance", name.isin(_UNAVAILABLE), name.isin(_EXCLUDED)],
        [contract.scheduled_maintenance, "unavailable", "excluded"],
        "available",
    )
    # An iced rotor that turns is available by time, whatever the contract says of its energy.
    turning_h = categories["ice_hours"].where(name == "partial performance", 0)
    stopped_h = categories["ice_hours"] - turning_h
    other_h = categories["hours"] - stopped_h
    other_kwh = categories["lost_kwh"].fillna(0) - categories["ice_kwh"].fillna(0)
    keys = [categories[key] for key in actual_kwh.index.names]

    def total(other: pd.Series, ice: pd.Series, *kinds: str) -> pd.Series:
        chosen = other * np.isin(counts_as, kinds) + ice.fillna(0) * (contract.ice in kinds)
        return chosen.groupby(keys).sum().reindex(actual_kwh.index)

    counted_kwh = actual_kwh + total(other_kwh, categories["ice_kwh"], "available", "unavailable")
    return pd.DataFrame(
        {
            "counted_h": total(other_h, stopped_h, "available", "unavailable"),
            "down_h": total(other_h, stopped_h, "unavailable"),
            "counted_kwh": counted_kwh,
            "down_kwh": total(other_kwh, categories["ice_kwh"], "unavailable"),
        }
    )


def availability_pct(sums: pd.DataFrame) -> pd.DataFrame:
    counted = sums.where(sums > 0)
    return pd.DataFrame(
        {
            "time_availability_pct": 100 - 100 * sums["down_h"] / counted["counted_h"],
            "production_availability_pct": 100 - 100 * sums["down_kwh"] / counted["counted_kwh"],
        }
    )
