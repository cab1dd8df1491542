"""Store and read the icing outlook, and what it is made from."""

from typing import Any

import pandas as pd

from rimewatch.operating_state._logs.logbook import EVERY_TURBINE
from warehouse._db.runs import Run
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse, as_utc
from warehouse._db.tables import Outlook, OutlookSkill

_SKILL_DAYS = 365


def newest_forecast(warehouse: Warehouse, until: pd.Timestamp) -> tuple[Any, Any] | None:
    """The time of the newest issue by then, and the last hour that any of them covers."""
    issued, reach = warehouse.execute(
        "SELECT max(issued_utc), max(timestamp) FROM forecasts WHERE issued_utc <= $until",
        until=until,
    ).fetchall()[0]
    return (as_utc(issued), as_utc(reach)) if issued else None


def interval_at(warehouse: Warehouse, stamp: pd.Timestamp) -> pd.Timedelta:
    found = warehouse.value("SELECT max(interval_s) FROM scada WHERE timestamp = $at", at=stamp)
    return pd.Timedelta(seconds=found or 0)


def last_issues(warehouse: Warehouse) -> dict[str, pd.Timestamp]:
    found = warehouse.execute("SELECT turbine_id, max(issued_utc) FROM outlooks GROUP BY 1")
    return {turbine_id: as_utc(issued) for turbine_id, issued in found.fetchall()}


def read_forecasts(
    warehouse: Warehouse, turbine_id: str, start: pd.Timestamp, issued: pd.Timestamp
) -> pd.DataFrame:
    """For each time, the newest value by ``issued``. In one issue, a turbine's own wins."""
    return warehouse.frame(
        "FROM forecasts WHERE turbine_id IN ($id, $every) AND timestamp >= $start "
        "AND issued_utc <= $issued AND temperature_c IS NOT NULL QUALIFY row_number() OVER "
        "(PARTITION BY timestamp ORDER BY issued_utc DESC, turbine_id = $id DESC) = 1",
        id=turbine_id,
        every=EVERY_TURBINE,
        start=start,
        issued=issued,
    )


def read_intervals(warehouse: Warehouse, turbine_id: str, start: pd.Timestamp) -> pd.DataFrame:
    return warehouse.frame(
        "SELECT timestamp, interval_s, corrected_wind_ms, temperature_c, power_kw, expected_kw, "
        "alarm, ice, loss_kwh FROM intervals "
        "WHERE turbine_id = $id AND method = $method AND timestamp >= $start",
        id=turbine_id,
        method=warehouse.site.settings.detection.method,
        start=start,
    )


def read_past_outlooks(warehouse: Warehouse, turbine_id: str, issued: pd.Timestamp) -> pd.DataFrame:
    return warehouse.frame(
        "SELECT issued_utc, timestamp, probability FROM outlooks "
        "WHERE turbine_id = $id AND issued_utc >= $start",
        id=turbine_id,
        start=issued - pd.Timedelta(days=_SKILL_DAYS),
    )


def store(run: Run, turbine_id: str, hours: pd.DataFrame, reason: str, skill: pd.DataFrame) -> None:
    warehouse = run.warehouse
    made = {"turbine_id": turbine_id, "reason": reason or None, "run_id": run.run_id}
    warehouse.append(Outlook, hours, **made)
    warehouse.execute("DELETE FROM outlook_skill WHERE turbine_id = $id", id=turbine_id)
    warehouse.append(OutlookSkill, skill, turbine_id=turbine_id)


def latest(warehouse: Warehouse) -> pd.DataFrame:
    return warehouse.frame(sql("latest_outlook"))
