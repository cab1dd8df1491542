"""Plan a backfill, and keep track of how far it has come."""

import json
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Literal

import pandas as pd

from rimewatch.errors import InputError
from rimewatch.series import day_start
from rimewatch.site._upkeep.login import login
from rimewatch.writers.json_values import json_records
from tasks._engine.declare import writer_task
from tasks._icing.restating import mark_stretch
from warehouse._db.runs import Run
from warehouse._results import backfills, changes

Models = Literal["current", "historical"]
_TICK = pd.Timedelta(microseconds=1)


@dataclass(frozen=True)
class Chunk:
    """A stretch of a backfill. The first and the last reach out over the events at their edge."""

    backfill_id: int
    start: pd.Timestamp
    end: pd.Timestamp
    turbine_ids: tuple[str, ...]
    models: Models
    reason: str
    is_last: bool


@writer_task
def plan_backfill(
    run: Run,
    start: date,
    end: date,
    turbines: list[str] | None,
    models: Models,
    chunk_days: int,
    note: str | None,
) -> list[Chunk]:
    """The chunks still to do. The same request takes up an unfinished one where it stopped."""
    warehouse, known = run.warehouse, changes.spans(run.warehouse)
    if end < start:
        raise InputError(f"The backfill ends on {end}, before it starts on {start}.")
    if unknown := sorted(set(turbines or ()) - set(known)):
        raise InputError(
            f"There is no turbine {unknown[0]!r}. The site has "
            f"{', '.join(list(known)[:12]) or 'none'}."
        )
    chosen = sorted(set(turbines or known))
    first, last = _within_data(start, end, [known[name] for name in chosen], run.settings.timezone)
    request = json.dumps([str(start), str(end), chosen, models])
    if unfinished := backfills.unfinished(warehouse, request):
        number, done_until = unfinished
        first = max(first, done_until)
        run.outcome.notes.append(f"Backfill {number} goes on from {first:%Y-%m-%d %H:%M} UTC.")
    else:
        number = backfills.begin(warehouse, request, first)
    reason = f"backfill {number} with {models} models" + (f": {note}" if note else "")
    starts = pd.date_range(first, last - _TICK, freq=f"{chunk_days}D")
    return [
        Chunk(number, begin, finish, tuple(chosen), models, reason, finish == last)
        for begin, finish in zip(starts, [*starts[1:], last], strict=True)
    ]


def _within_data(
    start: date, end: date, spans: list[changes.Span], zone: str
) -> tuple[pd.Timestamp, pd.Timestamp]:
    if not spans:
        raise InputError("The site has no data to backfill. Load some with `rimewatch run`.")
    first = min(span.first for span in spans).tz_convert(zone).date()
    last = max(span.last for span in spans).tz_convert(zone).date()
    if start > last or end < first:
        raise InputError(f"There is no data from {start} to {end}. It runs from {first} to {last}.")
    days = (max(start, first), min(end, last) + timedelta(days=1))
    begin, finish = (day_start(pd.Timestamp(f"{day} 12:00", tz=zone), zone) for day in days)
    return begin, finish


@writer_task
def begin_chunk(run: Run, chunk: Chunk) -> None:
    """Mark a chunk for scoring. The mark counts only once the scoring commits."""
    run.changed_by = f"a backfill by {login()}"
    mark_stretch(run, chunk.start, chunk.end, chunk.turbine_ids, chunk.reason, chunk.models)


def end_chunk(run: Run, chunk: Chunk) -> None:
    backfills.advance(run.warehouse, chunk.backfill_id, chunk.end, chunk.is_last)


@writer_task
def restated_totals(run: Run, reason: str) -> list[dict[str, Any]]:
    """Per turbine, the days that a backfill changed, and their loss before and after."""
    totals = backfills.restated(
        run.warehouse, reason.partition(":")[0], run.settings.detection.method
    )
    return json_records(totals)
