"""Settings for running unattended."""

import re
from datetime import UTC, datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from rimewatch.settings.base import Settings

_SHORTEST_S = 5
_CRON_WORDS = ("@hourly", "@daily", "@weekly", "@monthly")
_KINDS = """reduced standstill anemometer early_warning ice structural sensor flap_fault
    no_data clock drift rejected failure refusal outlook""".split()


def _schedule(when: int | str) -> int | str:
    from cronsim import CronSim, CronSimError

    if isinstance(when, int) and when < _SHORTEST_S:
        raise ValueError(f"an interval must be {_SHORTEST_S} seconds or more")
    if isinstance(when, str) and when and when not in _CRON_WORDS:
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


def _kind(name: str) -> str:
    if name not in _KINDS:
        raise ValueError(f"{name!r} is no kind of alarm; use {', '.join(_KINDS)}")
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


class _ChannelFilter(Settings):
    """What one channel hears."""

    kinds: tuple[Annotated[str, AfterValidator(_kind)], ...] = ()
    """Empty: all."""
    min_severity: Literal["notice", "warning", "critical"] = "notice"
    """An alarm under this is sent once it has risen to it."""

    def admits(self, kind: str, severity: str) -> bool:
        ranks = ("notice", "warning", "critical")
        is_grave = ranks.index(severity) >= ranks.index(self.min_severity)
        return is_grave and (not self.kinds or kind in self.kinds)


class NotificationSettings(Settings):
    """Who is told of alarms."""

    channels: tuple[Annotated[str, AfterValidator(_channel)], ...] = ()
    """Names. The address of "ops" is read from the environment variable RIMEWATCH_NOTIFY_OPS."""
    max_age_hours: float = Field(24, gt=0, le=24 * 366)
    """An alarm that ended longer ago than this when it is found is history, and is not sent."""
    silence_hours: float = Field(6, gt=0, le=24 * 366)
    """A turbine with no data for this long raises an alarm. For daily files, set about 30."""
    group_hours: float = Field(6, ge=0, le=48)
    """A further turbine in an episode is reported within this time, together with other news.
    0: each alarm has messages of its own."""
    filters: dict[str, _ChannelFilter] = Field(default_factory=dict)
    """By channel, as in ops = {kinds = ["standstill", "failure"], min_severity = "critical"}."""

    @model_validator(mode="after")
    def _filters_have_channels(self) -> Self:
        if unknown := self.filters.keys() - set(self.channels):
            raise ValueError(f"there is a filter for {unknown.pop()!r}, which is not in channels")
        return self

    def _admits(self, channel: str, kind: str, severity: str) -> bool:
        return channel not in self.filters or self.filters[channel].admits(kind, severity)


class WorkerSettings(Settings):
    """Where the work on each turbine is done."""

    processes: int | None = Field(None, ge=1, le=1024)
    """Local processes for long work. Unset: one for each core."""
    dask_scheduler: str | None = None
    """Address of a Dask scheduler, such as tcp://10.0.0.5:8786. Needs the extra `dask`."""
