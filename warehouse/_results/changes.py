"""Which stretches of history have changed, and how far each step has caught up with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd

from rimewatch.reference.neighbours import candidates
from warehouse._db.runs import Run
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse, as_utc, stored_time
from warehouse._db.tables import Change, Turbine

NEW_DATA = "new data"
LATE_DATA = "late or corrected data"
REREAD = "reading settings changed"
NEIGHBOUR_DATA = "a neighbour's data"
WITHDRAWN = "a file was withdrawn"
REVIEW = "a review"
BLADE_ICE = "a vibration verdict"
FORECAST = "a forecast"
_STRETCH = ["turbine_id", "start_utc", "end_utc"]
_LONG_GAP = pd.Timedelta(days=10)
_TIME = "datetime64[us, UTC]"


@dataclass(frozen=True)
class Span:
    """The starts of a turbine's first and last interval."""

    first: pd.Timestamp
    last: pd.Timestamp


def spans(warehouse: Warehouse) -> dict[str, Span]:
    """Every turbine that has data, in name order."""
    found = warehouse.execute("SELECT turbine_id, first_utc, last_utc FROM turbines ORDER BY 1")
    return {name: Span(as_utc(first), as_utc(last)) for name, first, last in found.fetchall()}


def latest_stamps(warehouse: Warehouse, now: pd.Timestamp) -> dict[str, pd.Timestamp]:
    """Each turbine's last stamp. One in the future counts only where it has no other."""
    latest = {}
    for name, span in spans(warehouse).items():
        past = span.last > now and warehouse.value(
            "SELECT max(timestamp) FROM scada WHERE turbine_id = $id AND timestamp <= $now",
            id=name,
            now=now,
        )
        latest[name] = as_utc(past) if past else span.last
    return latest


def record(run: Run, stretches: pd.DataFrame, reason: str, restate: str | None = None) -> None:
    """Note changed stretches: ``turbine_id``, ``start_utc`` and ``end_utc``.

    Each may have a ``changed_by`` of its own.
    """
    first = run.warehouse.next_id(Change, "change_id")
    numbered = stretches[_STRETCH].assign(change_id=range(first, first + len(stretches)))
    makers = pd.Series(stretches.get("changed_by", run.changed_by), stretches.index, dtype="str")
    made = {"reason": reason, "restate": restate, "run_id": run.run_id}
    run.warehouse.append(Change, numbered.assign(changed_by=makers), **made)


def record_everywhere(
    run: Run,
    reason: str,
    start: pd.Timestamp | None = None,
    end: pd.Timestamp | None = None,
    turbine_ids: list[str] | None = None,
    restate: str | None = None,
) -> None:
    """Note a change to the part of each turbine's history between two times, or to all of it."""
    stretches = run.warehouse.frame(sql("stretches"), start=start, end=end, turbine_ids=turbine_ids)
    record(run, stretches, reason, restate)


def record_rows(run: Run, changed: pd.DataFrame) -> None:
    """Note that these rows are new or differ, and stretch the turbines' spans over them."""
    known = spans(run.warehouse)
    old_ends = pd.Series({name: span.last for name, span in known.items()}, dtype=_TIME)

    def old_end(rows: pd.DataFrame) -> pd.Series:
        places, names = rows["turbine_id"].factorize()
        return old_ends.reindex(names).iloc[places].set_axis(rows.index)

    is_late = changed["timestamp"] <= old_end(changed)
    late = _stretches_by_file(run, changed[is_late])
    new = _stretches_by_file(run, changed[~is_late])
    # From the old end, where an event or alarm may be open.
    until = new.groupby("turbine_id")["end_utc"].shift().fillna(old_end(new))
    new["start_utc"] = new["start_utc"].mask(until < new["start_utc"], until)
    record(run, late, LATE_DATA)
    record(run, new, NEW_DATA)
    both = pd.concat([late, new])
    with run.warehouse.offering(both.rename(columns={"start_utc": "first", "end_utc": "last"})):
        run.warehouse.execute(sql("stretch_spans"))
    _record_for_neighbours(run, both, known)


def _stretches_by_file(run: Run, rows: pd.DataFrame) -> pd.DataFrame:
    """In order of time. One ends where another file takes over, or after a long gap."""
    file_ids = rows.get("file_id", pd.Series(0, rows.index))
    # Sorting and grouping would each go through all the texts again.
    names = rows["turbine_id"].astype("str").astype("category")
    rows = rows.assign(file_id=file_ids, turbine_id=names).sort_values(["turbine_id", "timestamp"])
    by_file = rows.groupby(["turbine_id", "file_id"], sort=False)["timestamp"]
    part = (by_file.diff() > _LONG_GAP).cumsum()
    stamps = rows.groupby(["turbine_id", "file_id", part.rename("part")], sort=False)["timestamp"]
    found = stamps.agg(start_utc="min", end_utc="max").reset_index().astype({"turbine_id": "str"})
    makers = [
        f"file {run.file_names[number]}" if number in run.file_names else run.changed_by
        for number in found["file_id"]
    ]
    return found[_STRETCH].assign(changed_by=pd.array(makers, dtype="str"))


def _record_for_neighbours(run: Run, stretches: pd.DataFrame, known: dict[str, Span]) -> None:
    """A turbine's results also rest on its neighbours' wind."""
    by_turbine: dict[str, list[Any]] = {}
    for stretch in stretches.itertuples():
        by_turbine.setdefault(stretch.turbine_id, []).append(stretch)
    touched = dict.fromkeys(
        (
            turbine_id,
            max(one.start_utc, known[turbine_id].first),
            min(one.end_utc, known[turbine_id].last),
            one.changed_by,
        )
        for turbine_id, near in candidates(run.settings, {*known, *by_turbine}).items()
        if turbine_id in known
        for name in near
        for one in by_turbine.get(name, [])
    )
    overlapping = [stretch for stretch in touched if stretch[1] <= stretch[2]]
    record(run, pd.DataFrame(overlapping, columns=[*_STRETCH, "changed_by"]), NEIGHBOUR_DATA)


def recount_spans(warehouse: Warehouse) -> None:
    """Work the spans out again, after rows were removed."""
    warehouse.execute(f"DELETE FROM {Turbine.__tablename__}")
    warehouse.execute(
        "INSERT INTO turbines SELECT turbine_id, min(timestamp), max(timestamp) FROM scada "
        "GROUP BY turbine_id"
    )


@dataclass(frozen=True)
class _Position:
    """What a step remembers of a turbine."""

    last_utc: datetime
    settings_key: str


class Backlog:
    """What one step has yet to deal with."""

    def __init__(self, warehouse: Warehouse, step: str) -> None:
        self._warehouse, self._step = warehouse, step
        self._latest = warehouse.next_id(Change, "change_id") - 1
        cursors = warehouse.execute(
            "SELECT turbine_id, last_utc, settings_key FROM cursors WHERE step = $step", step=step
        )
        self._cursors = {name: _Position(*position) for name, *position in cursors.fetchall()}
        self.changes = warehouse.frame(sql("pending_changes"), step=step)
        self.spans = spans(warehouse)
        self._changed = set(self.changes["turbine_id"])
        self._reread = set(self.changes["turbine_id"][self.changes["reason"] == REREAD])

    def by_turbine(self) -> dict[str, list[Any]]:
        """The rows of ``changes``."""
        found: dict[str, list[Any]] = {}
        for change in self.changes.itertuples():
            found.setdefault(change.turbine_id, []).append(change)
        return found

    def has_changes(self, turbine_id: str) -> bool:
        return turbine_id in self._changed

    def changed_since_upgrade(self, turbine_id: str) -> bool:
        own = self.changes[self.changes["turbine_id"] == turbine_id]
        return bool((own["change_id"] > (self._warehouse.state.upgraded_change_id or 0)).any())

    def was_reread(self, turbine_id: str) -> bool:
        """Whether the turbine's files were read anew, so that what was learnt from them is void."""
        return turbine_id in self._reread

    def done_until(self, turbine_id: str) -> pd.Timestamp | None:
        """The start of the last interval that the step has seen."""
        cursor = self._cursors.get(turbine_id)
        return as_utc(cursor.last_utc) if cursor else None

    def settings_differ(self, turbine_id: str, settings_key: str) -> bool:
        """True also for a turbine that the step has never seen."""
        cursor = self._cursors.get(turbine_id)
        return cursor is None or cursor.settings_key != settings_key

    def done(self, turbine_id: str, settings_key: str, summary: str | None = None) -> None:
        """Mark a turbine as caught up. ``summary`` says why it has no result, if it has none."""
        self.all_done([turbine_id], settings_key, summary)

    def all_done(
        self, turbine_ids: Sequence[str], settings_key: str, summary: str | None = None
    ) -> None:
        if not turbine_ids:
            return
        names = list(dict.fromkeys(turbine_ids))
        lasts = [stored_time(self.spans[name].last) for name in names]
        if not self._cursors.keys().isdisjoint(names):
            self._warehouse.execute(
                "DELETE FROM cursors WHERE step = $step AND turbine_id IN (SELECT unnest($names))",
                step=self._step,
                names=names,
            )
        self._warehouse.execute(
            "INSERT INTO cursors (turbine_id, last_utc, step, change_id, settings_key, summary) "
            "SELECT unnest($names), unnest($lasts), $step, $change_id, $key, $summary",
            names=names,
            lasts=lasts,
            step=self._step,
            change_id=self._latest,
            key=settings_key,
            summary=summary,
        )
        for name, last in zip(names, lasts, strict=True):
            self._cursors[name] = _Position(last, settings_key)
