"""The review queue, one screen for each event, and the list of reviews."""

import time
from datetime import datetime
from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, HTTPException, Query, Request, Response
from filelock import Timeout

from rimewatch.errors import InputError
from rimewatch.report._html.doubt import review_queue
from rimewatch.report._html.event_chart import event_chart
from rimewatch.site import Site
from rimewatch_web._pages.page import Form, OfSite, done, local_time, page
from warehouse._books.queue import waiting
from warehouse._books.requests import request_review, utc_of
from warehouse._db.reading import open_reports, peek_warehouse
from warehouse._reports.traces import read_trace, trace_path

router = APIRouter(prefix="/sites/{slug}")
_MOST_ROWS = 200
_LONGEST_DAYS = 120
_TRIES = 4


def _events(site: Site) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All events; and the queue, less those whose review is in a closed month or on its way."""
    with open_reports(site) as reports:
        events = reports.sql("FROM icing_events").df()
        doubtful = reports.sql("FROM doubtful_events").df()
        latest = reports.sql("SELECT event_id, arg_max(cause, review_id) FROM reviews GROUP BY 1")
        causes = dict(latest.fetchall())
    causes |= {one["event_id"]: one["cause"] for _, one in waiting(site) if one["kind"] == "review"}
    queue = review_queue(events, doubtful)
    decided = [event_id for event_id, cause in causes.items() if cause != "auto"]
    return pd.concat([events, doubtful]), queue[~queue["event_id"].isin(decided)]


def _charts(site: Site, turbine_id: str, start: Any, end: Any, event: Any = None) -> dict[str, Any]:
    """Empty while a run holds the warehouse and no copy of these rows was kept."""
    start, end = pd.Timestamp(start), pd.Timestamp(end)
    try:
        trace = pd.read_parquet(trace_path(site, event)) if event is not None else None
    except FileNotFoundError:
        trace = None
    for _ in range(_TRIES):
        if trace is not None:
            break
        try:
            with peek_warehouse(site, wait=False) as warehouse:
                span = (site.settings.detection.method, turbine_id, start, end)
                trace = read_trace(
                    lambda text, values: warehouse.execute(text, values).df(), site, *span
                )
        except Timeout:
            time.sleep(0.1)
    return (
        {}
        if trace is None
        else {"event": event_chart(trace, turbine_id, start, end, site.settings.timezone)}
    )


@router.get("/queue")
def queue(request: Request, served: OfSite) -> Response:
    site = served.open()
    events, open_events = _events(site)
    with open_reports(site) as reports:
        turbines = [name for (name,) in reports.sql("SELECT turbine_id FROM turbines").fetchall()]
    confirmed = events[events["confidence"] == "confirmed"].sort_values(
        "start_utc", ascending=False
    )
    return page(
        request,
        "queue.html",
        served,
        queue=open_events,
        confirmed=confirmed,
        turbines=turbines,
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
        turbine_id=found.turbine_id,
        start=found.start_utc,
        end=found.end_utc,
        following=next(iter(later), ""),
        remaining=len(ids),
        is_closed=_is_closed(site, found.start_utc),
        charts=_charts(site, found.turbine_id, found.start_utc, found.end_utc, found),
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
    shown: dict[str, Any] = {
        "turbine_id": turbine,
        "start": start,
        "end": end,
        "is_closed": _is_closed(site, start),
    }
    charts = _charts(site, turbine, start, end)
    return page(request, "event.html", served, event=None, following="", charts=charts, **shown)


def _is_closed(site: Site, start: datetime) -> bool:
    with open_reports(site) as reports:
        month = local_time(start, site.settings.timezone, "%Y-%m-01")
        return bool(reports.execute("FROM closed_months WHERE month = ?", [month]).fetchone())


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
        rows = reports.sql(
            "SELECT *, least(start_utc, was_start_utc) AS undo_start, "
            "greatest(end_utc, was_end_utc) AS undo_end, cause != 'auto' AND NOT EXISTS ("
            "FROM reviews AS later WHERE later.review_id > own.review_id "
            "AND later.turbine_id = own.turbine_id AND later.start_utc <= own.start_utc "
            "AND later.end_utc >= own.end_utc) AS holds FROM reviews AS own ORDER BY review_id DESC"
        ).df()
    return page(request, "reviews.html", served, reviews=rows, most=5 * _MOST_ROWS)
