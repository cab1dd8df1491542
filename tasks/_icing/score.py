"""Score the stretches of history that have changed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Detector
from rimewatch.fields._frames.columns import Columns
from rimewatch.pipeline._steps.prepare import Records, prepared_rows
from rimewatch.pipeline._steps.rescoring import Window, windows
from rimewatch.pipeline._steps.scoring import Results, Scored
from rimewatch.pipeline._steps.turbine import Models, Seams, run_turbine
from rimewatch.reference import Reference
from rimewatch.reference._corrections.years import all_neighbours
from rimewatch.settings import SiteSettings, fingerprint
from tasks._engine.job import Job
from tasks._engine.step import TurbineStep
from tasks._icing.scoring_jobs import Assigner, at_quiet_seams, of_method
from warehouse._alerts import outbox
from warehouse._db.runs import Run
from warehouse._db.state import last_scored_methods, note_scored_methods
from warehouse._db.tables import RESTATED
from warehouse._inputs import measurements
from warehouse._inputs.blade_ice import noted_blade_ice
from warehouse._models import versions
from warehouse._models.settings_log import changed_settings, note_settings
from warehouse._results import results
from warehouse._results.changes import NEIGHBOUR_DATA, NEW_DATA, Backlog
from warehouse._results.money import ALL_DAYS, reprice
from warehouse._results.results import Fresh

_HELD_ROWS = 250_000
#: A job's fixed cost, in days of data.
_JOB_DAYS = 10
_ONLY_NEW = {NEW_DATA, NEIGHBOUR_DATA, "weather data"}


class _Change(NamedTuple):
    start_utc: pd.Timestamp
    end_utc: pd.Timestamp
    reason: str
    changed_by: str


def _nothing_scored() -> Results:
    """For a window whose rows have all been withdrawn."""
    days = Columns({"day": np.zeros(0, "datetime64[us]"), **dict.fromkeys(RESTATED, np.zeros(0))})
    return Results(Columns({}), Columns({}), Columns({}), days, Columns({}), Columns({}))


@dataclass(eq=False)
class ScoringJob(Job):
    turbine_id: str
    window: Window
    records: Records
    site: SiteSettings
    stored: dict[str, Columns] = field(default_factory=dict)
    assigned: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    references: dict[int, Reference] = field(default_factory=dict)
    detectors: dict[int, Detector] = field(default_factory=dict)

    def compute(self) -> dict[str, Scored] | None:
        """Each method's results in the window; None if the window is too narrow to be exact."""
        found = self._score()
        return {method: results.as_stored(own) for method, own in found.items()} if found else None

    def _used(self, column: str) -> list[int]:
        """The numbers of the references, or of the models, that its rows are assigned to."""
        return pd.unique(np.concatenate([own[column] for own in self.assigned.values()])).tolist()

    def _score(self) -> dict[str, Results] | None:
        if self.records.scada.empty:
            return dict.fromkeys(self.assigned, _nothing_scored())
        rows = prepared_rows(self.records, self.site)
        models = Models(self.references, self.detectors, self.assigned)
        seams = Seams(self.window, self.stored)
        return (
            run_turbine(self.turbine_id, rows, models, self.site, seams, self.records.reviews)
            or None
        )


class Score(TurbineStep):
    """A row keeps the reference and model that first scored it, unless it is being restated."""

    label = "Scoring"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.methods = self.settings.detection.methods
        self.key = fingerprint(
            repr(sorted(self.methods)),
            self.settings.timezone,
            self.settings.status,
            self.settings.detection.max_gap_hours,
        )
        self.held: list[Fresh] = []
        self.intervals = 0
        self.starts: list[pd.Timestamp] = []

    @cached_property
    def backlog(self) -> Backlog:
        return Backlog(self.warehouse, "score")

    @cached_property
    def active(self) -> dict[str, dict[str, Any]]:
        models = (versions.REFERENCE, *self.methods)
        return {model: versions.active(self.warehouse, model) for model in models}

    @cached_property
    def _pending(self) -> dict[str, list[Any]]:
        return self.backlog.by_turbine()

    @cached_property
    def turbines(self) -> list[str]:
        """Those that have anything to score."""
        return [turbine_id for turbine_id in self.backlog.spans if self._stretches(turbine_id)]

    def _plan(self) -> list[tuple[str, Window]]:
        planned = [
            (turbine_id, window)
            for turbine_id in self.turbines
            for window in windows(self._stretches(turbine_id), self.settings.timezone)
        ]
        return at_quiet_seams(self.warehouse, planned)

    def _stretches(self, turbine_id: str) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
        stretches = [(one.start_utc, one.end_utc) for one in self._pending.get(turbine_id, ())]
        if self.backlog.settings_differ(turbine_id, self.key):
            span = self.backlog.spans[turbine_id]
            stretches.append((span.first, span.last))
        return stretches + self._reviewed_under_another_method.get(turbine_id, [])

    @cached_property
    def _reviewed_under_another_method(self) -> dict[str, list[tuple[pd.Timestamp, pd.Timestamp]]]:
        """Reviews outrank the chosen method only, so they move when another is chosen."""
        if last_scored_methods(self.warehouse)[:1] == [self.methods[0]]:
            return {}
        spans = self.warehouse.frame(
            "SELECT turbine_id, least(start_utc, was_start_utc) AS start_utc, "
            "greatest(end_utc, was_end_utc) AS end_utc FROM reviews"
        )
        return {
            name: list(zip(own["start_utc"], own["end_utc"], strict=True))
            for name, own in spans.groupby("turbine_id")
        }

    def load_jobs(self, items: Sequence[tuple[str, Window]]) -> list[ScoringJob]:
        self._flush_if_holding({turbine_id for turbine_id, _ in items})
        stretches = [(turbine_id, *window.read) for turbine_id, window in items]
        all_records = measurements.read_all_records(self.warehouse, stretches)
        all_stored = results.read_intervals(self.warehouse, stretches)
        blade_ice = noted_blade_ice(self.warehouse)
        jobs = []
        for (turbine_id, window), records, stored in zip(
            items, all_records, all_stored, strict=True
        ):
            records.blade_ice = blade_ice.get(turbine_id, [])
            job = ScoringJob(turbine_id, window, records, self.settings)
            for method in self.methods:
                job.stored[method] = of_method(stored, method)
                job.assigned[method] = self._assigner.assign(
                    turbine_id, method, records.scada["timestamp"], job.stored[method]
                )
            jobs.append(job)
        self._add_detectors(jobs)
        self._add_references(jobs)
        return jobs

    @cached_property
    def _assigner(self) -> Assigner:
        return Assigner(self.warehouse, self.active, self._pending)

    def _add_detectors(self, jobs: list[ScoringJob]) -> None:
        numbers = {number for job in jobs for number in job._used("model_version")}
        numbers |= {
            self._assigner.in_use(job.turbine_id, method) for job in jobs for method in self.methods
        }
        loaded = versions.load_detectors(self.warehouse, numbers)
        for job in jobs:
            for method, own in job.assigned.items():
                own["model_version"] = self._assigner.replace_lost(
                    job.turbine_id, method, own["model_version"], loaded
                )
            job.detectors = {n: loaded[n] for n in job._used("model_version") if n in loaded}

    def _add_references(self, jobs: list[ScoringJob]) -> None:
        """And the rows of the neighbours that they name."""
        numbers = {number for job in jobs for number in job._used("reference_version")}
        loaded = versions.read_references(self.warehouse, numbers)
        requests = []
        for job in jobs:
            job.references = {n: loaded[n] for n in job._used("reference_version") if n in loaded}
            near = {name for used in job.references.values() for name in all_neighbours(used)}
            requests.append((sorted(near), *job.window.read))
        at_hand = {(job.turbine_id, *job.window.read): job.records.scada for job in jobs}
        found = self.neighbours.between_all(requests, at_hand)
        for job, neighbours in zip(jobs, found, strict=True):
            job.records.neighbours = neighbours

    def work_days(self) -> float:
        return sum(_JOB_DAYS + (window.read[1] - window.read[0]).days for _, window in self.queue)

    def _changes_in(self, turbine_id: str, window: Window) -> list[Any]:
        """Why a window is scored."""
        own = [
            change
            for change in self._pending.get(turbine_id, ())
            if change.start_utc <= window.end and change.end_utc >= window.start
        ]
        if self.backlog.settings_differ(turbine_id, self.key):
            span = self.backlog.spans[turbine_id]
            own.append(_Change(span.first, span.last, "settings changed", self._changed_settings))
        return own

    @cached_property
    def _changed_settings(self) -> str:
        return changed_settings(self.warehouse)

    def save(self, job: ScoringJob, result: dict[str, Scored] | None) -> None:
        if result is None:
            self.queue.append((job.turbine_id, job.window.wider()))
            return
        self.starts.append(job.window.written[0])
        until = self.backlog.done_until(job.turbine_id)
        behind = self._changes_in(job.turbine_id, job.window)
        is_only_new = {change.reason for change in behind} <= _ONLY_NEW
        self._flush_if_holding({job.turbine_id})
        self.held += [
            Fresh(job.turbine_id, method, job.window, scored, until, "", None, is_only_new, behind)
            for method, scored in result.items()
        ]
        if sum(len(fresh.scored.intervals) for fresh in self.held) > _HELD_ROWS:
            self._flush()
        self.intervals += len(result[self.methods[0]].intervals)

    def _flush_if_holding(self, turbine_ids: set[str]) -> None:
        """A turbine's next window joins on to what is stored."""
        if any(fresh.turbine_id in turbine_ids for fresh in self.held):
            self._flush()

    def _flush(self) -> None:
        results.replace_results(self.run, self.held)
        self.held = []

    def mark_done(self) -> bool:
        """Note how far the scoring has come, without committing. False if there was nothing to
        do."""
        self._flush()
        done = [key for key in self.turbines if key not in self.run.outcome.failed]
        self.backlog.all_done(done, self.key)
        if done:
            # What earlier parts of the step have added stays.
            _, mark, others = self.run.outcome.summary.partition("; ")
            scored = f"{self.intervals:,} intervals of {len(done)} turbines scored"
            self.run.outcome.summary = scored + mark + others
        earlier = last_scored_methods(self.warehouse)
        if earlier and earlier[0] != self.methods[0]:
            results.restate_method(self.run, earlier[0], self.methods[0])
        if earlier != list(self.methods):
            note_scored_methods(self.warehouse, self.methods)
            self.starts.append(ALL_DAYS)
        has_new_price = reprice(self.run, min(self.starts, default=None))
        note_settings(self.warehouse)
        had_orphans = results.restate_orphans(self.run)
        return bool(done) or had_orphans or has_new_price or earlier != list(self.methods)

    def finish(self) -> None:
        if self.mark_done():
            outbox.enqueue(self.run)
            self.warehouse.commit()
