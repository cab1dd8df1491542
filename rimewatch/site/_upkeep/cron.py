"""The zone in which a cron runs."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo


def cron_and_zone(cron: str, zone: str) -> tuple[str, str]:
    """A cron for every hour is given in UTC, where no hour repeats or is skipped."""
    from cronsim import CronSim

    minutes, *others = ("0 * * * *" if cron == "@hourly" else cron).split()
    if others != ["*"] * 4:
        return cron, zone
    now = datetime.now(ZoneInfo(zone))
    ahead = (now.utcoffset() or timedelta()) // timedelta(minutes=1)
    local = CronSim(f"{minutes} * * * *", now).minutes
    in_utc = {(minute - ahead) % 60 for minute in local}
    return cron if in_utc == local else f"{','.join(map(str, sorted(in_utc)))} * * * *", "UTC"
