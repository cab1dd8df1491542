"""Whether a turbine still reports. By the clock, whether or not a run has noticed."""

from datetime import UTC, date, datetime, timedelta

from rimewatch.settings import SiteSettings


def is_silent(last_utc: datetime, site: SiteSettings, now: datetime) -> bool:
    return now - last_utc.replace(tzinfo=UTC) > timedelta(hours=site.notifications.silence_hours)


def is_retired(turbine_id: str, site: SiteSettings, now: datetime) -> bool:
    own = site.turbines.get(turbine_id)
    return ((own and own.retired) or site.defaults.retired or date.max) <= now.date()
