"""Have past days scored again with other models. Nothing here commits, or needs Prefect."""

from collections.abc import Callable, Iterable

import pandas as pd

from tasks._engine.step import TurbineStep
from tasks._icing.refresh import Refresh
from tasks._icing.train import Train
from warehouse._db.runs import Run
from warehouse._models import versions
from warehouse._results import backfills, changes

#: Works off a step's queue, in this process or in workers.
WorkOff = Callable[[TurbineStep], None]
_TICK = pd.Timedelta(microseconds=1)


def renew_outdated(run: Run, work_off: WorkOff) -> None:
    """After an upgrade, today's models are this release's."""
    if _mark_outdated(run):
        renew(run, work_off, only_missing=False)


def renew(run: Run, work_off: WorkOff, only_missing: bool) -> None:
    refresh = Refresh(run, only_missing)
    for seeded in (False, True):
        refresh.plan(seeded)
        work_off(refresh)
    work_off(Train(run, only_due=True, only_missing=only_missing))


def _mark_outdated(run: Run) -> bool:
    """Make an earlier release's references and models due, as new data would. True if any is."""
    models = (versions.REFERENCE, *run.settings.detection.methods)
    outdated = set[str]().union(
        *(versions.outdated_turbines(run.warehouse, model) for model in models)
    )
    known = changes.spans(run.warehouse)
    newest = [(name, span.last, span.last) for name, span in known.items() if name in outdated]
    frame = pd.DataFrame(newest, columns=["turbine_id", "start_utc", "end_utc"])
    earlier_cause = run.changed_by
    run.changed_by = "a new release"
    changes.record(run, frame, "a new release")
    run.changed_by = earlier_cause
    return bool(newest)


def mark_stretch(
    run: Run,
    start: pd.Timestamp,
    end: pd.Timestamp,
    turbine_ids: Iterable[str],
    reason: str,
    models: str,
) -> None:
    """With the events at its edges, since one set of models judges an event from end to end."""
    crossing = backfills.reach_of_events(run.warehouse, start, end)
    known = changes.spans(run.warehouse)
    stretches = []
    for name in turbine_ids:
        first, last = crossing.loc[name] if name in crossing.index else (start, end)
        first = max(min(first, start), known[name].first)
        last = min(max(last, end) - _TICK, known[name].last)
        stretches += [(name, first, last)] if first <= last else []
    frame = pd.DataFrame(stretches, columns=["turbine_id", "start_utc", "end_utc"])
    changes.record(run, frame, reason, restate=models)
