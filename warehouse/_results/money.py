"""The loss and the heating in money."""

import pandas as pd

from rimewatch.losses._intervals.money import daily_money
from rimewatch.losses._totals.cost import heating_at_flat_price, heating_cost_kwh
from warehouse._db.runs import Run
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse
from warehouse._db.tables import Money
from warehouse._models.settings_log import changed_settings
from warehouse._results.restatements import changed_days, store_restatements

ALL_DAYS = pd.Timestamp("1800", tz="UTC")
_PRICES_KEY = (
    "SELECT coalesce(md5(string_agg(concat_ws(' ', epoch(timestamp), interval_s, price_per_mwh), "
    "',' ORDER BY timestamp)), '') FROM prices"
)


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
        return pd.Series(heating_at_flat_price(daily, flat), daily.index)
    heated = warehouse.frame(sql("heating_costs"), method=method)
    prices = warehouse.frame("FROM prices ORDER BY timestamp")
    money = daily_money(heated, prices, flat, warehouse.site.settings.timezone)
    by_day = daily[["turbine_id", "day"]].merge(money, how="left")["loss_money"]
    return by_day.set_axis(daily.index).where(is_heated, 0)


def reprice(run: Run, scored_since: pd.Timestamp | None) -> bool:
    """Work the money out anew, and restate what only a price has changed. True if one has.

    While the prices stay, only the days from the midnight ``scored_since`` need it, if any.
    """
    warehouse = run.warehouse
    method = run.settings.detection.method
    flat = run.settings.losses.price_per_mwh
    prices_key = warehouse.value(_PRICES_KEY)
    state = warehouse.state
    old_flat = state.price_per_mwh
    old_key = state.prices_key
    state.sqlmodel_update({"price_per_mwh": flat, "prices_key": prices_key})
    if old_key is None or (old_flat, old_key) == (flat, prices_key):
        if old_key is None:
            _store_money(run, bool(prices_key), ALL_DAYS)
        elif scored_since and prices_key:
            _store_money(run, True, scored_since)
        return False
    old = priced_daily(warehouse, method, old_flat)
    _store_money(run, bool(prices_key), ALL_DAYS)
    new = priced_daily(warehouse, method, flat)
    # A day that this run has scored counts only if it was there before.
    counts = (new["loss_kwh"] != 0) & ((new["run_id"] != run.run_id) | old["loss_money"].notna())
    changed = changed_days(old[counts], new[counts], ["loss_money"])
    by = changed_settings(warehouse) if old_flat != flat else state.priced_by
    store_restatements(run, changed, reason="a price", changed_by=by)
    return True


def _store_money(run: Run, has_prices: bool, since: pd.Timestamp) -> None:
    warehouse = run.warehouse
    first_day = since.tz_convert(run.settings.timezone).date()
    warehouse.execute("DELETE FROM money WHERE day >= $first_day", first_day=first_day)
    if has_prices:
        lossy = warehouse.frame(
            "SELECT turbine_id, timestamp, interval_s, loss_kwh FROM intervals "
            "WHERE method = $method AND loss_kwh != 0 AND timestamp >= $since",
            method=run.settings.detection.method,
            since=since,
        )
        prices = warehouse.frame("FROM prices ORDER BY timestamp")
        flat = run.settings.losses.price_per_mwh
        warehouse.append(Money, daily_money(lossy, prices, flat, run.settings.timezone))
