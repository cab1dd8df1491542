"""Raise an alarm for each turbine whose data has stopped."""

import pandas as pd

from tasks.declare import writer_task
from warehouse.alarms import Conditions
from warehouse.changes import spans
from warehouse.runs import Run

#: A site whose data has once been this fresh is in operation, and no study of past years.
_LIVE = pd.Timedelta(days=2)


@writer_task
def watch_silence(run: Run) -> None:
    """Silence is measured against the clock, or in a study against the newest data of any
    turbine."""
    warehouse, now = run.warehouse, pd.Timestamp.now("UTC")
    last = {turbine_id: span.last for turbine_id, span in spans(warehouse).items()}
    if not last:
        return
    newest, hours = max(last.values()), run.settings.notifications.silence_hours
    if abs(now - newest) < _LIVE and not warehouse.recall("live"):
        warehouse.remember("live", "yes")
    clock, silence = now if warehouse.recall("live") else newest, pd.Timedelta(hours=hours)
    silent = Conditions(run, "data", "no_data", "warning")
    for turbine_id, stamp in last.items():
        if clock - stamp > silence:
            reason = (
                f"No data has arrived for over {hours:g} h; the last is of "
                f"{stamp:%Y-%m-%d %H:%M} UTC. Ice would go unnoticed."
            )
            silent.raise_for(turbine_id, stamp + silence, reason)
        else:
            silent.clear_for(turbine_id, clock)
    if silent.changed:
        warehouse.commit()
