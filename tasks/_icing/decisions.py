"""Apply the decisions that wait in the queue. Applying one twice changes nothing."""

from collections.abc import Callable
from datetime import date, datetime

import pandas as pd

from tasks._icing.score import Score
from warehouse._books.closing import close_month, reopen_month
from warehouse._books.queue import Request, waiting
from warehouse._db.runs import Run
from warehouse._db.tables import Acknowledgement, Review
from warehouse._results import changes

_TIMES = ("start_utc", "end_utc", "was_start_utc", "was_end_utc")


def apply_queued(
    run: Run, score: Callable[[], None], publish: Callable[[], None] | None = None
) -> None:
    """``score`` brings the figures up to date, so that a closing has the reviews before it."""
    requests = waiting(run.site)
    has_unscored = False
    for _, request in requests:
        kind = request["kind"]
        time = datetime.fromisoformat(request["time"])
        if kind == "review":
            _store_review(run, request, time)
            has_unscored = True
        elif kind == "acknowledge":
            seen = {
                "acknowledged_utc": time,
                "acknowledged_by": request["by"],
                "note": request["note"],
            }
            run.warehouse.session.merge(Acknowledgement(alarm_id=request["alarm_id"], **seen))
        elif kind == "reopen":
            reopen_month(run, date.fromisoformat(request["month"]), request["by"], time)
        else:
            if has_unscored:
                score()
            month = date.fromisoformat(request["month"])
            close_month(run, request["request_id"], month, request["by"], request["note"])
    if requests:
        run.warehouse.commit()
    if publish:
        if has_unscored:
            score()
        publish()
    for path, _ in requests:
        path.unlink(missing_ok=True)


def _store_review(run: Run, request: Request, time: datetime) -> None:
    warehouse = run.warehouse
    if warehouse.value("SELECT 1 FROM reviews WHERE request_id = $id", id=request["request_id"]):
        return
    times = {name: datetime.fromisoformat(request[name]) for name in _TIMES if request[name]}
    review = Review(
        review_id=warehouse.next_id(Review, "review_id"),
        turbine_id=run.settings._current_name(request["turbine_id"]),
        reviewed_by=request["by"],
        reviewed_utc=time,
        run_id=run.run_id,
        **{name: request[name] for name in ("cause", "note", "event_id", "request_id")},
        **times,
    )
    warehouse.session.add(review)
    run.changed_by = f"review {review.review_id} by {review.reviewed_by}"
    first, last = (pd.Timestamp(edge(times.values()), tz="UTC") for edge in (min, max))
    changes.record_everywhere(run, changes.REVIEW, first, last, [review.turbine_id])


def score_reviewed(run: Run) -> None:
    """Here and now, without Prefect. What needs new models first is left to the next run."""
    work = Score(run)
    pending = work.backlog.changes
    reviewed = (
        set(pending["turbine_id"][pending["reason"] == changes.REVIEW]) & work.backlog.spans.keys()
    )
    restating = set(pending["turbine_id"][pending["restate"].notna()])
    work.turbines = sorted(
        name for name in reviewed - restating if not work.backlog.settings_differ(name, work.key)
    )
    if run.warehouse.recall("methods") != " ".join(work.methods):
        work.turbines = []
    if len(work.turbines) < len(reviewed):
        run.outcome.notes.append(
            "Other changes are waiting, so the figures move with the next run."
        )
    while work.queue:
        (job,) = work.load_jobs([work.queue.popleft()])
        work.save(job, job.compute())
    if work.turbines:
        work.finish()
