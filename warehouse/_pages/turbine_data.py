"""One turbine's measurements, for its page. Only the warehouse has them."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import duckdb
import numpy as np
import pandas as pd

from rimewatch.losses._totals.periods import midnight_utc
from rimewatch.quality.checks import FROZEN_HOURS
from rimewatch.report._html.sensors import RECENT_DAYS, SENSORS
from rimewatch.site import Site
from warehouse._db.reading import peek_if_free
from warehouse._pages.traces import read_trace

#: A sensor that has given nothing for longer than this is taken as not fitted.
_FITTED_DAYS = 400


@dataclass
class Measurements:
    newest: datetime
    recent: pd.DataFrame
    """Its last days and its neighbours', as an event's chart has them."""
    points: pd.DataFrame
    """Wind, power and ice in the period."""
    sensors: pd.DataFrame


def read_measurements(
    site: Site, turbine_id: str, newest: datetime, first: date, last: date
) -> Measurements | None:
    """None while a run or another program has the warehouse."""
    since = newest - timedelta(days=RECENT_DAYS)
    days = np.array([first, last + timedelta(days=1)], "datetime64[D]")
    start, end = midnight_utc(days, site.settings).tz_convert(None).to_pydatetime()

    def read(warehouse: duckdb.DuckDBPyConnection) -> Measurements:
        points = warehouse.execute(
            "SELECT coalesce(used_wind_ms, corrected_wind_ms) AS corrected_wind_ms, power_kw, ice "
            "FROM intervals WHERE turbine_id = ? AND method = ? AND timestamp >= ? "
            "AND timestamp < ? AND power_kw NOTNULL",
            [turbine_id, site.settings.detection.method, start, end],
        ).df()
        recent = read_trace(
            lambda text, values: warehouse.execute(text, values).df(),
            site,
            turbine_id,
            since,
            newest,
        )
        return Measurements(newest, recent, points, _sensors(warehouse, turbine_id, since, newest))

    return peek_if_free(site, read)


def _sensors(
    warehouse: duckdb.DuckDBPyConnection, turbine_id: str, since: datetime, newest: datetime
) -> pd.DataFrame:
    """Of each one that is fitted: its last good value, and how it has done lately."""
    figures = [
        f"{{'sensor': '{name}', 'last_utc': max(timestamp) FILTER ({name} NOTNULL), "
        f"'good_pct': 100 * avg(({name} NOTNULL)::INTEGER) FILTER (timestamp >= $since), "
        f"'is_stuck': {_is_stuck(name)}}}"
        for name in SENSORS
    ]
    return warehouse.execute(
        f"FROM (SELECT unnest([{', '.join(figures)}], recursive := true) FROM scada "
        "WHERE turbine_id = $id AND timestamp > $fitted) WHERE last_utc NOTNULL",
        {"id": turbine_id, "since": since, "fitted": newest - timedelta(days=_FITTED_DAYS)},
    ).df()


def _is_stuck(name: str) -> str:
    return f"arg_max(frozen_{name} NOTNULL, timestamp)" if name in FROZEN_HOURS else "false"
