"""Record each run of a step."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import duckdb
import sqlalchemy as sa

from rimewatch import __version__
from rimewatch.errors import RimewatchError
from rimewatch.site import Site
from warehouse._db import journal, tables
from warehouse._db.damage import damaged, is_damage
from warehouse._db.store import Warehouse, now, open_warehouse

#: The one step that may open a warehouse which is behind its journal.
RESTORE = "restore"


@dataclass
class Outcome:
    """What a step did, for whoever started it."""

    step: str
    summary: str = "nothing new"
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)
    """The turbines or sources on which the step failed, and why. The others were done."""
    changed: bool = False
    """Whether the step had anything to write."""
    restated: list[dict[str, Any]] = field(default_factory=list)
    """For a backfill: per turbine, the days that changed and their old and new loss."""
    refused: dict[str, str] = field(default_factory=dict)
    """The files that were refused for the first time, and why."""
    _left_files: bool = field(default=False, repr=False)

    def leave_a_file(self) -> None:
        """One that is still being written waits for the next run."""
        self._left_files = True

    def is_unfinished(self) -> bool:
        """Whether the next run has something to try again."""
        return bool(self.warnings or self.failed or self._left_files)


def failures(outcomes: list[Outcome]) -> str:
    """A line for each turbine or source that failed; empty if none did."""
    lines = [
        f"{o.step} failed for {name}: {why}" for o in outcomes for name, why in o.failed.items()
    ]
    of_links = all(o.step in ("ingest", "report") for o in outcomes if o.failed)
    rest = "All else was done." if of_links else "The other turbines were done."
    return "\n".join([*lines, rest]) if lines else ""


class Run:
    """A step at work. Not a dataclass, because Prefect would walk through it as a task's input."""

    def __init__(self, warehouse: Warehouse, run_id: int, step: str) -> None:
        self.warehouse = warehouse
        self.site = warehouse.site
        self.settings = warehouse.site.settings
        self.run_id = run_id
        self.outcome = Outcome(step)
        #: The file, setting or person behind the changes that are being recorded.
        self.changed_by: str | None = None
        self.file_names: dict[int, str] = {}
        """Of the files whose rows are being stored, those that are such a cause."""
        self.files_recorded = 0


@contextmanager
def running(site: Site, step: str, prefect_run_id: str | None = None) -> Iterator[Run]:
    """Hold the warehouse for one step. On an error, what the step has not committed is undone."""
    with _explaining_write_errors(site), open_warehouse(site) as warehouse:
        is_in_step = warehouse.state.journal_bytes == journal.length(site)
        if not is_in_step and step != RESTORE:
            journal.write(warehouse)
        # This process has the lock, so whatever is still marked as running has died.
        warehouse.execute("UPDATE runs SET outcome = 'interrupted' WHERE outcome = 'running'")
        record = tables.Run(
            run_id=warehouse.next_id(tables.Run, "run_id"),
            step=step,
            started_utc=now(),
            outcome="running",
            prefect_run_id=prefect_run_id,
            rimewatch_version=__version__,
        )
        warehouse.session.add(record)
        warehouse.session.commit()
        run = Run(warehouse, record.run_id, step)

        def finish(outcome: str, summary: str) -> None:
            record.sqlmodel_update({"finished_utc": now(), "outcome": outcome, "summary": summary})
            warehouse.session.commit()

        try:
            yield run
        except Exception as error:
            # A full disk cannot take the note either; the first error is the one to report.
            with suppress(Exception):
                warehouse.session.rollback()
                finish("failed", str(error))
            raise
        run.outcome.changed = warehouse.changed
        if not warehouse.changed:
            # Of the runs that found nothing to do, one every ten minutes, only the latest is kept.
            warehouse.execute(
                "DELETE FROM runs WHERE step = $step AND summary = $summary AND outcome = 'idle'",
                step=step,
                summary=run.outcome.summary,
            )
        faults = [f"{turbine} failed: {why}" for turbine, why in run.outcome.failed.items()]
        outcome = "failed" if faults else "completed" if warehouse.changed else "idle"
        outcome = "refused" if run.outcome.refused and not faults else outcome
        finish(outcome, "; ".join([run.outcome.summary, *faults]))
        if warehouse.changed:
            journal.write(warehouse)


@contextmanager
def _explaining_write_errors(site: Site) -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, sa.exc.DBAPIError, OSError) as error:
        cause = str(getattr(error, "orig", error))
        if is_damage(error) and not isinstance(error, OSError):
            raise damaged(site.warehouse_path, error) from None
        if not re.search("No space left|File too large|quota exceeded", cause, re.IGNORECASE):
            raise
        raise RimewatchError(
            f"There is no room to write in {site.folder} ({cause.splitlines()[0]}). Nothing is "
            "lost: free some space, and the next run does the work."
        ) from None
