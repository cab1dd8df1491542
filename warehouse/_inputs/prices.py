"""Store and read prices by time."""

import pandas as pd

from warehouse._db.runs import Run
from warehouse._db.store import Warehouse
from warehouse._db.tables import Price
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
    warehouse.state.priced_by = run.changed_by


def read_prices(
    warehouse: Warehouse, start: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame | None:
    query = "FROM prices WHERE timestamp BETWEEN $start AND $end ORDER BY timestamp"
    prices = warehouse.frame(query, start=start - _HOUR, end=end + _HOUR)
    return prices if len(prices) else None
