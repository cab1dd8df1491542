"""The intervals behind a period's cost."""

from datetime import date

import numpy as np
import pandas as pd

from rimewatch.losses._intervals.money import mean_prices
from rimewatch.losses._totals.periods import midnight_utc
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse
from warehouse._inputs.prices import read_prices


def last_day(month: date) -> date:
    day: date = (pd.Timestamp(month) + pd.offsets.MonthEnd()).date()
    return day


def span_of_days(warehouse: Warehouse, first: date, last: date) -> pd.DatetimeIndex:
    """Their start and their end, in UTC."""
    days = np.array([first, last], "datetime64[D]") + np.array([0, 1])
    return midnight_utc(days, warehouse.site.settings).tz_convert("UTC")


def costly_intervals(
    warehouse: Warehouse,
    method: str,
    start: pd.Timestamp,
    end: pd.Timestamp,
    turbine_id: str | None = None,
) -> pd.DataFrame:
    """As they stand now, with their prices."""
    rows = warehouse.frame(
        sql("costly_intervals"), method=method, start=start, end=end, turbine_id=turbine_id
    )
    prices = read_prices(warehouse, start, end)
    by_time = np.nan if prices is None else mean_prices(rows, prices)
    flat = warehouse.site.settings.losses.price_per_mwh
    price = pd.Series(by_time, rows.index, dtype=float)
    return rows.assign(price_per_mwh=price.fillna(np.nan if flat is None else flat))
