"""The review queue, one screen for each event, and the log of decisions."""

from datetime import datetime
from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import RedirectResponse

from rimewatch.errors import InputError
from rimewatch.report._html.doubt import review_queue
from rimewatch.report._html.event_chart import event_chart
from rimewatch.site import Site
from rimewatch_web._pages.page import Form, OfSite, ask_first, done, link, local_time, page
from rimewatch_web._server.sites import Served
from warehouse._books.queue import waiting
from warehouse._books.requests import Draft, draft_review, find_event, request_undo, sign, utc_of
from warehouse._db.lock import is_free
from warehouse._db.reading import open_reports
from warehouse._pages import page_data
from warehouse._pages.traces import find_trace

router = APIRouter(prefix="/sites/{slug}")
_MOST_ROWS = 200
_LONGEST_DAYS = 120
_FIELD_TIME = "%Y-%m-%dT%H:%M"
_SAME_KWH = 50


def _queued_reviews(site: Site) -> list[dict[str, Any]]:
    return [one for _, one in waiting(site) if one["kind"] == "review"]


def _events(served: Served) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All events; and the queue, less those whose review is on its way."""
    on_their_way = [one["event_id"] for one in _queued_reviews(served.open())]
    events = served.edition().live_events
    queue = review_queue(events)
    return events, queue[~queue["event_id"].isin(on_their_way)]


def _screen(
    served: Served, turbine_id: str, start: Any, end: Any, event: Any = None
) -> dict[str, Any]:
    """What event.html shows of any stretch of a turbine's time."""
    site = served.open()
    zone = site.settings.timezone
    months = {pd.Timestamp(local_time(time, zone, "%Y-%m-01")) for time in (start, end)}
    is_closed = not months.isdisjoint(served.edition().history.closed)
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
    events, open_events = _events(served)
    settled = (events["confidence"] == "confirmed") & ~events["event_id"].isin(
        open_events["event_id"]
    )
    return page(
        request,
        "queue.html",
        served,
        queue=open_events,
        confirmed=events[settled].sort_values("start_utc", ascending=False),
        turbines=[own["turbine_id"] for own in served.edition().turbines],
        most=_MOST_ROWS,
    )


@router.get("/events/{event_id}")
def event(request: Request, served: OfSite, event_id: str, following: bool = False) -> Response:
    """With ``following``, an event that has gone meanwhile gives way to the head of the queue."""
    ids = list(_events(served)[1]["event_id"])
    if following and event_id not in ids:
        target = f"events/{ids[0]}" if ids else "queue"
        return RedirectResponse(link(request, f"{served.url}/{target}"), 303)
    found = served.edition().event(event_id)
    if found is None:
        raise HTTPException(404, "There is no such event now. A review or new data has changed it.")
    later = ids[ids.index(event_id) + 1 :] if event_id in ids else ids
    return page(
        request,
        "event.html",
        served,
        event=found._asdict(),
        following=next(iter(later), ""),
        remaining=len(ids),
        **_screen(served, found.turbine_id, found.start_utc, found.end_utc, found),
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
    shown = _screen(served, turbine, start, end)
    return page(request, "event.html", served, event=None, following="", **shown)


@router.post("/reviews")
def decide(request: Request, served: OfSite, form: Form) -> Response:
    """A form with ``ask`` first gets the effect of anything but an event as it was shown."""
    site = served.open()
    shown, is_stale = _as_shown(site, form)
    # A time that was left as it was shown keeps its exact value, also in the hour that repeats.
    start, end = (
        utc_of(form[name], site.settings.timezone)
        if form.get(name) not in (None, form.get(f"shown_{name}"))
        else None
        for name in ("start", "end")
    )
    draft = draft_review(
        site, form.get("cause", ""), form.get("event_id"), form.get("turbine_id"), start, end, shown
    )
    if "ask" in form and (start or end or is_stale):
        said = ["The event has changed since its page was opened."] * is_stale
        said += _effect(site, draft)
        return ask_first(request, served, form, f"Save this as {draft.cause}?", said, "Save it")
    sign(site, draft, form["by"], form.get("note"))
    following = form.get("following", "")
    target = "queue" if form.get("event_id") and form.get("cause") != "auto" else "reviews"
    if following.isalnum():
        return done(served, form, link(request, f"{served.url}/events/{following}", following="1"))
    return done(served, form, link(request, f"{served.url}/{target}"))


def _as_shown(site: Site, form: dict[str, str]) -> tuple[tuple[datetime, datetime] | None, bool]:
    """The event's span on the form's page, and whether the event has changed since."""
    texts = [form.get(f"shown_{name}") for name in ("start", "end")]
    if not (form.get("event_id") and texts[0] and texts[1]):
        return None, False
    zone = site.settings.timezone
    with open_reports(site) as reports:
        now = find_event(reports, form["event_id"])
    start, end = (
        time if text == local_time(time, zone, _FIELD_TIME) else utc_of(text or "", zone)
        for text, time in zip(texts, (now.start, now.end), strict=True)
    )
    shown_kwh = pd.to_numeric(form.get("shown_kwh"), errors="coerce")
    has_moved = now.cost_kwh is not None and abs(now.cost_kwh - shown_kwh) >= _SAME_KWH
    return (start, end), bool(has_moved or (start, end) != (now.start, now.end))


def _effect(site: Site, draft: Draft) -> list[str]:
    from flows._runs.by_hand import try_review

    zone = site.settings.timezone
    span = f"{local_time(draft.start_utc, zone)} to {local_time(draft.end_utc, zone)}, {zone}."
    if not is_free(site, patience_s=20):
        return [
            span,
            "A run is using the data, so the effect cannot be shown. Reload to try again.",
        ]
    return [span, try_review(site, draft).words(draft)]


@router.post("/undo")
def undo(request: Request, served: OfSite, form: Form) -> Response:
    number = form.get("review_id", "")
    if not number.isdecimal():
        raise InputError(f"{number!r} is not the number of a review.")
    request_undo(served.open(), int(number), form["by"], form.get("note"))
    return done(served, form, link(request, f"{served.url}/reviews"))


@router.get("/reviews")
def reviews(request: Request, served: OfSite) -> Response:
    site = served.open()
    queued = _queued_reviews(site)
    with open_reports(site) as reports:
        rows = page_data.reviews(reports)
    made = set(zip(rows["reviewed_utc"], rows["reviewed_by"], strict=True))
    queued = [one for one in queued if (pd.Timestamp(one["time"]), one["by"]) not in made]
    return page(
        request, "reviews.html", served, reviews=rows, waiting=queued[::-1], most=5 * _MOST_ROWS
    )
