"""Whether a site is in good order, for `status`, for monitors and for the review pages."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

from rimewatch._names.text import as_text
from rimewatch.site import Site
from rimewatch.site._upkeep.cron import cron_and_zone
from rimewatch.site._upkeep.health import read_health
from rimewatch.site._upkeep.silence import is_retired, is_silent
from warehouse._books.queue import unreadable
from warehouse._reports.status import REFUSED, all_freshest, still_in_inbox, why_unusable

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
    """Each with its reason and its remedy."""


@dataclass
class Facts:
    """What the databases say. It changes only with them, and is judged by the clock."""

    unusable: str | None
    last_scoring: datetime | None
    newest: dict[str, datetime]
    refused: list[tuple[str, str]]
    clocks_off: list[str]
    undelivered: list[tuple[str, str, datetime, int]]
    """By channel and delivery: when the latest was made, and how many there are."""


def read_facts(site: Site) -> Facts:
    scoring, newest, refused, clocks, undelivered = all_freshest(
        site,
        "SELECT max(finished_utc) FROM runs "
        "WHERE step = 'score' AND outcome IN ('completed', 'idle')",
        "SELECT turbine_id, last_utc FROM turbines ORDER BY 1",
        REFUSED,
        "SELECT turbine_id FROM alarms WHERE kind = 'clock' AND cleared_utc IS NULL ORDER BY 1",
        "SELECT lower(recipient), delivery, max(created_utc), count(*) FROM {outbox} "
        "WHERE delivery IN ('pending', 'failed') AND attempts > 0 GROUP BY ALL",
    )
    return Facts(
        unusable=why_unusable(site),
        last_scoring=scoring[0][0].replace(tzinfo=UTC) if scoring and scoring[0][0] else None,
        newest=dict(newest),
        refused=refused,
        clocks_off=[name for (name,) in clocks],
        undelivered=undelivered,
    )


def condition(site: Site, facts: Facts | None = None) -> Condition:
    facts = facts or read_facts(site)
    health = read_health(site.folder)
    problems = [fault["reason"] for fault in health.faults.values() if fault["kind"] == "failure"]
    if facts.unusable and not any(facts.unusable in known for known in problems):
        problems.append(facts.unusable)
    last_good = (
        datetime.fromisoformat(health.last_good_utc) if health.last_good_utc else facts.last_scoring
    )
    if last_good is None:
        remedy = "" if problems else " Start one with `rimewatch run` or `rimewatch serve`."
        problems.append(f"No run has ended well yet.{remedy}")
    elif (due := _second_run_due(site, last_good)) and datetime.now(UTC) > due + _GRACE:
        problems.append(
            f"Runs are overdue: the last good one ended {last_good:%F %H:%M} UTC. Check that "
            "`rimewatch serve` or the cron job runs, and is not paused."
        )
    if refused := dict(still_in_inbox(site, facts.refused)):
        why = next(iter(refused.values()))
        problems.append(f"Refused files lie in the inbox: {_some_names(refused)}. The first: {why}")
    problems += [f"queue/{as_text(path.name)}: {why}." for path, why in unreadable(site)]
    problems += _of_the_data(site, facts)
    problems += _of_the_channels(site, facts, {one["recipient"] for one in health.unsent})
    return Condition(last_good, problems)


def _of_the_data(site: Site, facts: Facts) -> Iterator[str]:
    now = datetime.now(UTC)
    silent = {
        name: last
        for name, last in facts.newest.items()
        if is_silent(last, site.settings, now) and not is_retired(name, site.settings, now)
    }
    if silent:
        yield (
            f"No data arrives from {_some_names(silent)}. The newest is of "
            f"{max(silent.values()):%F %H:%M} UTC. Check the export or the source that feeds the "
            "inbox."
        )
    if facts.clocks_off:
        yield (
            f"The clock of {_some_names(facts.clocks_off)} is off its neighbours'. Correct it, "
            "and export those days again."
        )


def _of_the_channels(site: Site, facts: Facts, with_unsent: set[str]) -> Iterator[str]:
    lately = datetime.now(UTC).replace(tzinfo=None) - _REMEMBERED
    failing = with_unsent | {
        name
        for name, delivery, made, _ in facts.undelivered
        if delivery == "pending" or made > lately
    }
    channels = site.settings.notifications.channels
    if names := [name for name in channels if name.lower() in failing]:
        yield (
            f"Messages cannot be delivered to {', '.join(names)}. Check the address in "
            f"RIMEWATCH_NOTIFY_{names[0].upper()}."
        )


def _some_names(names: Collection[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(islice(names, _MOST_NAMED)) + f" and {more} more" * (more > 0)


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
