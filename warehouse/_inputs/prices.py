"""Prices by time, and the loss in money."""

import numpy as np
import pandas as pd

from rimewatch.losses._intervals.money import daily_money
from warehouse._db.runs import Run
from warehouse._db.store import Warehouse, now
from warehouse._db.tables import RESTATED, Money, Price, Restatement
from warehouse._models.settings_log import changed_settings
from warehouse._results import changes

_HOUR = pd.Timedelta(hours=1)


def store_prices(run: Run, prices: pd.DataFrame, file_id: int) -> None:
    """They replace the stored ones that begin within them. Only negative ones bear on causes."""
    if prices.empty:
        return
    warehouse = run.warehouse
    with warehouse.offering(prices):
        old = warehouse.frame(
            "DELETE FROM prices WHERE timestamp IN (SELECT own.timestamp FROM prices AS own "
            "ASOF JOIN offered ON own.timestamp >= offered.timestamp "
            "WHERE own.timestamp < offered.timestamp + to_seconds(offered.interval_s)) RETURNING *"
        )
    warehouse.append(Price, prices, file_id=file_id)
    negative = pd.concat([own["timestamp"][own["price_per_mwh"] < 0] for own in (old, prices)])
    if len(negative):
        changes.record_everywhere(run, "prices", negative.min(), negative.max() + _HOUR)
    warehouse.remember("priced_by", run.changed_by or "")


def read_prices(
    warehouse: Warehouse, start: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame | None:
    query = "FROM prices WHERE timestamp BETWEEN $start AND $end ORDER BY timestamp"
    prices = warehouse.frame(query, start=start - _HOUR, end=end + _HOUR)
    return prices if len(prices) else None


def priced_daily(warehouse: Warehouse, method: str, flat: float | None) -> pd.DataFrame:
    """The chosen method's daily totals, with their money as it was last worked out."""
    return warehouse.frame(
        "SELECT daily.*, if(EXISTS (FROM money), if(money.day IS NULL, 0 * loss_kwh, loss_money), "
        "loss_kwh / 1000 * $flat::DOUBLE) AS loss_money FROM daily "
        "LEFT JOIN money USING (turbine_id, day) WHERE method = $method ORDER BY turbine_id, day",
        method=method,
        flat=flat,
    )


def reprice(run: Run, has_scored: bool) -> bool:
    """Work the money out anew, and restate what only a price has changed. True if one has."""
    warehouse = run.warehouse
    settings = run.settings
    flat = settings.losses.price_per_mwh
    prices_key = warehouse.value("SELECT bit_xor(hash(timestamp, price_per_mwh)) FROM prices")
    key = f"{flat} {prices_key}"
    earlier = warehouse.recall("pricing")
    if earlier == key and not (has_scored and prices_key):
        return False
    warehouse.remember("pricing", key)
    method = settings.detection.method
    old_flat = (earlier or key).split()[0]
    differs = earlier not in (None, key)
    old = (
        priced_daily(warehouse, method, None if old_flat == "None" else float(old_flat))
        if differs
        else None
    )
    warehouse.execute("DELETE FROM money")
    if prices_key:
        lossy = warehouse.frame(
            "SELECT turbine_id, timestamp, interval_s, loss_kwh FROM intervals "
            "WHERE method = $method AND loss_kwh != 0",
            method=method,
        )
        prices = warehouse.frame("FROM prices ORDER BY timestamp")
        warehouse.append(Money, daily_money(lossy, prices, flat, settings.timezone))
    if old is not None:
        by = changed_settings(warehouse) if old_flat != str(flat) else warehouse.recall("priced_by")
        _restate(run, old, priced_daily(warehouse, method, flat), by)
    return differs


def _restate(run: Run, old: pd.DataFrame, new: pd.DataFrame, changed_by: str | None) -> None:
    """A day that this run has scored counts only if it was there before."""
    same = np.isclose(old["loss_money"], new["loss_money"], rtol=0, atol=1e-3, equal_nan=True)
    changed = (
        ~same & (new["loss_kwh"] != 0) & ((new["run_id"] != run.run_id) | old["loss_money"].notna())
    )
    figures = [*RESTATED, "loss_money"]
    sides = [
        new[["turbine_id", "method", "day"]],
        old[figures].add_prefix("old_"),
        new[figures].add_prefix("new_"),
    ]
    made = {"reason": "a price", "changed_by": changed_by, "created_utc": now()}
    run.warehouse.append(Restatement, pd.concat(sides, axis=1)[changed], **made, run_id=run.run_id)
