"""The loss in money."""

import pandas as pd

from rimewatch.losses._intervals.money import daily_money
from warehouse._db.runs import Run
from warehouse._db.store import Warehouse
from warehouse._db.tables import Money
from warehouse._models.settings_log import changed_settings
from warehouse._results.restatements import changed_days, store_restatements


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


def reprice(run: Run, has_scored: bool) -> bool:
    """Work the money out anew, and restate what only a price has changed. True if one has."""
    warehouse = run.warehouse
    method = run.settings.detection.method
    flat = run.settings.losses.price_per_mwh
    prices_key = warehouse.value("SELECT bit_xor(hash(timestamp, price_per_mwh)) FROM prices")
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
    counts = (new["loss_kwh"] != 0) & ((new["run_id"] != run.run_id) | old["loss_money"].notna())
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
