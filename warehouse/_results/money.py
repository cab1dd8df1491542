"""The loss and the heating in money."""

import pandas as pd

from rimewatch.losses._intervals.money import daily_money
from rimewatch.losses._totals.cost import heating_at_flat_price, heating_cost_kwh
from warehouse._db.runs import Run
from warehouse._db.store import Warehouse
from warehouse._db.tables import Money
from warehouse._models.settings_log import changed_settings
from warehouse._results.costs import with_costs
from warehouse._results.restatements import changed_days, store_restatements

_PRICES_KEY = (
    "SELECT md5(string_agg(concat_ws(' ', epoch(timestamp), interval_s, price_per_mwh), ',' "
    "ORDER BY timestamp)) FROM prices"
)
#: What earlier releases stored. An even number of equal prices cancels out in it.
_OLD_PRICES_KEY = "SELECT bit_xor(hash(timestamp, price_per_mwh)) FROM prices"


def priced_daily(
    warehouse: Warehouse, method: str, flat: float | None, is_chosen: bool = True
) -> pd.DataFrame:
    """A method's daily totals with their money. Only the chosen one has prices by time."""
    return warehouse.frame(
        "SELECT daily.*, if($is_chosen AND EXISTS (FROM money), if(money.day IS NULL, 0 * loss_kwh,"
        " loss_money), loss_kwh / 1000 * $flat::DOUBLE) AS loss_money FROM daily "
        "LEFT JOIN money USING (turbine_id, day) WHERE method = $method ORDER BY turbine_id, day",
        method=method,
        flat=flat,
        is_chosen=is_chosen,
    )


def heating_money(
    warehouse: Warehouse, daily: pd.DataFrame, method: str, flat: float | None, is_chosen: bool
) -> pd.Series:
    """For each of a method's days, the cost of its heating, priced as its loss is."""
    is_heated = heating_cost_kwh(daily) != 0
    if not (is_chosen and is_heated.any() and warehouse.value("SELECT EXISTS (FROM prices)")):
        return heating_at_flat_price(daily, flat)
    query = (
        "SELECT turbine_id, timestamp, interval_s, heating_cost_kwh AS loss_kwh "
        "FROM heating_costs WHERE method = $method AND heating_cost_kwh != 0"
    )
    heated = warehouse.frame(with_costs(query), method=method)
    prices = warehouse.frame("FROM prices ORDER BY timestamp")
    money = daily_money(heated, prices, flat, warehouse.site.settings.timezone)
    by_day = daily[["turbine_id", "day"]].merge(money, how="left")["loss_money"]
    return by_day.set_axis(daily.index).where(is_heated, 0)


def reprice(run: Run, has_scored: bool) -> bool:
    """Work the money out anew, and restate what only a price has changed. True if one has."""
    warehouse = run.warehouse
    method = run.settings.detection.method
    flat = run.settings.losses.price_per_mwh
    prices_key = warehouse.value(_PRICES_KEY)
    key = f"{flat} {prices_key}"
    earlier = warehouse.recall("pricing")
    warehouse.remember("pricing", key)
    if earlier is None or earlier == key:
        if earlier is None or (has_scored and prices_key):
            _store_money(run, has_prices=bool(prices_key))
        return False
    old_flat = earlier.split()[0]
    old = priced_daily(warehouse, method, None if old_flat == "None" else float(old_flat))
    _store_money(run, has_prices=bool(prices_key))
    new = priced_daily(warehouse, method, flat)
    # A day that this run has scored counts only if it was there before.
    # If only the kind of key is new, its money has changed with its loss and not by a price.
    has_new_prices = earlier != f"{flat} {warehouse.value(_OLD_PRICES_KEY)}"
    was_priced = old["loss_money"].notna() & has_new_prices
    counts = (new["loss_kwh"] != 0) & ((new["run_id"] != run.run_id) | was_priced)
    changed = changed_days(old[counts], new[counts], ["loss_money"])
    by = changed_settings(warehouse) if old_flat != str(flat) else warehouse.recall("priced_by")
    store_restatements(run, changed, reason="a price", changed_by=by)
    return True


def _store_money(run: Run, has_prices: bool) -> None:
    warehouse = run.warehouse
    warehouse.execute("DELETE FROM money")
    if has_prices:
        lossy = warehouse.frame(
            "SELECT turbine_id, timestamp, interval_s, loss_kwh FROM intervals "
            "WHERE method = $method AND loss_kwh != 0",
            method=run.settings.detection.method,
        )
        prices = warehouse.frame("FROM prices ORDER BY timestamp")
        flat = run.settings.losses.price_per_mwh
        warehouse.append(Money, daily_money(lossy, prices, flat, run.settings.timezone))
