"""Store and read weather forecasts."""

from functools import cache, partial

import pandas as pd

from rimewatch.fields._catalogue.inputs import MOISTURE
from rimewatch.operating_state._logs.logbook import EVERY_TURBINE, turbines_meant
from rimewatch.tiger._inputs.forecasts import FORECAST_FIELDS, MAX_AGE_HOURS
from warehouse._db.runs import Run
from warehouse._db.store import Warehouse
from warehouse._db.tables import Forecast
from warehouse._results import changes

_KEY = ["turbine_id", "issued_utc", "timestamp"]


def store_forecasts(run: Run, forecasts: pd.DataFrame, file_id: int) -> None:
    """A later file replaces the same issue's values."""
    warehouse = run.warehouse
    columns = [*_KEY, *FORECAST_FIELDS, *MOISTURE]
    rows = forecasts.reindex(columns=columns).drop_duplicates(_KEY, keep="last")
    known = changes.spans(warehouse).keys()
    spelt = {
        name: turbines_meant(run.settings._current_name(name), False, "forecasts", known)
        for name in set(rows["turbine_id"]) - {EVERY_TURBINE}
    }
    rows["turbine_id"] = rows["turbine_id"].replace(
        {name: meant[0] for name, meant in spelt.items() if meant}
    )
    warehouse.replace(Forecast, rows, file_id=file_id)
    changes.record_everywhere(
        run, changes.FORECAST, rows["issued_utc"].min(), rows["timestamp"].max()
    )


def read_forecasts(
    warehouse: Warehouse, turbine_id: str, start: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame:
    """The forecasts that rows from ``start`` to ``end`` can use. In one issue, a turbine's own
    wins."""
    return warehouse.frame(
        "FROM forecasts WHERE turbine_id IN ($id, $every) AND issued_utc BETWEEN $start AND $end "
        "QUALIFY (turbine_id = $id) = bool_or(turbine_id = $id) OVER (PARTITION BY issued_utc)",
        id=turbine_id,
        every=EVERY_TURBINE,
        start=start - pd.Timedelta(hours=MAX_AGE_HOURS),
        end=end + pd.Timedelta(hours=1),
    )


class SharedForecasts:
    """Turbines with no forecasts of their own get the site's, which are read once."""

    def __init__(self, warehouse: Warehouse) -> None:
        named = warehouse.execute("SELECT DISTINCT turbine_id FROM forecasts").fetchall()
        self._named = {turbine_id for (turbine_id,) in named}
        self._read = cache(partial(read_forecasts, warehouse))

    def read(self, turbine_id: str, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        return self._read(turbine_id if turbine_id in self._named else EVERY_TURBINE, start, end)
