"""Train the detectors that are missing, out of date or due."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from rimewatch.detectors.base import Detector
from rimewatch.fields._frames.columns import Columns
from rimewatch.models.promotion import Validation, validate_detector
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.pipeline._steps.scoring import fit_compared, training_days
from rimewatch.reference import Reference, TooLittleWarmData, recent
from rimewatch.reference._corrections.years import all_neighbours
from rimewatch.settings import SiteSettings, fingerprint
from tasks._engine.job import Job
from tasks._engine.step import History, LearningStep
from tasks._icing.refresh import reference_key
from warehouse._db.runs import Run
from warehouse._models import versions
from warehouse._results.changes import Backlog, Span

Trained = tuple[Detector, Validation] | str


def model_key(site: SiteSettings, turbine_id: str) -> str:
    shared = site.detection.model_dump(
        exclude={"method", "compare", "retrain_days"}, exclude_defaults=True
    )
    return fingerprint(repr(shared), reference_key(site, turbine_id))


@dataclass(eq=False)
class TrainingJob(Job):
    turbine_id: str
    methods: list[str]
    records: Records
    reference: Reference
    site: SiteSettings
    #: The models in use with which the new ones have to stand comparison.
    rivals: dict[str, Detector | None] = field(default_factory=dict)

    def compute(self) -> dict[str, Trained]:
        """Each method's detector, or why there can be none."""
        rows = prepare(self.records, self.site)
        columns = Columns.of(rows)
        # Methods that learn from the same rows share their comparison with the reference.
        by_length: dict[int, Columns] = {}
        trained = {}
        for method in self.methods:
            own = recent(columns, training_days(method, self.site))
            if len(own) not in by_length:
                by_length[len(own)] = own.assign(**self.reference.residuals(own))
            trained[method] = self._train(rows, by_length[len(own)], method)
        return trained

    def _train(self, rows: pd.DataFrame, compared: Columns, method: str) -> Trained:
        try:
            new = fit_compared(compared, self.reference, method, self.site)
        except TooLittleWarmData as why:
            return str(why)
        rival = self.rivals.get(method)
        return new, validate_detector(rows, self.reference, new, rival, self.site)


class Train(LearningStep):
    """With ``only_due``, a model waits until it has ``retrain_days`` of newer data."""

    label = "Training detectors"

    def __init__(self, run: Run, only_due: bool, only_missing: bool = False) -> None:
        super().__init__(run)
        self.only_due = only_due
        self.only_missing = only_missing
        self.methods = self.settings.detection.methods
        self.trained = 0
        self.examined = 0

    @cached_property
    def active(self) -> dict[str, dict[str, Any]]:
        return {method: versions.active(self.warehouse, method) for method in self.methods}

    @cached_property
    def backlogs(self) -> dict[str, Backlog]:
        return {method: Backlog(self.warehouse, method) for method in self.methods}

    @cached_property
    def _outdated(self) -> dict[str, set[str]]:
        return {
            method: versions.outdated_turbines(self.warehouse, method) for method in self.methods
        }

    @cached_property
    def _loading(self) -> set[int]:
        """The versions in use that this release can load."""
        numbers = [model.version for own in self.active.values() for model in own.values()]
        return set(versions.load_detectors(self.warehouse, numbers))

    @property
    def spans(self) -> dict[str, Span]:
        return self.backlogs[self.methods[0]].spans

    def _plan(self) -> Iterator[tuple[str, list[str]]]:
        for turbine_id in filter(self.references.__contains__, self.spans):
            due = [method for method in self.methods if self._is_due(turbine_id, method)]
            if due:
                yield turbine_id, due

    def _is_due(self, turbine_id: str, method: str) -> bool:
        backlog = self.backlogs[method]
        model = self.active[method].get(turbine_id)
        if backlog.settings_differ(turbine_id, model_key(self.settings, turbine_id)):
            return True
        if model and model.version not in self._loading:
            return True
        if not backlog.has_changes(turbine_id):
            return False
        if model is None or not self.only_due or backlog.was_reread(turbine_id):
            return True
        is_outdated = turbine_id in self._outdated[method] and not self.only_missing
        if is_outdated and backlog.changed_since_upgrade(turbine_id):
            return True
        patience = pd.Timedelta(days=self.settings.detection.retrain_days)
        # Counted from the last attempt, which may have been rejected.
        waited = self.spans[turbine_id].last - (backlog.done_until(turbine_id) or model.last_utc)
        return not self.only_missing and bool(waited >= patience)

    def load_jobs(self, items: Sequence[tuple[str, list[str]]]) -> Iterable[Job]:
        is_overridden = type(self).load is not Train.load
        return super().load_jobs(items) if is_overridden else self._jobs(items)

    def load(self, item: tuple[str, list[str]]) -> TrainingJob:
        (job,) = self._jobs([item])
        self._all_in_frames(job.records)
        return job

    def _jobs(self, items: Sequence[tuple[str, list[str]]]) -> list[TrainingJob]:
        numbers = [self.references[turbine_id].version for turbine_id, _ in items]
        loaded = versions.read_references(self.warehouse, numbers)
        references = [replace(loaded[n], bins=loaded[n].bins.frame()) for n in numbers]
        wanted = []
        for (turbine_id, methods), reference in zip(items, references, strict=True):
            start = min(self._window(turbine_id, method).first for method in methods)
            is_whole = start <= self.spans[turbine_id].first
            wanted.append(History(turbine_id, start, all_neighbours(reference), is_whole))
        return list(map(self._job, items, self._histories(wanted), references))

    def _job(
        self, item: tuple[str, list[str]], records: Records, reference: Reference
    ) -> TrainingJob:
        turbine_id, methods = item
        job = TrainingJob(turbine_id, methods, records, reference, self.settings)
        for method in methods:
            old = self.active[method].get(turbine_id)
            same = old and old.settings_key == model_key(self.settings, turbine_id)
            # An earlier release's model had another kind of placebo, so it is no yardstick.
            same = same and turbine_id not in self._outdated[method]
            if old and same and not self.backlogs[method].was_reread(turbine_id):
                loaded = versions.load_detectors(self.warehouse, [old.version])
                job.rivals[method] = loaded.get(old.version)
        return job

    def _window(self, turbine_id: str, method: str) -> Span:
        span = self.spans[turbine_id]
        days = training_days(method, self.settings)
        first = max(span.first, span.last - pd.Timedelta(days=days)) if days else span.first
        return Span(first, span.last)

    def save(self, job: TrainingJob, result: dict[str, Trained]) -> None:
        turbine_id = job.turbine_id
        key = model_key(self.settings, job.turbine_id)
        for method, trained in result.items():
            unknown = None
            self.examined += 1
            if not isinstance(trained, str):
                window = self._window(turbine_id, method)
                old = self.active[method].get(turbine_id)
                # A pin cannot hold a model that no longer loads.
                old = old if old and old.version in self._loading else None
                versions.offer(
                    self.run, turbine_id, method, trained[0], window, key, trained[1], old
                )
                self.trained += 1
            elif turbine_id not in self.active[method]:
                unknown = trained
                self.run.outcome.warnings.append(f"{turbine_id}, method {method}: {trained}")
            self.backlogs[method].done(turbine_id, key, unknown)

    def finish(self) -> None:
        self.run.outcome.summary = f"{self.trained} models trained" if self.examined else "none due"
        if self.examined:
            self.warehouse.commit()
