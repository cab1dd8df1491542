"""When a site's file for tomorrow's delivery day is due, and where it goes."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from rimewatch.site.folder import Site


def path_of(site: Site, day: date) -> Path:
    return site.folder / "day-ahead" / f"{day}.csv"


def next_issue(site: Site, now: datetime) -> tuple[date, datetime] | None:
    """The first delivery day from tomorrow on that has no file, and when that is or was due."""
    at = site.settings.outlook.day_ahead_time
    if at is None:
        return None
    zone = ZoneInfo(site.settings.timezone)
    day = now.astimezone(zone).date() + timedelta(days=1)
    while path_of(site, day).exists():
        day += timedelta(days=1)
    return day, datetime.combine(day - timedelta(days=1), at, zone).astimezone(UTC)


def due_issue(site: Site, now: datetime) -> tuple[date, datetime] | None:
    found = next_issue(site, now)
    return found if found and found[1] <= now else None
