"""One site of a service. It is looked at every few seconds, and no fault of it leaves this file."""

import asyncio
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from deployments._triggers.threads import in_thread
from deployments.schedules import Plan, plans, schedule_of
from flows._runs.watching import open_site, report_failure
from flows._server.sharing import Share
from rimewatch.errors import InputError, RimewatchError
from rimewatch.settings import SiteSettings
from rimewatch.site import Site
from rimewatch.site._upkeep.health import changing_health, read_health
from warehouse._db.reading import require_readable

if TYPE_CHECKING:
    from prefect.runner import Runner

_POLL_S = 2
#: A file that is being saved is no fault. One that stays wrong for this long goes to the channels.
_PATIENCE_S = 30
_SCHEDULES = "schedules"


class Member:
    def __init__(self, folder: Path, name: str, tell: Callable[[str], None]) -> None:
        self.folder = folder
        self.name = name
        self.share: Share | None = None
        """None if the server is the site's own."""
        self.was_looked_at = asyncio.Event()
        self._tell = tell
        self._fault: str | None = None
        self._report_at_s = 0.0
        self._registered: tuple[str, list[Plan]] | None = None
        self._watcher: asyncio.Task[None] | None = None

    async def keep(self, runner: "Runner", registering: asyncio.Lock, is_up: asyncio.Event) -> None:
        """Until it is cancelled. Runs would slow the start, so the inbox waits for ``is_up``."""
        try:
            while True:
                try:
                    site = await in_thread(self._look)
                    await self._schedule(site, runner, registering)
                    if is_up.is_set():
                        self._watch(site, runner)
                except Exception as error:
                    self._note(error)
                self.was_looked_at.set()
                await asyncio.sleep(_POLL_S)
        finally:
            if self._watcher:
                self._watcher.cancel()

    def _look(self) -> Site:
        if time.monotonic() < self._report_at_s:
            site = Site.open(self.folder)
        else:
            self._report_at_s = time.monotonic() + _PATIENCE_S
            site = open_site(self.folder)
        if self._fault is None:
            self._report_at_s = time.monotonic() + _PATIENCE_S
        if self.share and not self.share.is_held():
            require_readable(site)
            self.share.take()
        return site

    async def _schedule(self, site: Site, runner: "Runner", registering: asyncio.Lock) -> None:
        from deployments._service.registering import register

        wanted = (site.settings.timezone, plans(site))
        if wanted == self._registered:
            return
        runnable = await in_thread(lambda: self._runnable(site))
        # The server's SQLite file takes one writer, and turns the others away for seconds.
        async with registering:
            await register(runner, site, self.name, runnable)
        if self._registered and not self._fault:
            self._tell(f"{self.folder} has new schedules.")
        self._registered = wanted

    def _watch(self, site: Site, runner: "Runner") -> None:
        from deployments._triggers.inbox import watch_inbox

        if self._fault or self._watcher is None or self._watcher.done():
            if self._watcher:
                self._watcher.cancel()
            # Only a run tells the channels that a fault has passed.
            watching = watch_inbox(site, self.name, runner, at_once=self._fault is not None)
            self._watcher = asyncio.create_task(watching)
        if self._fault:
            self._tell(f"{self.folder} is in service.")
            self._fault = None

    def _runnable(self, site: Site) -> list[Plan]:
        """A schedule that Prefect would not run gives way to the usual one, so alarms go on."""
        usual = plans(Site(site.folder, SiteSettings()))
        runnable, faults = [], []
        for plan, fallback in zip(plans(site), usual, strict=True):
            try:
                schedule_of(plan, site)
                runnable.append(plan)
            except InputError as error:
                faults.append(f"{error} Until then it has the usual schedule.")
                runnable.append(fallback)
        if faults:
            self._tell(f"{self.folder}: {' '.join(faults)}")
            report_failure(self.folder, _SCHEDULES, " ".join(faults), site)
        elif _SCHEDULES in read_health(self.folder).faults:
            with changing_health(self.folder) as health:
                health.clear_fault(_SCHEDULES, "The schedules are in order again.")
        return runnable

    def _note(self, error: Exception) -> None:
        kind = "" if isinstance(error, RimewatchError) else f"{type(error).__name__}: "
        if (fault := f"{kind}{error}") != self._fault:
            self._tell(f"{self.folder} is out of service for now: {fault}")
        self._fault = fault
