"""Raise an alarm for each turbine whose data has stopped, or whose clock is off."""

from typing import Any

import pandas as pd

from rimewatch.quality._context.clocks import clock_offsets
from rimewatch.reference.neighbours import candidates
from tasks._engine.declare import writer_task
from warehouse._alerts import alarms
from warehouse._alerts.alarms import Conditions, close_open_alarms
from warehouse._db.runs import Run
from warehouse._inputs.measurements import Neighbours
from warehouse._results import changes
from warehouse._results.changes import latest_stamps

#: A site whose data has once been this fresh is in operation, and no study of past years.
_LIVE = pd.Timedelta(days=2)
_CLOCK_REACH = pd.Timedelta(days=20)
#: A neighbour's rows may arrive this late without a new look at the clocks.
_CLOCK_LAG = pd.Timedelta(hours=6)


@writer_task
def watch_silence(run: Run) -> None:
    """Silence is measured against the clock, or in a study against the newest data of any
    turbine."""
    warehouse = run.warehouse
    now = pd.Timestamp.now("UTC")
    last = latest_stamps(warehouse, now)
    silent = Conditions(run, "data", "no_data", "warning")
    newest = max(last.values(), default=now - _LIVE)
    if abs(now - newest) < _LIVE:
        warehouse.state.is_live = True
    clock = now if warehouse.state.is_live else newest
    hours = run.settings.notifications.silence_hours
    silence = pd.Timedelta(hours=hours)
    for turbine_id, stamp in last.items():
        retired = run.settings.turbine(turbine_id).retired
        is_retired = retired and retired <= clock.tz_convert(run.settings.timezone).date()
        if clock - stamp > silence and not is_retired:
            reason = (
                f"Data lost, state unknown: none has arrived for over {hours:g} h, and the last is "
                f"of {stamp:%Y-%m-%d %H:%M} UTC. Ice would go unnoticed."
            )
            silent.raise_for(turbine_id, stamp + silence, reason)
        else:
            silent.clear_for(turbine_id, clock)
        if is_retired and clock - stamp > silence:
            silent.changed += close_open_alarms(run, turbine_id, stamp)
    if silent.changed:
        warehouse.commit()


def watch_clocks(run: Run) -> None:
    """Once a day of data, and wherever past data has changed."""
    warehouse = run.warehouse
    backlog = changes.Backlog(warehouse, "clock")
    near = candidates(run.settings, backlog.spans)
    pending = backlog.by_turbine()
    neighbours = Neighbours(warehouse)
    done = []
    for turbine_id, span in backlog.spans.items():
        since = _due_since(span, backlog.done_until(turbine_id), pending.get(turbine_id, []))
        if since is None or not near[turbine_id]:
            continue
        since = min(since, alarms.open_since(run, turbine_id, "clock") or since) - _CLOCK_REACH
        request = ([turbine_id, *near[turbine_id]], since.floor("D"), span.last.floor("D"))
        (rows,) = neighbours.between_all([request], {})
        offsets = clock_offsets(rows.pop(turbine_id), list(rows.values()))
        found = [(one.known_from, one.ended, one.words) for one in offsets]
        # An offset that began before these rows would seem to begin with them.
        if alarms.replace_since(run, turbine_id, "clock", since + _CLOCK_REACH / 2, found):
            warehouse.commit()
        done.append(turbine_id)
    backlog.all_done(done, "")


def _due_since(
    span: changes.Span, done_until: pd.Timestamp | None, pending: list[Any]
) -> pd.Timestamp | None:
    if done_until is None:
        return span.first
    today = span.last.floor("D")
    since = min((change.start_utc for change in pending), default=today)
    return since if since < today - _CLOCK_LAG or done_until < today else None
