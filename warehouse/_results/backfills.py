"""What the warehouse knows of backfills."""

import pandas as pd

from warehouse._db.statements import sql
from warehouse._db.store import Warehouse, as_utc, now, stored_time
from warehouse._db.tables import Backfill


def unfinished(warehouse: Warehouse, request: str) -> tuple[int, pd.Timestamp] | None:
    """The number of an interrupted backfill with this request, and how far it came."""
    found = warehouse.execute(
        "SELECT backfill_id, last_utc FROM backfills WHERE request = $request "
        "AND finished_utc IS NULL",
        request=request,
    ).fetchone()
    return (found[0], as_utc(found[1])) if found else None


def begin(warehouse: Warehouse, request: str, first: pd.Timestamp) -> int:
    number = warehouse.next_id(Backfill, "backfill_id")
    warehouse.session.add(
        Backfill(
            backfill_id=number, request=request, last_utc=stored_time(first), started_utc=now()
        )
    )
    return number


def advance(warehouse: Warehouse, number: int, done_until: pd.Timestamp, finished: bool) -> None:
    record = warehouse.session.get(Backfill, number)
    assert record is not None
    record.last_utc = stored_time(done_until)
    record.finished_utc = now() if finished else None


def reach_of_events(warehouse: Warehouse, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
    """By turbine, the first start and the last end of the events that touch a stretch."""
    return warehouse.frame(
        "SELECT turbine_id, min(start_utc) AS start_utc, max(end_utc) AS end_utc "
        "FROM (FROM events UNION ALL BY NAME FROM doubtful) "
        "WHERE start_utc < $end AND end_utc > $start GROUP BY turbine_id",
        start=start,
        end=end,
    ).set_index("turbine_id")


def restated(warehouse: Warehouse, reason: str, method: str) -> pd.DataFrame:
    return warehouse.frame(sql("restated_totals"), reason=reason, method=method)
