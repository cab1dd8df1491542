"""Store and read what the detectors found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Columns, categorical
from rimewatch.pipeline._steps.rescoring import Window
from rimewatch.pipeline._steps.scoring import Results, Scored
from warehouse._db.declare import quoted, sql_type
from warehouse._db.runs import Run
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse, as_utc, stored_time
from warehouse._db.tables import Alarm, Daily, DayPart, Doubtful, Event, Interval, Probability
from warehouse._inputs.stretches import Stretch, read_stretches
from warehouse._results.restatements import changed_days, record_restatements, store_restatements

#: Each table, which has the name of its frame in ``Scored``, and its rows in a window.
_INSIDE = {
    Interval: "timestamp >= since AND timestamp < until",
    Event: "start_utc >= since AND start_utc < until",
    # An alarm is raised at the end of its interval.
    Alarm: "raised_utc > since AND raised_utc <= until",
    Daily: "day >= first_day AND day < end_day",
    Doubtful: "start_utc >= since AND start_utc < until",
    DayPart: "day >= first_day AND day < end_day",
}
RESULT_TABLES = tuple(_INSIDE)
_BOUNDED = "timestamp >= $first AND timestamp < $last"
_NEEDED = (
    "method, timestamp, score, alarm, ice, anemometer_alarm, anemometer_ice, loss_kwh, "
    "reference_version, model_version"
)


def read_intervals(warehouse: Warehouse, stretches: Sequence[Stretch]) -> list[Columns]:
    """What a re-scoring needs of the stored intervals, of every method."""
    return read_stretches(warehouse, "intervals", _NEEDED, stretches)


def crossed_seams(
    warehouse: Warehouse, seams: Sequence[pd.Timestamp]
) -> set[tuple[str, pd.Timestamp]]:
    """The turbines and times at which, by the stored results, something was going on."""
    found = warehouse.execute(
        sql("crossed_seams"),
        seams=[stored_time(seam) for seam in seams],
        first=min(seams) - pd.Timedelta(days=1),
        last=max(seams),
    )
    return {(turbine_id, as_utc(seam)) for turbine_id, seam in found.fetchall()}


def as_stored(scored: Results) -> Scored:
    """Without the columns that no table keeps, which a worker then need not send."""
    tables = {
        table.__tablename__: getattr(scored, table.__tablename__).filter(table.model_fields)
        for table in RESULT_TABLES
    }
    return Scored(**tables)


@dataclass
class Fresh:
    """One method's results for a window of one turbine."""

    turbine_id: str
    method: str
    window: Window
    scored: Scored
    scored_until: pd.Timestamp | None
    """The days up to this stamp were closed, so a change to them is a restatement."""
    reason: str
    changed_by: str | None = None
    is_only_new_data: bool = True
    """If not, a change to the last day is a restatement too, though that day is still open."""
    changes: Sequence[Any] = ()
    """Rows of ``changes``. With them, each restated day names its own cause."""


def replace_results(run: Run, results: Sequence[Fresh]) -> None:
    """Put fresh results in the place of those in their windows, which must not overlap.

    Many at once, because a statement costs more than a few days' rows do.
    """
    if not results:
        return
    warehouse, windows = run.warehouse, pd.DataFrame(map(_bounds, results))
    frames = {table.__tablename__: _stacked(results, table) for table in RESULT_TABLES}
    # No result of a turbine that was never scored is there to replace.
    replaced = windows[windows["closed_until"].notna()]
    if len(replaced):
        daily = frames["daily"].astype({"turbine_id": "str", "method": "str"})
        own_changes = {(fresh.turbine_id, fresh.method): fresh.changes for fresh in results}
        record_restatements(run, replaced, daily, own_changes)
        frames["intervals"] = _keep_equal_intervals(warehouse, replaced, frames["intervals"])
        with warehouse.offering(replaced):
            for table in (table for table in RESULT_TABLES if table is not Interval):
                name = table.__tablename__
                warehouse.execute(f"DELETE FROM {name} AS own USING {_within(table)}")
    for table in RESULT_TABLES:
        warehouse.append(table, frames[table.__tablename__], run_id=run.run_id)


def _within(table: Any) -> str:
    """SQL for the rows of ``own`` that lie in the offered windows."""
    return (
        "offered WHERE own.turbine_id = offered.turbine_id AND own.method = offered.method "
        f"AND {_INSIDE[table]}"
    )


def _keep_equal_intervals(
    warehouse: Warehouse, windows: pd.DataFrame, fresh: pd.DataFrame
) -> pd.DataFrame:
    """Delete the stored intervals that a replay has changed. Returns those that are to be added.

    A replay covers days, and most of its rows come out as they were.
    """
    names = [name for name in Interval.model_fields if name != "run_id"]
    stored_cells = ", ".join(f"own.{quoted(name)}" for name in names)
    fresh_cells = ", ".join(
        f"{quoted(name) if name in fresh else 'NULL'}::{sql_type(name)}" for name in names
    )
    # The bounds of all windows let DuckDB skip the other blocks of the large table.
    bounds = {"first": windows["since"].min(), "last": windows["until"].max()}
    with warehouse.offering(windows):
        stored = warehouse.columns(
            f"SELECT own.rowid, hash({stored_cells}) AS digest "
            f"FROM intervals AS own, {_within(Interval)} AND {_BOUNDED}",
            **bounds,
        )
    with warehouse.offering(fresh):
        digests = warehouse.columns(f"SELECT hash({fresh_cells}) AS digest FROM offered")["digest"]
    gone = stored["rowid"][~np.isin(stored["digest"], digests)]
    if len(gone):
        with warehouse.offering(pd.DataFrame({"gone": gone})):
            warehouse.execute(
                f"DELETE FROM intervals WHERE {_BOUNDED} AND rowid IN (FROM offered)", **bounds
            )
    return fresh[~np.isin(digests, stored["digest"])]


def _stacked(results: Sequence[Fresh], table: Any) -> pd.DataFrame:
    """The rows of all these results for one table. A caller's own may have further columns."""
    parts = [Columns.of(getattr(fresh.scored, table.__tablename__)) for fresh in results]
    lengths = [len(part) for part in parts]
    owners = {}
    for name in ("turbine_id", "method"):
        names, codes = np.unique([getattr(fresh, name) for fresh in results], return_inverse=True)
        owners[name] = categorical(np.repeat(codes, lengths), tuple(names.tolist()))
    rows = Columns.stacked([part.filter(table.model_fields) for part in parts])
    return rows.assign(**owners).frame(copy=False)


def _bounds(fresh: Fresh) -> dict[str, object]:
    def day(time: pd.Timestamp) -> pd.Timestamp:
        return time.tz_convert(fresh.window.zone).tz_localize(None).normalize()

    start, end = fresh.window.written
    beyond = pd.Timedelta(minutes=10) if fresh.is_only_new_data else pd.Timedelta(days=1)
    closed = fresh.scored_until and day(min(end, fresh.scored_until + beyond))
    return {
        "turbine_id": fresh.turbine_id,
        "method": fresh.method,
        "since": start,
        "until": end,
        "first_day": day(start),
        "end_day": day(end),
        "closed_until": closed or pd.NaT,
        "reason": fresh.reason,
        "changed_by": fresh.changed_by,
    }


def drop_orphans(warehouse: Warehouse) -> None:
    """Remove the results of turbines that no longer have data."""
    gone = "turbine_id NOT IN (SELECT turbine_id FROM turbines)"
    for table in (*RESULT_TABLES, Probability):
        of_blades = " AND source NOT IN ('vibration', 'flaps')" * (table is Alarm)
        warehouse.execute(f"DELETE FROM {table.__tablename__} WHERE {gone}{of_blades}")
    warehouse.execute(f"DELETE FROM cursors WHERE {gone}")
    warehouse.execute(
        f"DELETE FROM activations WHERE {gone} AND model NOT SIMILAR TO '(vibration|flaps|tiger).*'"
    )


def restate_orphans(run: Run) -> bool:
    """Remove them, with a restatement. False if there are none."""
    warehouse = run.warehouse
    orphans = "FROM daily ANTI JOIN turbines USING (turbine_id)"
    # Asking for all their columns would read those of every day.
    if not warehouse.value(f"SELECT count(*) {orphans}"):
        return False
    old = warehouse.frame(orphans)
    for turbine_id, own in old.groupby("turbine_id"):
        last_change = warehouse.execute(
            "SELECT reason, changed_by FROM changes WHERE turbine_id = $id ORDER BY change_id DESC",
            id=turbine_id,
        ).fetchone()
        reason, by = last_change or ("its data has gone", None)
        store_restatements(run, changed_days(own, own[:0]), reason=reason, changed_by=by)
    drop_orphans(warehouse)
    return True


def restate_method(run: Run, old_method: str, new_method: str) -> None:
    """The reports now show another method's figures for every past day."""
    old, new = (
        run.warehouse.frame("FROM daily WHERE method = $name", name=name).assign(method=new_method)
        for name in (old_method, new_method)
    )
    run.warehouse.execute(
        "DELETE FROM restatements WHERE run_id = $run AND method = $name",
        run=run.run_id,
        name=new_method,
    )
    cause = {"reason": f"the method was {old_method}", "changed_by": "setting detection.method"}
    store_restatements(run, changed_days(old, new), **cause)
