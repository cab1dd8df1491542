"""Whether a site is in good order, for `status`, for monitors and for the review pages."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from rimewatch.site import Site
from rimewatch.site._upkeep.health import read_health
from warehouse._reports.status import freshest, refused_files

#: A run may take this long after it was due.
_GRACE = timedelta(minutes=20)
_WORDS_APART = {"@hourly": 1, "@daily": 24, "@weekly": 7 * 24}


@dataclass
class Condition:
    last_good: datetime | None
    problems: list[str]


def condition(site: Site) -> Condition:
    health = read_health(site.folder)
    problems = [fault["reason"] for fault in health.faults.values() if fault["kind"] == "failure"]
    last_good = (
        datetime.fromisoformat(health.last_good_utc)
        if health.last_good_utc
        else _last_scoring(site)
    )
    if last_good is None:
        problems.append("No run has ended well yet.")
    elif (due := _second_run_due(site, last_good)) and datetime.now(UTC) > due + _GRACE:
        problems.append(f"Runs are overdue: the last good one ended {last_good:%F %H:%M} UTC.")
    if refused := [name for name, _ in refused_files(site)]:
        problems.append(f"Refused files lie in the inbox: {', '.join(refused[:5])}.")
    silent = freshest(
        site,
        "SELECT turbine_id FROM alarms WHERE kind = 'no_data' AND cleared_utc IS NULL ORDER BY 1",
    )
    if silent:
        problems.append(f"No data arrives from {', '.join(name for (name,) in silent[:10])}.")
    stuck = freshest(
        site, "SELECT lower(recipient) FROM {outbox} WHERE delivery = 'pending' AND attempts > 0"
    )
    failing = {name for (name,) in stuck} | {one["recipient"] for one in health.unsent}
    if channels := [
        name for name in site.settings.notifications.channels if name.lower() in failing
    ]:
        problems.append(f"Messages cannot be delivered to {', '.join(channels)}.")
    return Condition(last_good, problems)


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
    times = CronSim(when, since.astimezone(ZoneInfo(site.settings.timezone)))
    next(times, None)
    return next(times, None)
