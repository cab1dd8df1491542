"""Score a stretch of history again."""

from datetime import date
from typing import Annotated

from prefect import flow
from pydantic import Field

from flows import steps
from flows._runs.artifacts import conclude, first_name
from flows._workers.fan_out import fan_out
from rimewatch import progress
from tasks._icing.backfill import (
    Chunk,
    Models,
    begin_chunk,
    end_chunk,
    plan_backfill,
    restated_totals,
)
from tasks._icing.restating import renew_outdated
from tasks._icing.score import Score
from tasks._methods.tiger_score import ScoreTiger
from warehouse._alerts import outbox
from warehouse._db.runs import Outcome, Run


@flow(persist_result=False, flow_run_name=first_name)
def backfill(
    site: str,
    start: date,
    end: date,
    turbines: list[str] | None = None,
    models: Models = "current",
    dry_run: bool = False,
    chunk_days: Annotated[int, Field(ge=1, le=36_600)] = 183,
    note: str | None = None,
) -> list[Outcome]:
    """Score past days again, and record every changed day in `restatements`.

    Args:
        site: The site's folder.
        start: The first day, in the site's zone.
        end: The last day, which is included.
        turbines: Default: all.
        models: Today's reference and models, or those that were in use at the time.
        dry_run: Say what would change, and change nothing.
        chunk_days: Each chunk commits by itself, and other runs get their turn between chunks.
        note: Why, for the `restatements` table.
    """
    request = (start, end, turbines, models, chunk_days, note)
    if dry_run:
        with steps.step(site, "backfill") as run:
            _catch_up(run)
            if models == "current":
                renew_outdated(run, fan_out)
            chunks = plan_backfill(run, *request)
            for chunk in chunks:
                _restate(run, chunk)
            _summarise(run, chunks[0], "would change")
            run.warehouse.session.rollback()
        return conclude(site, [run.outcome])

    outcomes = [steps.ingest(site), steps.refresh(site), steps.train(site, only_due=True)]
    with steps.step(site, "backfill") as planning:
        chunks = plan_backfill(planning, *request)
        if models == "current":
            renew_outdated(planning, fan_out)
        planning.warehouse.commit()
    for done, chunk in enumerate(chunks, start=1):
        with steps.step(site, "backfill") as run:
            _catch_up(run)
            _restate(run, chunk)
            run.warehouse.commit()
            _summarise(run, chunk, "changed")
        progress.advance("Backfilling", done, len(chunks))
        if run.outcome.failed:
            break
    run.outcome.notes[:0] = planning.outcome.notes
    return conclude(site, [*outcomes, run.outcome, steps.report(site)])


def _catch_up(run: Run) -> None:
    """New data is scored first, so that its alarms are not withheld as the backfill's."""
    _score(run)
    outbox.enqueue(run)


def _score(run: Run) -> None:
    scoring = Score(run)
    fan_out(scoring)
    scoring.mark_done()
    probabilities = ScoreTiger(run)
    fan_out(probabilities)
    probabilities.warn()


def _restate(run: Run, chunk: Chunk) -> None:
    begin_chunk(run, chunk)
    _score(run)
    outbox.enqueue(run, withhold=True)
    if not run.outcome.failed:
        end_chunk(run, chunk)


def _summarise(run: Run, chunk: Chunk, verb: str) -> None:
    run.outcome.restated = totals = restated_totals(run, chunk.reason)
    run.outcome.summary = (
        f"{sum(row['days'] for row in totals):,} days of {len(totals)} turbines {verb}"
    )
