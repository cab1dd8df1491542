"""Alarms about a turbine's data and models, which no method's scoring replaces;
acknowledgements."""

import pandas as pd
from sqlmodel import select

from rimewatch.alarms._raising.find import alarm_id, alarm_table
from rimewatch.errors import InputError
from warehouse._db.runs import Run
from warehouse._db.store import as_utc, now, stored_time
from warehouse._db.tables import Acknowledgement, Alarm


class Conditions:
    """The open alarms of one kind. Each turbine has at most one."""

    def __init__(self, run: Run, source: str, kind: str, severity: str) -> None:
        self.run, self.source, self.kind, self.severity = run, source, kind, severity
        query = select(Alarm).where(
            Alarm.source == source, Alarm.kind == kind, Alarm.cleared_utc.is_(None)
        )
        self.open = {alarm.turbine_id: alarm for alarm in run.warehouse.session.exec(query)}
        self.changed = 0

    def raise_for(self, turbine_id: str, at: pd.Timestamp, reason: str) -> None:
        """Raise an alarm, unless one is open."""
        if turbine_id in self.open:
            return
        alarm = Alarm(
            alarm_id=alarm_id(turbine_id, f"{self.source} {self.kind}", at),
            turbine_id=turbine_id,
            source=self.source,
            kind=self.kind,
            raised_utc=stored_time(at),
            cleared_utc=None,
            severity=self.severity,
            reason=reason,
            run_id=self.run.run_id,
        )
        self.open[turbine_id] = self.run.warehouse.session.merge(alarm)
        self.changed += 1

    def clear_for(self, turbine_id: str, at: pd.Timestamp) -> None:
        if alarm := self.open.pop(turbine_id, None):
            alarm.cleared_utc = max(stored_time(at), alarm.raised_utc)
            self.changed += 1


def open_since(run: Run, turbine_id: str, kind: str) -> pd.Timestamp | None:
    raised = run.warehouse.value(
        "SELECT min(raised_utc) FROM alarms WHERE turbine_id = $id AND kind = $kind "
        "AND cleared_utc IS NULL",
        id=turbine_id,
        kind=kind,
    )
    return raised and as_utc(raised)


def replace_since(
    run: Run,
    turbine_id: str,
    kind: str,
    since: pd.Timestamp,
    found: list[tuple[pd.Timestamp, pd.Timestamp | None, str]],
) -> bool:
    """A turbine's warnings of one kind, each raised, cleared and why. True if they differ."""
    new = [
        (stored_time(raised), cleared and stored_time(cleared), reason)
        for raised, cleared, reason in found
        if raised >= since
    ]
    own = "turbine_id = $id AND kind = $kind AND raised_utc >= $since"
    key = {"id": turbine_id, "kind": kind, "since": since}
    old = run.warehouse.execute(
        f"SELECT raised_utc, cleared_utc, reason FROM alarms WHERE {own} ORDER BY 1", **key
    ).fetchall()
    if old == new:
        return False
    run.warehouse.execute(f"DELETE FROM alarms WHERE {own}", **key)
    rows = [
        (alarm_id(turbine_id, kind, as_utc(raised)), kind, kind, raised, cleared, "warning", reason)
        for raised, cleared, reason in new
    ]
    run.warehouse.append(Alarm, alarm_table(rows), turbine_id=turbine_id, run_id=run.run_id)
    return True


def acknowledge(run: Run, identity: str, name: str, note: str | None) -> None:
    """Record that somebody has seen an alarm. It stays open until its cause has gone."""
    warehouse = run.warehouse
    if not warehouse.value("SELECT 1 FROM alarms WHERE alarm_id = $id", id=identity):
        raise InputError(f"There is no alarm {identity!r}. `rimewatch alarms` lists them.")
    if first := warehouse.session.get(Acknowledgement, identity):
        run.outcome.summary = (
            f"alarm {identity} was acknowledged before, by {first.acknowledged_by}"
        )
        return
    warehouse.session.add(
        Acknowledgement(alarm_id=identity, acknowledged_utc=now(), acknowledged_by=name, note=note)
    )
    run.outcome.summary = f"alarm {identity} acknowledged"
    warehouse.commit()


def close_open_alarms(run: Run, turbine_id: str, at: pd.Timestamp) -> int:
    """No data will come to clear a retired turbine's alarms. Returns how many there were."""
    closed = run.warehouse.value(
        "UPDATE alarms SET cleared_utc = greatest(raised_utc, $last), ending = 'lost' "
        "WHERE turbine_id = $id AND cleared_utc IS NULL",
        id=turbine_id,
        last=at,
    )
    return int(closed)
