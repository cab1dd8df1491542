"""Add to the log of reviews, and measure what an entry does."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd

from warehouse._books.requests import Draft
from warehouse._db.runs import Run
from warehouse._db.store import as_utc
from warehouse._db.tables import Review
from warehouse._results import changes

_TOLD_IN_HOURS = 72


@dataclass(frozen=True)
class Effect:
    """In the time that a review decides. None where it is unknown."""

    shortfall_kwh: float | None
    old_loss_kwh: float | None
    new_loss_kwh: float | None

    def words(self, draft: Draft) -> str:
        shortfall, old, new = (
            "unknown" if kwh is None else f"{round(kwh / 1000, 1) + 0.0:,.1f} MWh"
            for kwh in vars(self).values()
        )
        length_h = (draft.end_utc - draft.start_utc).total_seconds() / 3600
        length = f"{length_h / 24:,.1f} days" if length_h > _TOLD_IN_HOURS else f"{length_h:.1f} h"
        return (
            f"This decides {length} of {draft.turbine_id}, with a shortfall of {shortfall}. "
            f"The loss to ice there goes from {old} to {new}."
        )


def stored_review(run: Run, request_id: str) -> Any:
    number = run.warehouse.value(
        "SELECT review_id FROM reviews WHERE request_id = $id", id=request_id
    )
    return run.warehouse.session.get(Review, number) if number else None


def add_review(
    run: Run, draft: Draft, request_id: str, by: str, note: str | None, time: datetime
) -> Any:
    """And mark its time for scoring."""
    review = Review(
        **vars(draft) | {"turbine_id": run.settings._current_name(draft.turbine_id)},
        review_id=run.warehouse.next_id(Review, "review_id"),
        request_id=request_id,
        reviewed_by=by,
        reviewed_utc=time,
        note=note,
        run_id=run.run_id,
    )
    review.shortfall_kwh, review.old_loss_kwh = energy_of(run, review)
    run.warehouse.session.add(review)
    what = f", which undoes {draft.undoes_id}," if draft.undoes_id else ""
    run.changed_by = f"review {review.review_id}{what} by {by}"
    changes.record_everywhere(run, changes.REVIEW, *_reach(review), [review.turbine_id])
    return review


def energy_of(run: Run, review: Any) -> tuple[float | None, float | None]:
    """The shortfall and the loss in its time, as they stand now."""
    start, end = _reach(review)
    return run.warehouse.execute(
        "SELECT sum((expected_kw - power_kw) * interval_s / 3600) "
        "FILTER (timestamp >= $own_start AND timestamp < $own_end), sum(loss_kwh) FROM intervals "
        "WHERE turbine_id = $id AND method = $method AND timestamp >= $start AND timestamp < $end",
        id=review.turbine_id,
        method=run.settings.detection.method,
        start=start,
        end=end,
        own_start=review.start_utc,
        own_end=review.end_utc,
    ).fetchall()[0]


def _reach(review: Any) -> tuple[pd.Timestamp, pd.Timestamp]:
    times = [review.start_utc, review.end_utc, review.was_start_utc, review.was_end_utc]
    known = [as_utc(time) for time in times if time]
    return min(known), max(known)
