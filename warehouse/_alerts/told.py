"""Keep what channels have heard in step with alarms that re-scoring moves, joins or removes."""

import hashlib
from typing import Any

import pandas as pd

from warehouse._db.runs import Run
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse
from warehouse._db.tables import ToldAlarm

#: Alarms this close in time are about the same episode.
_NEAR = pd.Timedelta(hours=3)
_FOREVER = pd.Timestamp("2200", tz="UTC")
_GONE = ("withdrawn", "merged")
#: Alarms about different things may overlap, and never stand in for each other.
_SUBJECT = "if(kind IN ('anemometer', 'heating'), kind, 'rotor')"
_CURRENT = "coalesce(method, $method) = $method"


def reconcile(run: Run) -> None:
    """An alarm that has moved keeps the id under which it was told. One that has gone is marked."""
    warehouse = run.warehouse
    method = run.settings.detection.method
    unsettled = warehouse.execute(sql("unsettled_alarms"), method=method).fetchall()
    for turbine_id, source, subject in unsettled:
        own = f"turbine_id = $id AND source = $source AND {_SUBJECT} = $subject"
        key = {"id": turbine_id, "source": source, "subject": subject}
        told = warehouse.frame(f"FROM told_alarms WHERE {own} ORDER BY raised_utc", **key)
        current = warehouse.frame(
            f"SELECT rowid, * FROM alarms WHERE {own} AND {_CURRENT} ORDER BY raised_utc",
            method=method,
            **key,
        )
        _settle(warehouse, told, current)


def _settle(warehouse: Warehouse, told: pd.DataFrame, current: pd.DataFrame) -> None:
    free = told[~told["ending"].isin(_GONE)]
    # The open alarm chooses first: whoever waits for a closing message must get it from that one.
    for alarm in sorted(current.itertuples(), key=lambda one: pd.notna(one.cleared_utc)):
        identity = _told_as(alarm, free, current) or _unused(alarm.alarm_id, set(told["alarm_id"]))
        free = free[free["alarm_id"] != identity]
        if identity != alarm.alarm_id:
            warehouse.execute(
                "UPDATE alarms SET alarm_id = $id WHERE rowid = $row", id=identity, row=alarm.rowid
            )
    for old in free.itertuples():
        is_merged = _overlaps(current, old).any() and pd.notna(old.cleared_utc)
        warehouse.execute(
            "UPDATE told_alarms SET ending = $ending, cleared_utc = coalesce(cleared_utc, "
            "greatest(raised_utc, (SELECT max(last_utc) FROM turbines))) WHERE alarm_id = $id",
            ending="merged" if is_merged else "withdrawn",
            id=old.alarm_id,
        )


def _told_as(alarm: Any, free: pd.DataFrame, current: pd.DataFrame) -> str | None:
    """Of the told alarms at its time: one that still waits for its closing, else its own."""
    fitting = free[_overlaps(free, alarm)]
    if pd.isna(alarm.cleared_utc):
        fitting = fitting[fitting["cleared_utc"].isna()]
    else:
        fitting = fitting[~fitting["alarm_id"].isin(set(current["alarm_id"]) - {alarm.alarm_id})]
    ranks = [
        (pd.notna(one.cleared_utc), one.alarm_id != alarm.alarm_id, one.alarm_id)
        for one in fitting.itertuples()
    ]
    return min(ranks)[-1] if ranks else None


def _overlaps(alarms: pd.DataFrame, alarm: Any) -> pd.Series:
    end = _FOREVER if pd.isna(alarm.cleared_utc) else alarm.cleared_utc
    return (alarms["raised_utc"] <= end + _NEAR) & ~(
        alarms["cleared_utc"] < alarm.raised_utc - _NEAR
    )


def _unused(identity: str, used: set[str]) -> str:
    """An id that has had its closing message is not raised again."""
    while identity in used:
        identity = hashlib.sha256(identity.encode()).hexdigest()[:12]
    return identity


def remember(run: Run, alarm_ids: list[str]) -> None:
    """Copy these alarms as they stand now, with the told ones that are still open."""
    warehouse = run.warehouse
    found = warehouse.frame(
        f"FROM alarms WHERE {_CURRENT} AND (list_contains($ids::VARCHAR[], alarm_id) "
        "OR alarm_id IN (SELECT alarm_id FROM told_alarms WHERE cleared_utc IS NULL))",
        method=run.settings.detection.method,
        ids=alarm_ids,
    )
    warehouse.replace(ToldAlarm, found)
