"""Apply the decisions that wait in the queue, in order. Applying one twice changes nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from datetime import date, datetime
from pathlib import Path

from tasks._engine.step import TurbineStep
from tasks._icing.restating import WorkOff, mark_stretch, renew, renew_outdated
from tasks._icing.score import Score
from warehouse._books import closing
from warehouse._books.intervals import last_day, span_of_days
from warehouse._books.queue import Request, set_aside, waiting
from warehouse._books.requests import Draft
from warehouse._books.reviews import Effect, add_review, energy_of, stored_review
from warehouse._books.upgrade import complete_books
from warehouse._db import journal
from warehouse._db.runs import Run
from warehouse._db.store import now
from warehouse._db.tables import Acknowledgement
from warehouse._reports import publish
from warehouse._results import changes


def in_this_process(step: TurbineStep) -> None:
    while step.queue:
        (job,) = step.load_jobs([step.queue.popleft()])
        step.save(job, job.compute())
        step.end_task()


def apply_queued(run: Run, work_off: WorkOff) -> list[Path]:
    """Returns the requests that are in the figures now. Any other waits for a failed turbine."""
    complete_books(run.warehouse)
    run.outcome.warnings += set_aside(run.site)
    requests = waiting(run.site)
    if any(request["kind"] in ("review", "close") for _, request in requests):
        catch_up(run, work_off)
    applied = []
    for path, request in requests:
        if _apply(run, request, work_off):
            applied.append(path)
        run.warehouse.commit()
    return applied


def publish_and_dequeue(run: Run, applied: list[Path]) -> None:
    """A request leaves the queue only once the reports show it and the journal has it."""
    if not publish.is_current(run.warehouse):
        publish.publish(run.warehouse)
    if applied:
        journal.write(run.warehouse)
    for path in applied:
        path.unlink(missing_ok=True)


def catch_up(run: Run, work_off: WorkOff) -> None:
    """Whatever else waits is scored first, so that a decision is credited with its own effect."""
    renew(run, work_off, only_missing=True)
    _score(run, work_off)


def _score(run: Run, work_off: WorkOff) -> None:
    scoring = Score(run)
    work_off(scoring)
    scoring.finish()


def _apply(run: Run, request: Request, work_off: WorkOff) -> bool:
    time = datetime.fromisoformat(request["time"])
    by = request["by"]
    if request["kind"] == "review":
        return _review(run, request, time, work_off)
    if request["kind"] == "acknowledge":
        seen = {"acknowledged_utc": time, "acknowledged_by": by, "note": request["note"]}
        if not run.warehouse.session.get(Acknowledgement, request["alarm_id"]):
            run.warehouse.session.add(Acknowledgement(alarm_id=request["alarm_id"], **seen))
        return True
    if run.outcome.failed:
        return False
    month = date.fromisoformat(request["month"])
    if request["kind"] == "reopen":
        closing.reopen_month(run, month, by, time, request["note"])
    elif closing.is_due(run.warehouse, request["request_id"], month):
        moved_kwh = backfill_effect_kwh(run, month, work_off)
        closing.close_month(run, request["request_id"], month, by, request["note"], moved_kwh)
    return True


def _review(run: Run, request: Request, time: datetime, work_off: WorkOff) -> bool:
    given = {field.name: request[field.name] for field in fields(Draft) if field.name in request}
    for name, value in given.items():
        if value and name.endswith("_utc"):
            given[name] = datetime.fromisoformat(value)
    review = stored_review(run, request["request_id"]) or add_review(
        run, Draft(**given), request["request_id"], request["by"], request["note"], time
    )
    _score(run, work_off)
    if review.turbine_id in run.outcome.failed:
        return False
    if review.new_loss_kwh is None:
        _, review.new_loss_kwh = energy_of(run, review)
    return True


@contextmanager
def _on_trial(run: Run) -> Iterator[Run]:
    """What the block does to the warehouse is undone."""
    run.warehouse.session.commit()
    try:
        yield Run(run.warehouse, run.run_id, run.outcome.step)
    finally:
        run.warehouse.session.rollback()


def review_effect(run: Run, draft: Draft) -> Effect:
    """What it would do if it were saved now."""
    with _on_trial(run) as trial:
        review = add_review(trial, draft, "trial", "a trial", None, now())
        _score_on_trial(trial, in_this_process)
        return Effect(review.shortfall_kwh, review.old_loss_kwh, energy_of(trial, review)[1])


def backfill_effect_kwh(run: Run, month: date, work_off: WorkOff) -> float | None:
    """What today's models would add to a month's cost. None if a turbine fails on them."""
    warehouse = run.warehouse
    before_kwh = closing.live_cost_kwh(warehouse, month)
    with _on_trial(run) as trial:
        renew_outdated(trial, work_off)
        start, end = span_of_days(warehouse, month, last_day(month))
        mark_stretch(trial, start, end, changes.spans(warehouse), "backfill on trial", "current")
        _score_on_trial(trial, work_off)
        return (
            None if trial.outcome.failed else closing.live_cost_kwh(warehouse, month) - before_kwh
        )


def _score_on_trial(trial: Run, work_off: WorkOff) -> None:
    scoring = Score(trial)
    work_off(scoring)
    scoring.mark_done()
