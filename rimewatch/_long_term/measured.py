"""The farm's measured days, on a scale that does not change when turbines come or go."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch.losses._totals.cost import heating_cost_kwh
from rimewatch.losses._totals.periods import TOTALS, cold_mostly_unknown, with_shares
from rimewatch.settings import SiteSettings

_Z_90 = 1.645
#: Taken for the measured loss's relative error where its interval is wider, or has no upper end.
_LARGEST_ERROR = 0.4


@dataclass(frozen=True)
class Measured:
    days: pd.DataFrame
    """By day. ``known`` is the share of it that some turbine judged. ``energy_kwh`` and
    ``cost_kwh`` are what today's whole farm would have had in that share. ``cold`` is the share of
    that time that was cold at the turbines."""
    error: float = 0
    """The standard error of the summed cost, as a share of it."""
    heated_from: pd.Timestamp | None = None


def measured_days(daily: pd.DataFrame, site: SiteSettings) -> Measured:
    """From each turbine's daily totals. The turbines that were judged stand for the others."""
    is_blind = cold_mostly_unknown(daily) & (daily["loss_kwh"] == 0)
    rows = daily[daily["loss_kwh"].notna() & (daily["known_hours"] > 0) & ~is_blind]
    known = (rows["known_hours"] / 24).clip(upper=1)
    # Where power is missing, the expected energy is there, and no loss could be found in it.
    energy_kwh = (rows["expected_kwh"] - rows["unknown_kwh"].fillna(0).clip(lower=0)).clip(lower=0)
    sizes = energy_kwh.groupby(rows["turbine_id"]).max()
    heating_kwh = heating_cost_kwh(rows)
    sums = (
        pd.DataFrame(
            {
                "size": rows["turbine_id"].map(sizes).astype(float) * known,
                "energy_kwh": energy_kwh,
                "cost_kwh": rows["loss_kwh"] + heating_kwh,
                "cold_hours": (rows["cold_hours"] - rows["cold_unknown_hours"]).astype(float),
                "known_hours": rows["known_hours"],
            }
        )
        .groupby(rows["day"])
        .sum(min_count=1)
    )
    sums = sums[sums["size"] > 0]
    if sums.empty:
        return Measured(pd.DataFrame(columns=["known", "energy_kwh", "cost_kwh", "cold"]))
    last = sums.index.max().date()
    standing = [name for name in sizes.index if (site.turbine(name).retired or last) >= last]
    share = known.groupby(rows["day"]).max().loc[sums.index]
    scale = share * (sizes[standing].sum() or sizes.sum()) / sums["size"]
    days = pd.DataFrame(
        {
            "known": share,
            "energy_kwh": sums["energy_kwh"] * scale,
            "cost_kwh": sums["cost_kwh"] * scale,
            "cold": (sums["cold_hours"] / sums["known_hours"]).clip(0, 1),
        }
    )
    heated = rows["day"][heating_kwh != 0]
    return Measured(days, _error(rows, site), heated.min() if len(heated) else None)


def _error(rows: pd.DataFrame, site: SiteSettings) -> float:
    total = with_shares(rows[TOTALS].astype(float).sum().to_frame().T, site).iloc[0]
    if not total["cost_of_ice_kwh"] > 0:
        return 0.0
    width_kwh = total["cost_of_ice_high_kwh"] - total["cost_of_ice_low_kwh"]
    return float(np.fmin(width_kwh / (2 * _Z_90 * total["cost_of_ice_kwh"]), _LARGEST_ERROR))
