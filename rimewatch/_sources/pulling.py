"""Pull all of a site's sources side by side, so that none holds up another."""

import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

from filelock import FileLock, Timeout

from rimewatch import progress
from rimewatch._sources import open_meteo
from rimewatch._sources.connection import anchored, connected
from rimewatch._sources.database import Database
from rimewatch._sources.periods import join_days, pull_periods, whole_span
from rimewatch._sources.secrets import Secrets, variable_of
from rimewatch._sources.state import FOLDER, Pull
from rimewatch._sources.store import Store, pull_files
from rimewatch.errors import InputError
from rimewatch.settings import fingerprint
from rimewatch.settings._groups.links import OPEN_METEO, SourceSettings
from rimewatch.site import Site

#: Before the second and the third attempt.
_WAITS_S = (1, 3)
#: A schedule is never quite on time.
_EARLY_S = 60


@dataclass(frozen=True)
class Holdings:
    """What the warehouse knows, and a pull depends on."""

    first_day: date | None = None
    """Of the SCADA data."""
    loaded: frozenset[str] = frozenset()
    """The paths under the inbox whose latest edition is loaded."""


@dataclass
class Pulled:
    notes: list[str] = field(default_factory=list)
    failed: Mapping[str, str] = field(default_factory=dict)


def pull_sources(site: Site, holdings: Holdings, thorough: bool = False) -> Pulled:
    """``thorough`` also checks the past against the sources, and joins finished months."""
    (site.folder / FOLDER).mkdir(exist_ok=True)
    turns = [_Turn(site, name, holdings, thorough) for name in site.settings.sources]
    for turn in turns:
        turn.start()
    for turn in turns:
        turn.wait()
    return Pulled(
        [f"Source {turn.name}: {note}" for turn in turns for note in turn.pull.notes],
        {f"source {turn.name}": turn.fault for turn in turns if turn.fault},
    )


class _Turn(threading.Thread):
    """A thread, because not every driver can be given a time limit."""

    def __init__(self, site: Site, name: str, holdings: Holdings, thorough: bool) -> None:
        super().__init__(name=name, daemon=True)
        self.site = site
        self.holdings = holdings
        self.thorough = thorough
        self.settings = _completed(site.settings.sources[name], site)
        self.secrets = Secrets(variable_of(name))
        self.fault: str | None = None
        self.state_path = site.folder / FOLDER / f"{name}.json"
        inbox = site.inbox(self.settings.inbox) / name
        self.pull = Pull(
            self.state_path, self._key(), inbox, site.settings.schedules.settle_seconds
        )

    def _key(self) -> str:
        """A source that has moved to another address goes on where it was."""
        deciding = {"inbox", "table", "query", "time_column", "since", "latitude", "longitude"}
        return fingerprint(self.settings.model_dump_json(include=deciding))

    def wait(self) -> None:
        pull = self.pull
        limit_s = self.settings.timeout_seconds
        while self.is_alive():
            self.join(0.2)
            if pull.total > 1:
                progress.advance(f"Pulling {self.name}", pull.done, pull.total)
            if self.is_alive() and time.monotonic() - pull.answered_s > limit_s:
                pull.is_abandoned = True
                self.fault = f"it did not answer for {limit_s:g} s (timeout_seconds)."
                return

    def run(self) -> None:
        for wait_s in (*_WAITS_S, None):
            try:
                with FileLock(self.state_path.with_suffix(".lock"), timeout=0):
                    self._attempt()
            except Timeout:
                self.pull.notes.append("another run is pulling it.")
            except Exception as error:
                if self.pull.is_abandoned:
                    return
                if wait_s and not isinstance(error, InputError):
                    self.pull.answered_s = time.monotonic() + wait_s
                    time.sleep(wait_s)
                    continue
                self.fault = self.secrets.explained(error)
            return

    def _attempt(self) -> None:
        settings, pull = self.settings, self.pull
        pull.load()
        since_s = time.time() - pull.state.pulled_s
        if 0 <= since_s < 60 * (settings.every_minutes or 0) - _EARLY_S and not self.thorough:
            return
        if settings.url == OPEN_METEO:
            if settings.inbox == "weather" and not (settings.since or self.holdings.first_day):
                pull.notes.append("the first run after the SCADA data pulls it, or set since.")
                return
            self._pull_weather()
        elif settings._is_database:
            self._pull_rows()
        else:
            pull_files(Store(settings, self.secrets), pull)
        pull.state.pulled_s = time.time()
        pull.save()

    def _pull_rows(self) -> None:
        with connected(self.settings.url, self.secrets, self.settings.timeout_seconds) as link:
            database = Database(link, self.settings)
            self.pull.answered()
            is_first = self.pull.state.watermark is None
            pull_periods(database, self.settings, self.pull, self.thorough)
            if is_first and (note := database.left_out(*whole_span(self.settings))):
                self.pull.notes.append(note)
        self._join_days(database.stem)

    def _pull_weather(self) -> None:
        first, state = self.holdings.first_day, self.pull.state
        service = open_meteo.OpenMeteo(self.settings, self.site.settings, self.secrets, first)
        if self.settings.inbox == "forecasts":
            service.pull_forecast(self.pull)
        else:
            # The site has got data from before its weather.
            if first and not self.settings.since and f"{first}" < min(state.parts, default=""):
                state.watermark = None
            pull_periods(service, self.settings, self.pull, thorough=False)
        self._join_days(open_meteo.STEM)

    def _join_days(self, stem: str) -> None:
        if not (self.thorough and self.pull.state.watermark):
            return
        look_back = timedelta(days=1, hours=self.settings.look_back_hours)
        open_from = date.fromisoformat(self.pull.state.watermark) - look_back
        own = f"{self.settings.inbox}/{self.name}/"
        loaded = {name.split("/")[2] for name in self.holdings.loaded if name.startswith(own)}
        join_days(self.pull, stem, open_from, loaded)


def _completed(settings: SourceSettings, site: Site) -> SourceSettings:
    if settings.url != OPEN_METEO:
        return settings.model_copy(update={"url": anchored(settings.url, site.folder)})
    usual = {
        "look_back_hours": open_meteo.LOOK_BACK_HOURS,
        "every_minutes": open_meteo.EVERY_MINUTES[settings.inbox],
    }
    return settings.model_copy(update=usual | settings.model_dump(exclude_unset=True))
