"""The whole cost of ice: the loss, the shortfall while heating, and what the heater drew."""

import numpy as np
import pandas as pd

from rimewatch.series import Table, values

#: Each figure of the whole cost, and the figure of the loss that it equals without a heater.
COST_FIGURES = {
    "cost_of_ice_kwh": "loss_kwh",
    "cost_of_ice_low_kwh": "loss_low_kwh",
    "cost_of_ice_high_kwh": "loss_high_kwh",
    "cost_of_ice_pct": "loss_pct",
    "cost_of_ice_money": "loss_money",
}
#: The parts of the whole cost, and what people call them.
COST_PARTS = {
    "loss_kwh": "Lost to ice",
    "heating_loss_kwh": "Lost while heating",
    "heating_kwh": "Drawn by the heating",
}
_HEATING = ["heating_loss_kwh", "heating_kwh"]
#: The shortfall while heating has no error terms of its own. It rests on the same reference as the
#: loss, so it is given about the 90 % margin that a loss has on tidy data. Consumption is measured.
_HEATING_MARGIN = 0.15


def heating_cost_kwh(totals: Table) -> np.ndarray:
    """An absent heater costs nothing."""
    parts = [np.nan_to_num(values(totals, name)) for name in _HEATING if name in totals]
    return sum(parts, np.zeros(len(totals)))


def has_heating(totals: pd.DataFrame | pd.Series) -> bool:
    """Whether the whole cost has parts worth showing, in a table of totals or in one row."""
    parts = [np.asarray(totals.get(name, 0), dtype=float) for name in _HEATING]
    return any(np.nan_to_num(part).any() for part in parts)


def heating_at_flat_price(totals: pd.DataFrame, price_per_mwh: float | None) -> np.ndarray:
    kwh = heating_cost_kwh(totals)
    return np.where(kwh == 0, 0, kwh / 1000 * (np.nan if price_per_mwh is None else price_per_mwh))


def cost_kwh(totals: pd.DataFrame) -> np.ndarray:
    return values(totals, "loss_kwh") + heating_cost_kwh(totals)


def cost_money(totals: Table, heating_money: np.ndarray) -> np.ndarray:
    """A loss of nothing needs no price, where the heating has one."""
    is_only_heating = (values(totals, "loss_kwh") == 0) & (heating_money != 0)
    return np.where(is_only_heating, 0, values(totals, "loss_money")) + heating_money


def cost_figures(totals: Table, heating_money: np.ndarray) -> dict[str, np.ndarray]:
    """``COST_FIGURES``, from totals that have the loss's own."""
    loss = values(totals, "loss_kwh")
    loss_low = values(totals, "loss_low_kwh")
    loss_high = values(totals, "loss_high_kwh")
    expected = values(totals, "expected_kwh")
    heating = heating_cost_kwh(totals)
    cost = loss + heating
    margin = _HEATING_MARGIN * np.nan_to_num(values(totals, "heating_loss_kwh"))
    low = cost - np.hypot(loss - loss_low, margin)
    high = cost + np.hypot(loss_high - loss, margin)
    return {
        "cost_of_ice_kwh": cost,
        "cost_of_ice_low_kwh": np.where(heating != 0, low, loss_low),
        "cost_of_ice_high_kwh": np.where(heating != 0, high, loss_high),
        "cost_of_ice_pct": 100 * cost / np.where(expected > 0, expected, np.nan),
        "cost_of_ice_money": cost_money(totals, heating_money),
    }


def or_the_loss(table: pd.DataFrame) -> pd.DataFrame:
    """A table that an earlier release made has no whole cost. There the loss stands for it."""
    absent = {
        age + cost: table[age + loss]
        for cost, loss in COST_FIGURES.items()
        for age in ("", "old_", "new_")
        if age + loss in table and age + cost not in table
    }
    return table.assign(**absent)
