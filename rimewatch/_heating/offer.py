"""What a stated heating system would have saved on unheated turbines, and its payback."""

import numpy as np
import pandas as pd

from rimewatch._heating.period import Figures
from rimewatch.settings._groups.heating import HeatingSettings

_DAYS_PER_YEAR = 365
_ENDS = {"": "loss_kwh", "_low": "loss_low_kwh", "_high": "loss_high_kwh"}


def offer_of(
    turbines: pd.DataFrame, days: pd.DataFrame, flat_price: float | None, system: HeatingSettings
) -> Figures | None:
    """From the unheated turbines' totals of a period and their days in it.

    None if no loss is known. A year has each day of the calendar once: one that the period has
    twice counts half, and one that it lacks counts as free of ice.
    """
    turbines = turbines[turbines["loss_kwh"].notna()]
    days = days[days["turbine_id"].isin(turbines["turbine_id"]) & days["loss_kwh"].notna()]
    if days.empty:
        return None
    count = len(turbines)
    total = turbines[[*_ENDS.values(), "icing_hours", "loss_money"]].sum(skipna=False)
    date = 100 * days["day"].dt.month + days["day"].dt.day
    weight = 1 / days.groupby([days["turbine_id"], date])["day"].transform("size")
    efficiency = (system.efficiency_pct or np.nan) / 100
    heater_kw = np.nan if system.heater_kw is None else system.heater_kw
    cost = count * (np.nan if system.cost_per_turbine is None else system.cost_per_turbine)
    has_loss = total["loss_kwh"] > 0
    per_kwh = total["loss_money"] / total["loss_kwh"] if has_loss else (flat_price or np.nan) / 1000
    yearly_share = (weight * days["loss_kwh"]).sum() / total["loss_kwh"] if has_loss else 1
    yearly_drawn_kwh = np.nan_to_num(heater_kw) * (weight * days["icing_hours"]).sum()
    figures = {
        "turbines": list(turbines["turbine_id"]),
        "efficiency_pct": system.efficiency_pct,
        "heater_kw": system.heater_kw,
        "cost_money": cost,
        "upkeep_money": count * system.upkeep_per_year,
        "years": len(days) / count / _DAYS_PER_YEAR,
        "year_covered_pct": min(100 * weight.sum() / count / _DAYS_PER_YEAR, 100),
        "icing_hours": total["icing_hours"],
        "heating_kwh": heater_kw * total["icing_hours"],
    }
    for end, name in _ENDS.items():
        saved_kwh = efficiency * total[name]
        yearly = per_kwh * (yearly_share * saved_kwh - yearly_drawn_kwh) - figures["upkeep_money"]
        # The least saving gives the longest payback.
        opposite = {"": "", "_low": "_high", "_high": "_low"}[end]
        figures |= {
            name: total[name],
            f"saved{end}_kwh": saved_kwh,
            f"net_saved{end}_kwh": saved_kwh - figures["heating_kwh"],
            f"yearly{end}_money": yearly,
            f"payback{opposite}_years": cost / yearly if yearly > 0 else np.nan,
        }
    is_known = not np.isnan(figures["yearly_money"] + cost)
    return figures | {"pays_back": bool(figures["yearly_money"] > 0) if is_known else None}
