"""Store and read what the detectors found."""

import pandas as pd

from rimewatch.rescoring import Window
from rimewatch.scoring import Scored
from warehouse.runs import Run
from warehouse.store import Warehouse
from warehouse.tables import Alarm, Daily, Event, Interval

RESULT_TABLES = (Interval, Event, Alarm, Daily)


def stored_intervals(
    warehouse: Warehouse, turbine_id: str, start: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame:
    """What a re-scoring needs of the stored intervals, of every method."""
    return warehouse.frame(
        "SELECT method, timestamp, score, alarm, ice, anemometer_alarm, anemometer_ice, loss_kwh, "
        "reference_version, model_version "
        "FROM intervals WHERE turbine_id = $id AND timestamp >= $start AND timestamp < $end "
        "ORDER BY timestamp",
        id=turbine_id,
        start=start,
        end=end,
    )


def closed_days(
    warehouse: Warehouse, turbine_id: str, method: str, window: Window, scored_until: pd.Timestamp
) -> pd.DataFrame:
    """The stored totals of the window's days that were over when they were last scored."""
    start, end = window.written
    end = min(end, scored_until + pd.Timedelta(minutes=10))
    return warehouse.frame(
        "FROM daily WHERE turbine_id = $id AND method = $method AND day >= $start AND day < $end",
        id=turbine_id,
        method=method,
        start=start.tz_convert(window.zone).date(),
        end=end.tz_convert(window.zone).date(),
    )


def replace_results(run: Run, turbine_id: str, method: str, window: Window, scored: Scored) -> None:
    """Put fresh results in the place of those in the window."""
    start, end = window.written
    intervals = scored.intervals.filter(Interval.model_fields)
    first_day, end_day = (time.tz_convert(window.zone).date() for time in (start, end))
    for table, frame, inside, bounds in (
        (Interval, intervals, "timestamp >= $start AND timestamp < $end", (start, end)),
        (Event, scored.events, "start_utc >= $start AND start_utc < $end", (start, end)),
        # An alarm is raised at the end of its interval.
        (Alarm, scored.alarms, "raised_utc > $start AND raised_utc <= $end", (start, end)),
        (Daily, scored.daily, "day >= $start AND day < $end", (first_day, end_day)),
    ):
        run.warehouse.execute(
            f"DELETE FROM {table.__tablename__} "
            f"WHERE turbine_id = $id AND method = $method AND {inside}",
            id=turbine_id,
            method=method,
            start=bounds[0],
            end=bounds[1],
        )
        run.warehouse.append(table, frame, turbine_id=turbine_id, method=method, run_id=run.run_id)


def drop_orphans(warehouse: Warehouse) -> None:
    """Remove the results of turbines that no longer have data."""
    for table in RESULT_TABLES:
        warehouse.execute(
            f"DELETE FROM {table.__tablename__} "
            "WHERE turbine_id NOT IN (SELECT turbine_id FROM turbines)"
        )
