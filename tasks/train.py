"""Train the detectors that are missing, out of date or due."""

import pandas as pd

from rimewatch.detectors.base import Detector
from rimewatch.prepare import Records, prepare
from rimewatch.reference import Reference, TooLittleWarmData
from rimewatch.scoring import fit_detector, training_days
from rimewatch.settings import SiteSettings, fingerprint
from tasks.declare import Job
from tasks.refresh import reference_key
from tasks.step import TurbineStep
from warehouse import measurements, versions
from warehouse.changes import Backlog, Span
from warehouse.runs import Run


def model_key(site: SiteSettings, turbine_id: str) -> str:
    shared = site.detection.model_dump(
        exclude={"method", "compare", "retrain_days"}, exclude_defaults=True
    )
    return fingerprint(repr(shared), reference_key(site, turbine_id))


class TrainingJob(Job):
    def __init__(
        self,
        turbine_id: str,
        methods: list[str],
        records: Records,
        reference: Reference,
        site: SiteSettings,
    ) -> None:
        self.turbine_id, self.methods, self.records = turbine_id, methods, records
        self.reference, self.site = reference, site

    def compute(self) -> dict[str, Detector | str]:
        """Each method's detector, or why there can be none."""
        rows, trained = prepare(self.records, self.site), dict[str, Detector | str]()
        for method in self.methods:
            try:
                trained[method] = fit_detector(rows, self.reference, method, self.site)
            except TooLittleWarmData as why:
                trained[method] = str(why)
        return trained


class Train(TurbineStep):
    """With ``only_due``, a model waits until it has ``retrain_days`` of newer data."""

    label = "Training detectors"

    def __init__(self, run: Run, only_due: bool) -> None:
        super().__init__(run)
        self.only_due, self.trained, self.examined = only_due, 0, 0
        self.references = versions.active(self.warehouse, versions.REFERENCE)
        methods = self.settings.detection.methods
        self.backlogs = {method: Backlog(self.warehouse, method) for method in methods}
        self.active = {method: versions.active(self.warehouse, method) for method in methods}
        self.spans = self.backlogs[methods[0]].spans
        for turbine_id in self.spans:
            if turbine_id in self.references and (
                due := [method for method in methods if self._is_due(turbine_id, method)]
            ):
                self.queue.append((turbine_id, due))

    def _is_due(self, turbine_id: str, method: str) -> bool:
        backlog, model = self.backlogs[method], self.active[method].get(turbine_id)
        if backlog.settings_differ(turbine_id, model_key(self.settings, turbine_id)):
            return True
        if model and not versions.loads(self.warehouse, model.version):
            return True
        if not backlog.has_changes(turbine_id):
            return False
        if model is None or not self.only_due or backlog.restates(turbine_id):
            return True
        patience = pd.Timedelta(days=self.settings.detection.retrain_days)
        return bool(self.spans[turbine_id].last - model.last_utc >= patience)

    def load(self, item: tuple[str, list[str]]) -> TrainingJob:
        turbine_id, methods = item
        start = min(self._window(turbine_id, method).first for method in methods)
        number = self.references[turbine_id].version
        reference = versions.load_references(self.warehouse, [number])[number]
        records = measurements.read_records(self.warehouse, turbine_id, start)
        records.neighbours = measurements.read_neighbours(
            self.warehouse, reference.neighbours, start
        )
        return TrainingJob(turbine_id, methods, records, reference, self.settings)

    def _window(self, turbine_id: str, method: str) -> Span:
        span, days = self.spans[turbine_id], training_days(method, self.settings)
        first = max(span.first, span.last - pd.Timedelta(days=days)) if days else span.first
        return Span(first, span.last)

    def save(self, job: TrainingJob, result: dict[str, Detector | str]) -> None:
        turbine_id, key = job.turbine_id, model_key(self.settings, job.turbine_id)
        for method, trained in result.items():
            unknown = None
            self.examined += 1
            if isinstance(trained, Detector):
                window = self._window(turbine_id, method)
                number = versions.save(self.run, turbine_id, method, trained, window, key)
                versions.activate(self.run, number, "trained")
                self.trained += 1
            elif turbine_id not in self.active[method]:
                unknown = trained
                self.run.outcome.warnings.append(f"{turbine_id}, method {method}: {trained}")
            self.backlogs[method].done(turbine_id, key, unknown)

    def finish(self) -> None:
        self.run.outcome.summary = f"{self.trained} models trained" if self.examined else "none due"
        if self.examined:
            self.warehouse.commit()
