"""Rebuild the reference of each turbine whose data or settings have changed."""

import pandas as pd

from rimewatch.prepare import Records, prepare
from rimewatch.reference import Reference, TooLittleWarmData, build_reference
from rimewatch.reference.neighbours import candidates
from rimewatch.settings import SiteSettings, fingerprint
from tasks.declare import Job
from tasks.step import TurbineStep
from warehouse import measurements, versions
from warehouse.changes import Backlog, Span
from warehouse.runs import Run


def reference_key(site: SiteSettings, turbine_id: str) -> str:
    return fingerprint(site.reference, site.status, site.turbine(turbine_id))


class ReferenceJob(Job):
    def __init__(
        self, turbine_id: str, records: Records, site: SiteSettings, sister: Reference | None
    ) -> None:
        self.turbine_id, self.records, self.site, self.sister = turbine_id, records, site, sister

    def compute(self) -> Reference | str:
        """The reference, or why there can be none."""
        turbine = self.site.turbine(self.turbine_id)
        rows = prepare(self.records, self.site)
        try:
            return build_reference(rows, turbine, self.site.reference, self.sister)
        except TooLittleWarmData as why:
            return str(why)


class Refresh(TurbineStep):
    """Turbines seeded from a sister are done in a pass of their own, after the others."""

    label = "Refreshing references"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.backlog = Backlog(self.warehouse, versions.REFERENCE)
        self.active = versions.active(self.warehouse, versions.REFERENCE)
        self.near = candidates(self.settings, self.backlog.spans)
        self.built: list[str] = []
        self.examined = 0

    def plan(self, seeded: bool) -> None:
        self.active = versions.active(self.warehouse, versions.REFERENCE)
        for turbine_id in self.backlog.spans:
            sister = self.settings.turbine(turbine_id).seed_turbine
            key = reference_key(self.settings, turbine_id)
            due = self.backlog.has_changes(turbine_id) or sister in self.built
            if bool(sister) == seeded and (due or self.backlog.settings_differ(turbine_id, key)):
                self.queue.append(turbine_id)

    def load(self, item: str) -> ReferenceJob:
        start = self.backlog.spans[item].last - pd.Timedelta(
            days=self.settings.reference.window_days
        )
        records = measurements.read_records(self.warehouse, item, start)
        records.neighbours = measurements.read_neighbours(self.warehouse, self.near[item], start)
        sister = self._in_use(self.settings.turbine(item).seed_turbine)
        return ReferenceJob(item, records, self.settings, sister)

    def save(self, job: ReferenceJob, result: Reference | str) -> None:
        turbine_id, key = job.turbine_id, reference_key(self.settings, job.turbine_id)
        old, unknown = self._in_use(turbine_id), None
        self.examined += 1
        if isinstance(result, str):
            unknown = None if old else result
            said = unknown or "too little warm data lately, so the last reference stays in use."
            self.run.outcome.warnings.append(f"{turbine_id}: {said}")
        elif old is None or not result.same_as(old):
            stamps = job.records.scada["timestamp"]
            window = Span(stamps.iloc[0], stamps.iloc[-1])
            number = versions.save(self.run, turbine_id, versions.REFERENCE, result, window, key)
            versions.activate(self.run, number, "refreshed")
            self.built.append(turbine_id)
            if old and self.active[turbine_id].settings_key != key:
                self.run.outcome.notes.append(
                    "Changed settings apply to new data. `rimewatch backfill` restates the past."
                )
        self.backlog.done(turbine_id, key, unknown)

    def finish(self) -> None:
        if self.examined:
            self.run.outcome.summary = f"{len(self.built)} of {self.examined} references renewed"
            self.warehouse.commit()

    def _in_use(self, turbine_id: str | None) -> Reference | None:
        if turbine_id not in self.active:
            return None
        number = self.active[turbine_id].version
        return versions.load_references(self.warehouse, [number])[number]
