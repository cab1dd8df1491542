"""The review queue, one screen for each event, and the list of reviews."""

from datetime import date
from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, HTTPException, Query, Request, Response

from rimewatch.errors import InputError
from rimewatch.report._html.doubt import review_queue
from rimewatch.report._html.event_chart import event_chart
from rimewatch.site import Site
from rimewatch_web._pages.page import Form, OfSite, done, local_time, page
from warehouse._books.queue import waiting
from warehouse._books.requests import request_review, utc_of
from warehouse._db.reading import open_reports
from warehouse._reports import page_data, published
from warehouse._reports.traces import find_trace

router = APIRouter(prefix="/sites/{slug}")
_MOST_ROWS = 200
_LONGEST_DAYS = 120


def _events(site: Site) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All events; and the queue, less those whose review is in a closed month or on its way."""
    with open_reports(site) as reports:
        events, doubtful = page_data.events(reports)
        causes = page_data.reviewed_causes(reports)
    causes |= {one["event_id"]: one["cause"] for _, one in waiting(site) if one["kind"] == "review"}
    queue = review_queue(events, doubtful)
    decided = [event_id for event_id, cause in causes.items() if cause != "auto"]
    return pd.concat([events, doubtful]), queue[~queue["event_id"].isin(decided)]


def _screen(site: Site, turbine_id: str, start: Any, end: Any, event: Any = None) -> dict[str, Any]:
    """What event.html shows of any stretch of a turbine's time."""
    zone = site.settings.timezone
    with open_reports(site) as reports:
        month = date.fromisoformat(local_time(start, zone, "%Y-%m-01"))
        is_closed = published.is_closed(reports, month)
    span = (turbine_id, pd.Timestamp(start), pd.Timestamp(end))
    trace = find_trace(site, *span, event)
    return {
        "turbine_id": turbine_id,
        "start": start,
        "end": end,
        "is_closed": is_closed,
        "charts": {} if trace is None else {"event": event_chart(trace, *span, zone)},
    }


@router.get("/queue")
def queue(request: Request, served: OfSite) -> Response:
    site = served.open()
    events, open_events = _events(site)
    confirmed = events[events["confidence"] == "confirmed"].sort_values(
        "start_utc", ascending=False
    )
    return page(
        request,
        "queue.html",
        served,
        queue=open_events,
        confirmed=confirmed,
        turbines=[row[0] for row in published.turbines(site)],
        most=_MOST_ROWS,
    )


@router.get("/events/{event_id}")
def event(request: Request, served: OfSite, event_id: str) -> Response:
    site = served.open()
    events, open_events = _events(site)
    found = next(events[events["event_id"] == event_id].itertuples(), None)
    if found is None:
        raise HTTPException(404, "There is no such event now. A review or new data has changed it.")
    ids = list(open_events["event_id"])
    later = ids[ids.index(event_id) + 1 :] if event_id in ids else ids
    return page(
        request,
        "event.html",
        served,
        event=found._asdict(),
        following=next(iter(later), ""),
        remaining=len(ids),
        **_screen(site, found.turbine_id, found.start_utc, found.end_utc, found),
    )


@router.get("/period")
def period(
    request: Request,
    served: OfSite,
    turbine: str,
    first: Annotated[str, Query(alias="from")],
    last: Annotated[str, Query(alias="to")],
) -> Response:
    """The same screen for any time, to add an event that was missed."""
    site = served.open()
    start, end = (utc_of(text, site.settings.timezone) for text in (first, last))
    if (
        not 0 < (end - start).total_seconds() <= _LONGEST_DAYS * 86_400
        or not 1900 < start.year < 2199
    ):
        raise InputError(
            f"The end must lie after the start, and within {_LONGEST_DAYS} days of it."
        )
    shown = _screen(site, turbine, start, end)
    return page(request, "event.html", served, event=None, following="", **shown)


@router.post("/reviews")
def decide(served: OfSite, form: Form) -> Response:
    site = served.open()
    # A time that was left as it was shown keeps its exact value, also in the hour that repeats.
    start, end = (
        utc_of(form[name], site.settings.timezone)
        if form.get(name) not in (None, form.get(f"shown_{name}"))
        else None
        for name in ("start", "end")
    )
    request_review(
        site,
        form.get("cause", ""),
        form["by"],
        form.get("note"),
        form.get("event_id"),
        form.get("turbine_id"),
        start,
        end,
    )
    following = form.get("following", "")
    target = "queue" if form.get("event_id") and form.get("cause") != "auto" else "reviews"
    target = f"events/{following}" if following.isalnum() else target
    return done(served, form, f"{served.url}/{target}")


@router.get("/reviews")
def reviews(request: Request, served: OfSite) -> Response:
    with open_reports(served.open()) as reports:
        rows = page_data.reviews(reports)
    return page(request, "reviews.html", served, reviews=rows, most=5 * _MOST_ROWS)
