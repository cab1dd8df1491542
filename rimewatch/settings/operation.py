"""Settings for running unattended."""

import re
from datetime import UTC, datetime
from typing import Annotated

from pydantic import AfterValidator, Field

from rimewatch.settings.base import Settings

_SHORTEST_S = 5


def _schedule(when: int | str) -> int | str:
    from cronsim import CronSim, CronSimError

    if isinstance(when, int) and when < _SHORTEST_S:
        raise ValueError(f"an interval must be {_SHORTEST_S} seconds or more")
    if isinstance(when, str) and when:
        try:
            CronSim(when, datetime.now(UTC))
        except CronSimError as error:
            raise ValueError(
                f"{when!r} is not a cron expression such as '0 4 * * *': {error}"
            ) from None
    return when


def _channel(name: str) -> str:
    # The value is not repeated: it may be an address that was pasted here by mistake.
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,40}", name):
        raise ValueError("give a plain name; its address belongs in RIMEWATCH_NOTIFY_<NAME>")
    return name


Schedule = Annotated[int | str, AfterValidator(_schedule)]


class ScheduleSettings(Settings):
    """When the flows run: cron in the site's zone, a number of seconds, or "" for on demand."""

    update: Schedule = "*/10 * * * *"
    """Ingest, score, publish and notify."""
    nightly: Schedule = "35 4 * * *"
    """The same, with the reference refresh and the HTML reports."""
    retrain: Schedule = "15 5 * * 0"
    """Retrain the models."""
    settle_seconds: float = Field(5, ge=0, le=3600)
    """A file that changed within this time may still be being copied."""


class NotificationSettings(Settings):
    """Who is told of alarms."""

    channels: tuple[Annotated[str, AfterValidator(_channel)], ...] = ()
    """Names. The address of "ops" is read from the environment variable RIMEWATCH_NOTIFY_OPS."""
    max_age_hours: float = Field(24, gt=0, le=24 * 366)
    """An alarm that ended longer ago than this when it is found is history, and is not sent."""
    silence_hours: float = Field(6, gt=0, le=24 * 366)
    """A turbine with no data for this long raises an alarm. For daily files, set about 30."""


class WorkerSettings(Settings):
    """Where the work on each turbine is done."""

    processes: int | None = Field(None, ge=1, le=1024)
    """Local processes for long work. Unset: one for each core."""
    dask_scheduler: str | None = None
    """Address of a Dask scheduler, such as tcp://10.0.0.5:8786. Needs the extra `dask`."""
