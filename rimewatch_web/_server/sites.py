"""A site behind the pages, with the work that goes on for it in the background."""

import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rimewatch._names.text import as_text
from rimewatch.errors import RimewatchError
from rimewatch.site import Site
from rimewatch.site._upkeep.address import addresses
from rimewatch.site._upkeep.health import read_health
from warehouse._books.queue import unreadable, waiting
from warehouse._reports.published import is_of_this_release

_RETRY_S = 10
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
        self._wake = threading.Event()
        self._has_looked = threading.Event()
        threading.Thread(target=self._apply_for_ever, daemon=True).start()

    @property
    def url(self) -> str:
        return f"/sites/{self.slug}"

    def open(self) -> Site:
        """Anew each time, since site.toml may change."""
        return Site.open(self.folder)

    def why_not_ready(self) -> str | None:
        """The first request after an upgrade waits while the reports are renewed."""
        site = self.open()
        if not site.reports_path.exists():
            faults = [fault["reason"] for fault in read_health(self.folder).faults.values()]
            why = " ".join(faults) or "The pages fill after the first run."
            return f"Nothing is published yet. {why}"
        if is_of_this_release(site):
            return None
        self._has_looked.wait(_RENEWAL_S)
        if is_of_this_release(site):
            return None
        return self.trouble or "The reports of an earlier release are being renewed."

    def wake(self) -> None:
        self._wake.set()

    def _apply_for_ever(self) -> None:
        """What is queued here, or was left by a process that died, waits only for the lock."""
        from flows._runs.by_hand import apply_decisions

        while True:
            self._wake.clear()
            try:
                site = self.open()
                is_old = site.reports_path.exists() and not is_of_this_release(site)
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


def why_broken(error: Exception) -> str:
    kind = "" if isinstance(error, RimewatchError) else f"{type(error).__name__}: "
    return as_text(f"{kind}{error}")
