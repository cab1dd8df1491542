"""Check a person's decision against the published reports, and queue it."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from rimewatch._names.text import is_text
from rimewatch.errors import InputError
from rimewatch.site import Site
from warehouse._books.queue import CAUSES, submit, waiting
from warehouse._db.reading import open_reports
from warehouse._db.statements import sql
from warehouse._reports import published

_LONGEST_TEXT = 2000
_LONGEST_INTERVAL = timedelta(hours=1)


def utc_of(text: str, zone: str) -> datetime:
    """A time with no offset is in the site's zone."""
    try:
        time = datetime.fromisoformat(text.strip())
        time = time if time.tzinfo else time.replace(tzinfo=ZoneInfo(zone))
        return time.astimezone(UTC).replace(tzinfo=None)
    except (ValueError, OverflowError):
        raise InputError(f"{text!r} is not a time. Write it as 2024-01-31 13:50.") from None


def month_of(text: str) -> date:
    try:
        return datetime.strptime(text.strip(), "%Y-%m").date()
    except ValueError:
        raise InputError(f"{text!r} is not a month. Write it as 2024-01.") from None


def _signed(by: str, note: str | None) -> dict[str, Any]:
    if not by.strip():
        raise InputError("A decision needs the name of whoever makes it.")
    if not is_text(by + (note or "")):
        raise InputError("The name or the note holds bytes that are not UTF-8. Type it again.")
    if max(len(by), len(note or "")) > _LONGEST_TEXT:
        raise InputError(f"A name or a note may have {_LONGEST_TEXT:,} characters at most.")
    return {
        "by": by.strip(),
        "note": (note or "").strip() or None,
        "time": datetime.now(UTC).replace(tzinfo=None),
    }


@dataclass(frozen=True)
class Draft:
    """A review that has been checked, and not yet signed. Times are UTC."""

    turbine_id: str
    cause: str
    start_utc: datetime
    end_utc: datetime
    event_id: str | None = None
    was_start_utc: datetime | None = None
    was_end_utc: datetime | None = None
    keeps_causes: bool = False
    undoes_id: int | None = None


@dataclass(frozen=True)
class Seen:
    """An event's span, and its cost if it is still there."""

    turbine_id: str
    start: datetime
    end: datetime
    cost_kwh: float | None


def draft_review(
    site: Site,
    cause: str,
    event_id: str | None = None,
    turbine_id: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    shown: tuple[datetime, datetime] | None = None,
) -> Draft:
    """Of an event, perhaps with a new start or end; or of any time of a turbine.

    ``shown`` is the event's span as the person saw it, if it has changed since.
    """
    if cause not in CAUSES:
        raise InputError(f"{cause!r} is no cause. Use one of {', '.join(CAUSES)}.")
    was: tuple[datetime | None, datetime | None] = (None, None)
    typed = [time for time in (start, end) if time]
    with open_reports(site) as reports:
        if event_id:
            event = find_event(reports, event_id)
            if turbine_id not in (None, event.turbine_id):
                raise InputError(
                    f"Event {event_id} is of turbine {event.turbine_id!r}, not {turbine_id!r}."
                )
            turbine_id = event.turbine_id
            first, last = shown or (event.start, event.end)
            if cause == "auto":
                first, last = _with_its_reviews(reports, event_id, turbine_id, first, last)
            start = start or first
            end = end or last
            was = (first, last) if (start, end) != (first, last) and cause == "icing" else was
        if not (turbine_id and start and end):
            raise InputError("Give an event's id, or a turbine with a start and an end.")
        if end <= start:
            raise InputError("The end must lie after the start.")
        turbine_id = site.settings._current_name(turbine_id)
        # Leaving time to the method can do no harm beyond the data.
        _require_data(reports, site, turbine_id, [] if cause == "auto" else typed)
    keeps_causes = cause == "icing" and bool(event_id)
    return Draft(turbine_id, cause, start, end, event_id or None, *was, keeps_causes)


def request_review(
    site: Site,
    cause: str,
    by: str,
    note: str | None = None,
    event_id: str | None = None,
    turbine_id: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
) -> Path:
    return sign(site, draft_review(site, cause, event_id, turbine_id, start, end), by, note)


def sign(site: Site, draft: Draft, by: str, note: str | None = None) -> Path:
    return submit(site, "review", **vars(draft), **_signed(by, note))


def request_undo(site: Site, review_id: int, by: str, note: str | None = None) -> Path:
    """An undo can be undone too, which puts its review back."""
    with open_reports(site) as reports:
        found = reports.execute(
            "SELECT turbine_id, least(start_utc, was_start_utc), greatest(end_utc, was_end_utc), "
            "review_state FROM reviews WHERE review_id::VARCHAR = ?",
            [str(review_id)],
        ).fetchone()
    if not found:
        raise InputError(f"There is no review {review_id}. The table `reviews` has their ids.")
    turbine_id, start, end, state = found
    if state == "undone" or any(one.get("undoes_id") == review_id for _, one in waiting(site)):
        raise InputError(f"Review {review_id} is undone already.")
    return sign(site, Draft(turbine_id, "undo", start, end, undoes_id=review_id), by, note)


def find_event(reports: published.Reports, event_id: str) -> Seen:
    """A review may have removed it, and then has its span."""
    found = reports.execute(sql("event_span"), {"id": event_id}).fetchone()
    if not found:
        raise InputError(
            f"There is no event {event_id!r}. `icing_events` and `doubtful_events` have their ids."
        )
    if found[0] == "anemometer":
        raise InputError(
            f"Event {event_id} is an iced anemometer, which has no loss. Review the rotor's event."
        )
    return Seen(*found[1:])


def _with_its_reviews(
    reports: published.Reports, event_id: str, turbine_id: str, start: datetime, end: datetime
) -> tuple[datetime, datetime]:
    return reports.execute(
        "SELECT least($start, min(start_utc), min(was_start_utc)), "
        "greatest($end, max(end_utc), max(was_end_utc)) FROM reviews WHERE turbine_id = $id "
        "AND review_state != 'undone' "
        "AND (event_id = $event OR (cause = 'icing' AND start_utc < $end AND end_utc > $start))",
        {"id": turbine_id, "event": event_id, "start": start, "end": end},
    ).fetchall()[0]


def _require_data(
    reports: published.Reports, site: Site, turbine_id: str, times: list[datetime]
) -> None:
    span = reports.execute(
        "SELECT first_utc, last_utc FROM turbines WHERE turbine_id = ?", [turbine_id]
    ).fetchone()
    if not span:
        raise InputError(f"There is no turbine {turbine_id!r}.")
    first, last = span
    for time in times:
        if not first <= time <= last + _LONGEST_INTERVAL:
            zone = ZoneInfo(site.settings.timezone)
            since, until = (one.replace(tzinfo=UTC).astimezone(zone) for one in span)
            raise InputError(
                f"{turbine_id} has data from {since:%F %H:%M} to {until:%F %H:%M}, and none then. "
                "The start and the end must both lie within the data."
            )


def request_closing(
    site: Site, month: date, by: str, note: str | None = None, reopen: bool = False
) -> Path:
    with open_reports(site) as reports:
        is_closed = published.is_closed(reports, month)
        has_data = reports.execute(
            "FROM icing_loss_monthly WHERE month = ? AND actual_kwh IS NOT NULL", [month]
        ).fetchone()
    for _, queued in waiting(site):
        if queued.get("month") == str(month):
            is_closed = queued["kind"] == "close"
    today = datetime.now(ZoneInfo(site.settings.timezone)).date()
    if is_closed != reopen:
        raise InputError(f"{month:%Y-%m} is {'closed already' if is_closed else 'not closed'}.")
    if not reopen and month >= today.replace(day=1):
        raise InputError(f"{month:%Y-%m} has not ended yet.")
    if not reopen and not has_data:
        raise InputError(f"The site has no figures for {month:%Y-%m}.")
    return submit(site, "reopen" if reopen else "close", month=month, **_signed(by, note))


def request_acknowledgement(site: Site, alarm_id: str, by: str, note: str | None = None) -> Path:
    with open_reports(site) as reports:
        if not reports.execute("FROM alarms WHERE alarm_id = ?", [alarm_id]).fetchone():
            raise InputError(f"There is no alarm {alarm_id!r}.")
    return submit(site, "acknowledge", alarm_id=alarm_id, **_signed(by, note))
