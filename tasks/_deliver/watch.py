"""Raise an alarm for each turbine whose data has stopped."""

import pandas as pd

from tasks._engine.declare import writer_task
from warehouse._alerts.alarms import Conditions, close_open_alarms
from warehouse._db.runs import Run
from warehouse._results.changes import latest_stamps

#: A site whose data has once been this fresh is in operation, and no study of past years.
_LIVE = pd.Timedelta(days=2)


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
