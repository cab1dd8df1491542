"""A site behind the pages, with the work that goes on for it in the background."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from fastapi import Request

from rimewatch._names.text import as_text
from rimewatch.errors import RimewatchError
from rimewatch.site import Site
from rimewatch.site._upkeep.address import addresses
from rimewatch_web._access.people import Role
from rimewatch_web._server.cache import Cached
from warehouse._books.queue import count_waiting, unreadable, waiting
from warehouse._pages.edition import Edition, read_edition
from warehouse._pages.turbine_data import Measurements, read_measurements
from warehouse._reports.health import Condition, Facts, condition, read_facts
from warehouse._reports.published import is_of_this_release

_MOST_MEASURED = 4
_GLANCE_S = 0.03
_PATIENCE_S = 3
_LOOK_S = 1
_RETRY_S = 10
#: Another program may open the warehouse, and leave no mark on the file.
_OLDEST_FACTS_S = 60
_RENEWAL_S = 60
_COMMAND = [sys.executable, "-P", "-c", "from rimewatch_cli.main import main; main()"]


@dataclass
class Backfill:
    request: dict[str, str]
    is_dry_run: bool
    output: str | None = None
    """None while it runs."""
    failed: bool = False


class Served:
    def __init__(self, folder: Path, slug: str) -> None:
        self.folder = folder
        self.slug = slug
        self.trouble: str | None = None
        self.backfill: Backfill | None = None
        settings = [folder / "site.toml"]
        published = [*settings, folder / "reports.duckdb"]
        stored = [*published, folder / "warehouse.duckdb"]
        self._site = Cached(settings, lambda: Site.open(folder))
        self._is_current = Cached(published, lambda: is_of_this_release(self.open()))
        self._edition = Cached(published, lambda: read_edition(self.open()))
        self._facts = Cached(stored, lambda: read_facts(self.open()))
        self._measured: dict[tuple[str, date, date], Measurements] = {}
        self._wake = threading.Event()
        self._has_looked = threading.Event()
        self._stopped = threading.Event()
        for work in (self._apply_decisions, self._read_ahead):
            threading.Thread(target=work, daemon=True).start()

    @property
    def url(self) -> str:
        return f"/sites/{self.slug}"

    def open(self) -> Site:
        return self._site.get()

    def edition(self) -> Edition:
        return self._edition.get()

    def measurements(self, turbine: dict[str, Any], first: date, last: date) -> Measurements | None:
        """While a run has the warehouse: those that were last read, if any."""
        key = (turbine["turbine_id"], first, last)
        found = read_measurements(self.open(), key[0], turbine["last_utc"], first, last)
        if found is None:
            return self._measured.get(key)
        others = [item for item in self._measured.items() if item[0] != key]
        self._measured = dict(others[-_MOST_MEASURED:]) | {key: found}
        return found

    def facts(self) -> Facts:
        return self._facts.get()

    def condition(self) -> Condition:
        return condition(self.open(), self.facts())

    def why_not_ready(self) -> str | None:
        """The first request after an upgrade waits while the reports are renewed."""
        try:
            if not self.open().reports_path.exists():
                return " ".join(["Nothing is published yet.", *self.condition().problems])
            if not self._is_current.get():
                self._has_looked.wait(_RENEWAL_S)
            if not self._is_current.get():
                return self.trouble or "The reports of an earlier release are being renewed."
            self.edition()
        except Exception as error:
            return why_broken(error)
        return None

    def wake(self) -> None:
        self._wake.set()

    def wait_for_decisions(self) -> None:
        """Until those that are queued are in the figures, or for a few seconds."""
        deadline = time.monotonic() + _PATIENCE_S
        while count_waiting(self.folder) and time.monotonic() < deadline:
            time.sleep(_GLANCE_S)

    def stop(self) -> None:
        self._stopped.set()
        self._wake.set()

    def _read_ahead(self) -> None:
        """So that no page waits for it. A page says why if it fails."""
        pause_s = 0
        while not self._stopped.wait(pause_s):
            pause_s = _RETRY_S
            with suppress(Exception):
                self._facts.get(oldest_s=_OLDEST_FACTS_S)
                if self._is_current.get() and (winter := self.edition().winter):
                    self.edition().totals(*winter)
                pause_s = _LOOK_S

    def _apply_decisions(self) -> None:
        """What is queued here, or was left by a process that died, waits only for the lock."""
        from flows._runs.by_hand import apply_decisions

        while not self._stopped.is_set():
            self._wake.clear()
            try:
                site = self.open()
                is_old = site.reports_path.exists() and not self._is_current.get()
                if waiting(site) or unreadable(site) or is_old:
                    apply_decisions(site)
                self.trouble = None
            except Exception as error:
                self.trouble = str(error)
            self._has_looked.set()
            self._wake.wait(_RETRY_S)

    def start_backfill(self, request: dict[str, str], is_dry_run: bool, by: str) -> None:
        """In a process of its own, as the command would run it. One at a time."""
        if self.backfill and self.backfill.output is None:
            return
        job = self.backfill = Backfill(request, is_dry_run)
        options = [f"--{name}={value}" for name, value in request.items() if value]
        command = [*_COMMAND, "backfill", str(self.folder), *options, *["--dry-run"] * is_dry_run]

        def run() -> None:
            environment = os.environ | {"LOGNAME": by, "PYTHONIOENCODING": "utf-8"}
            try:
                done = subprocess.run(
                    command, capture_output=True, encoding="utf-8", env=environment, check=False
                )
            except (OSError, ValueError) as error:
                job.failed, job.output = True, str(error)
            else:
                job.failed, job.output = done.returncode != 0, done.stdout + done.stderr

        threading.Thread(target=run, daemon=True).start()


def serve_all(folders: Sequence[Path]) -> dict[str, Served]:
    """Among several, a site that cannot be opened shows why on its pages, until it is mended."""
    if len(folders) == 1:
        Site.open(folders[0])
    return {slug: Served(folder, slug) for slug, folder in addresses(folders).items()}


def visible_sites(request: Request) -> list[Served]:
    sites = request.app.state.sites.values()
    return [served for served in sites if request.state.person.may(Role.VIEWER, served.slug)]


def why_broken(error: Exception) -> str:
    kind = "" if isinstance(error, RimewatchError) else f"{type(error).__name__}: "
    return as_text(f"{kind}{error}")
