"""Apply people's decisions at once. It queues on the write lock, and needs no Prefect server."""

from functools import partial

from rimewatch.site import Site
from tasks._icing.decisions import apply_queued, score_reviewed
from warehouse._db.runs import Outcome, Run, running
from warehouse._reports import publish


def apply_decisions(site: Site) -> Outcome:
    """With nothing queued, it only renews reports that are out of date."""
    with running(site, "review") as run:
        apply_queued(run, partial(score_reviewed, run), partial(_publish, run))
    return run.outcome


def _publish(run: Run) -> None:
    if not publish.is_current(run.warehouse):
        publish.publish(run.warehouse)
