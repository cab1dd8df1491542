"""Check a person's decision against the published reports, and queue it."""

from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from rimewatch.errors import InputError
from rimewatch.site import Site
from warehouse._books.queue import submit
from warehouse._db.reading import open_reports
from warehouse._reports import published

CAUSES = ("icing", "fault", "maintenance", "curtailment", "excluded", "auto")
_LONGEST_TEXT = 2000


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
    if max(len(by), len(note or "")) > _LONGEST_TEXT:
        raise InputError(f"A name or a note may have {_LONGEST_TEXT:,} characters at most.")
    return {
        "by": by.strip(),
        "note": (note or "").strip() or None,
        "time": datetime.now(UTC).replace(tzinfo=None),
    }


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
    """Of an event, perhaps with a new start or end; or of any time of a turbine. Times are UTC."""
    if cause not in CAUSES:
        raise InputError(f"{cause!r} is no cause. Use one of {', '.join(CAUSES)}.")
    was: tuple[datetime | None, datetime | None] = (None, None)
    with open_reports(site) as reports:
        if event_id:
            own_turbine, first, last = _span_of(reports, event_id, is_undoing=cause == "auto")
            if turbine_id not in (None, own_turbine):
                raise InputError(
                    f"Event {event_id} is of turbine {own_turbine!r}, not {turbine_id!r}."
                )
            turbine_id = own_turbine
            start, end = start or first, end or last
            was = (first, last) if (start, end) != (first, last) and cause == "icing" else was
        if not (turbine_id and start and end):
            raise InputError("Give an event's id, or a turbine with a start and an end.")
        turbine_id = site.settings._current_name(turbine_id)
        _require_data(reports, turbine_id, start, end)
    return submit(
        site,
        "review",
        turbine_id=turbine_id,
        cause=cause,
        event_id=event_id,
        start_utc=start,
        end_utc=end,
        was_start_utc=was[0],
        was_end_utc=was[1],
        **_signed(by, note),
    )


def _span_of(
    reports: published.Reports, event_id: str, is_undoing: bool
) -> tuple[str, datetime, datetime]:
    """A review may have removed the event, and then has its span. An undo covers the reviews."""
    shown = reports.execute(
        "SELECT turbine_id, start_utc, end_utc, kind FROM (FROM icing_events UNION ALL BY NAME "
        "FROM doubtful_events) WHERE event_id = ?",
        [event_id],
    ).fetchone()
    found = (
        shown
        or reports.execute(
            "SELECT turbine_id, coalesce(was_start_utc, start_utc), coalesce(was_end_utc, "
            "end_utc), "
            "'reviewed' FROM reviews WHERE event_id = ? ORDER BY review_id DESC",
            [event_id],
        ).fetchone()
    )
    if not found:
        raise InputError(
            f"There is no event {event_id!r}. `icing_events` and `doubtful_events` have their ids."
        )
    turbine_id, start, end, kind = found
    if kind == "anemometer":
        raise InputError(
            f"Event {event_id} is an iced anemometer, which has no loss. Review the rotor's event."
        )
    if is_undoing:
        start, end = reports.execute(
            "SELECT least($start, min(start_utc), min(was_start_utc)), "
            "greatest($end, max(end_utc), max(was_end_utc)) FROM reviews WHERE turbine_id = $id "
            "AND (event_id = $event OR (cause = 'icing' AND start_utc < $end AND end_utc > "
            "$start))",
            {"id": turbine_id, "event": event_id, "start": start, "end": end},
        ).fetchall()[0]
    return turbine_id, start, end


def _require_data(
    reports: published.Reports, turbine_id: str, start: datetime, end: datetime
) -> None:
    span = reports.execute(
        "SELECT first_utc, last_utc FROM turbines WHERE turbine_id = ?", [turbine_id]
    ).fetchone()
    if not span:
        raise InputError(f"There is no turbine {turbine_id!r}.")
    if end <= start:
        raise InputError("The end must lie after the start.")
    if start > span[1] or end <= span[0]:
        raise InputError(f"{turbine_id} has data from {span[0]:%F} to {span[1]:%F}, and none then.")


def request_closing(
    site: Site, month: date, by: str, note: str | None = None, reopen: bool = False
) -> Path:
    with open_reports(site) as reports:
        is_closed = published.is_closed(reports, month)
        has_data = reports.execute(
            "FROM icing_loss_monthly WHERE month = ? AND actual_kwh IS NOT NULL", [month]
        ).fetchone()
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
