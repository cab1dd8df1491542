"""Store and read the icing outlook, and what it is made from."""

from typing import Any

import pandas as pd

from rimewatch._outlook.issue import DAY_AHEAD
from rimewatch.operating_state._logs.logbook import EVERY_TURBINE
from warehouse._db.runs import Run
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse, as_utc
from warehouse._db.tables import FarmOutlook, Outlook, OutlookSkill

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


def last_issue(warehouse: Warehouse) -> pd.Timestamp | None:
    issued = warehouse.value("SELECT max(issued_utc) FROM outlooks")
    return as_utc(issued) if issued else None


def has_critical_alarm_since(warehouse: Warehouse, since: pd.Timestamp) -> bool:
    query = "SELECT count(*) FROM alarms WHERE severity = 'critical' AND raised_utc >= $since"
    return bool(warehouse.value(query, since=since))


def read_forecasts(
    warehouse: Warehouse, turbine_id: str, start: pd.Timestamp, issued: pd.Timestamp
) -> pd.DataFrame:
    return warehouse.frame(
        sql("outlook_forecasts"),
        day_ahead_s=int(DAY_AHEAD.total_seconds()),
        id=turbine_id,
        every=EVERY_TURBINE,
        start=start,
        issued=issued,
    )


def read_intervals(warehouse: Warehouse, turbine_id: str, start: pd.Timestamp) -> pd.DataFrame:
    return warehouse.frame(
        "SELECT timestamp, interval_s, corrected_wind_ms, temperature_c, power_kw, expected_kw, "
        "alarm, ice, cause, loss_kwh FROM intervals "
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


def store_farm(run: Run, farm: pd.DataFrame) -> None:
    run.warehouse.append(FarmOutlook, farm, run_id=run.run_id)


def latest_of_farm(warehouse: Warehouse) -> pd.DataFrame:
    return warehouse.frame(sql("latest_farm_outlook"))
