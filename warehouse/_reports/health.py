"""Whether a site is in good order, for `status`, for monitors and for the review pages."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

from rimewatch._names.text import as_text
from rimewatch.site import Site
from rimewatch.site._upkeep.cron import cron_and_zone
from rimewatch.site._upkeep.health import read_health
from warehouse._books.queue import unreadable
from warehouse._reports.status import freshest, refused_files, why_unusable

#: A run may take this long after it was due.
_GRACE = timedelta(minutes=20)
_MOST_NAMED = 10
_HOUR = timedelta(hours=1)
#: A message that was given up is a problem for this long.
_REMEMBERED = timedelta(days=1)
_WORDS_APART = {"@hourly": 1, "@daily": 24, "@weekly": 7 * 24}


@dataclass
class Condition:
    last_good: datetime | None
    problems: list[str]


def condition(site: Site) -> Condition:
    health = read_health(site.folder)
    problems = [fault["reason"] for fault in health.faults.values() if fault["kind"] == "failure"]
    if (why := why_unusable(site)) and not any(why in known for known in problems):
        problems.append(why)
    last_good = (
        datetime.fromisoformat(health.last_good_utc)
        if health.last_good_utc
        else _last_scoring(site)
    )
    if last_good is None:
        problems.append("No run has ended well yet.")
    elif (due := _second_run_due(site, last_good)) and datetime.now(UTC) > due + _GRACE:
        problems.append(f"Runs are overdue: the last good one ended {last_good:%F %H:%M} UTC.")
    if refused := dict(refused_files(site)):
        why = next(iter(refused.values()))
        problems.append(f"Refused files lie in the inbox: {_some_names(refused)}. The first: {why}")
    problems += [f"queue/{as_text(path.name)}: {why}." for path, why in unreadable(site)]
    problems += _of_the_data(site)
    problems += _of_the_channels(site, {one["recipient"] for one in health.unsent})
    return Condition(last_good, problems)


def reporting_and_silent(site: Site) -> tuple[dict[str, datetime], dict[str, datetime]]:
    """Each turbine's newest stamp. By the clock, whether or not a run has noticed."""
    now = datetime.now(UTC)
    silence = timedelta(hours=site.settings.notifications.silence_hours)
    reporting, silent = {}, {}
    for name, last in freshest(site, "SELECT turbine_id, last_utc FROM turbines ORDER BY 1"):
        if now - last.replace(tzinfo=UTC) <= silence:
            reporting[name] = last
        elif (site.settings.turbine(name).retired or date.max) > now.date():
            silent[name] = last
    return reporting, silent


def _of_the_data(site: Site) -> Iterator[str]:
    _, silent = reporting_and_silent(site)
    if silent:
        yield (
            f"No data arrives from {_some_names(silent)}. The newest is of "
            f"{max(silent.values()):%F %H:%M} UTC."
        )
    query = "SELECT turbine_id FROM alarms WHERE kind = 'clock' AND cleared_utc IS NULL ORDER BY 1"
    if off := [name for (name,) in freshest(site, query)]:
        yield f"The clock of {_some_names(off)} is off its neighbours'."


def _of_the_channels(site: Site, with_unsent: set[str]) -> Iterator[str]:
    undelivered = freshest(
        site,
        "SELECT lower(recipient), delivery, max(created_utc) FROM {outbox} "
        "WHERE delivery IN ('pending', 'failed') AND attempts > 0 GROUP BY ALL",
    )
    lately = datetime.now(UTC).replace(tzinfo=None) - _REMEMBERED
    failing = with_unsent | {
        name for name, delivery, made in undelivered if delivery == "pending" or made > lately
    }
    channels = site.settings.notifications.channels
    if names := [name for name in channels if name.lower() in failing]:
        yield f"Messages cannot be delivered to {', '.join(names)}."


def _some_names(names: Collection[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(islice(names, _MOST_NAMED)) + f" and {more} more" * (more > 0)


def _last_scoring(site: Site) -> datetime | None:
    found = freshest(
        site,
        "SELECT max(finished_utc) FROM runs "
        "WHERE step = 'score' AND outcome IN ('completed', 'idle')",
    )
    return found[0][0].replace(tzinfo=UTC) if found and found[0][0] else None


def _second_run_due(site: Site, since: datetime) -> datetime | None:
    """One run may be dropped, for meeting its predecessor. None if nothing is scheduled."""
    from cronsim import CronSim

    when = site.settings.schedules.update or site.settings.schedules.nightly
    if isinstance(when, int):
        return since + 2 * timedelta(seconds=when)
    if not when or when.startswith("@"):
        return since + 2 * timedelta(hours=_WORDS_APART.get(when, 31 * 24)) if when else None
    cron, zone = cron_and_zone(when, site.settings.timezone)
    local = since.astimezone(ZoneInfo(zone))
    due = next(islice(CronSim(cron, local), 1, None), None)
    if due is None:
        return None
    # Prefect may leave out the runs of an hour that repeats.
    due = due.astimezone(UTC)
    is_clock_changed = (due + _HOUR).astimezone(local.tzinfo).utcoffset() != local.utcoffset()
    return due + _HOUR * is_clock_changed
