"""Rebuild the reference of each turbine whose data or settings have changed."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from rimewatch.models.promotion import DRIFT_DAYS, Validation, drift_pct, validate_reference
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.reference import Reference, TooLittleWarmData, build_reference, recent
from rimewatch.reference._corrections.years import first_needed, unchanged_years
from rimewatch.reference.neighbours import candidates
from rimewatch.settings import SiteSettings, fingerprint
from tasks._engine.job import Job
from tasks._engine.step import History, LearningStep
from warehouse._alerts.alarms import Conditions
from warehouse._db.runs import Run
from warehouse._models import versions
from warehouse._results.changes import Backlog, Span


def reference_key(site: SiteSettings, turbine_id: str) -> str:
    unlearnt = dict.fromkeys(("commissioned", "retired", "hub_height_m", "rotor_diameter_m"))
    turbine = site.turbine(turbine_id).model_copy(update={**unlearnt, "former_names": ()})
    # Any turbine's position can change this one's neighbours. A site with none adds no part.
    positions = sorted(own._position for own in site.turbines.values() if own._position)
    layout = [repr(positions)] if positions else []
    return fingerprint(site.reference, site.status, turbine, *layout)


@dataclass(eq=False)
class Refreshed:
    """A new reference with its validation, and how far the latest data lies from the one in use."""

    reference: Reference
    validation: Validation
    drift_pct: float


@dataclass(eq=False)
class ReferenceJob(Job):
    turbine_id: str
    records: Records
    site: SiteSettings
    sister: Reference | None
    old: Reference | None = None
    #: The end of the old reference's data, if the new one has to stand comparison with it.
    old_until: pd.Timestamp | None = None
    #: The old reference's older years whose data has not changed.
    kept_years: list[dict[str, Any]] = field(default_factory=list)

    def compute(self) -> Refreshed | str:
        """The reference, or why there can be none."""
        rows = prepare(self.records, self.site)
        settings = self.site.reference
        turbine = self.site.turbine(self.turbine_id)
        try:
            new = build_reference(rows, turbine, settings, self.sister, self.kept_years)
        except TooLittleWarmData as why:
            return str(why)
        rows = recent(rows, settings.window_days)
        rival = self.old if self.old_until else None
        validation = validate_reference(rows, new, rival, self.old_until, settings)
        drift = drift_pct(rows, rival or new, settings)
        validation.figures |= {} if math.isnan(drift) else {"drift_pct": drift}
        return Refreshed(new, validation, drift)


class Refresh(LearningStep):
    """Turbines seeded from a sister are done in a pass of their own, after the others."""

    label = "Refreshing references"

    def __init__(self, run: Run, only_missing: bool = False) -> None:
        super().__init__(run)
        self.only_missing = only_missing
        self.active: dict[str, Any] = {}
        self.built: list[str] = []
        self.examined = 0

    @cached_property
    def drifted(self) -> Conditions:
        return Conditions(self.run, "reference", "drift", "notice")

    @cached_property
    def rejected(self) -> Conditions:
        return Conditions(self.run, "reference", "rejected", "notice")

    @cached_property
    def backlog(self) -> Backlog:
        return Backlog(self.warehouse, versions.REFERENCE)

    @cached_property
    def near(self) -> dict[str, list[str]]:
        return candidates(self.settings, self.backlog.spans)

    def plan(self, seeded: bool) -> None:
        self.active = versions.active(self.warehouse, versions.REFERENCE)
        for turbine_id in self.backlog.spans:
            sister = self._sister(turbine_id)
            key = reference_key(self.settings, turbine_id)
            due = self.backlog.has_changes(turbine_id) or sister in self.built
            due = due or self.backlog.settings_differ(turbine_id, key)
            urgent = turbine_id not in self.active or self.backlog.was_reread(turbine_id)
            if bool(sister) == seeded and due and (urgent or not self.only_missing):
                self.queue.append(turbine_id)

    def load_jobs(self, items: Sequence[str]) -> Iterable[Job]:
        is_overridden = type(self).load is not Refresh.load
        return super().load_jobs(items) if is_overridden else self._jobs(items)

    def load(self, item: str) -> ReferenceJob:
        (job,) = self._jobs([item])
        self._all_in_frames(job.records)
        return job

    def _jobs(self, items: Sequence[str]) -> list[ReferenceJob]:
        wanted, makers = zip(*map(self._planned, items), strict=True)
        return [make(rows) for make, rows in zip(makers, self._histories(wanted), strict=True)]

    def _planned(self, item: str) -> tuple[History, Callable[[Records], ReferenceJob]]:
        """The rows that a turbine needs, and what makes its job of them."""
        span = self.backlog.spans[item]
        old = self._in_use(item)
        in_use = self.active.get(item)
        same_settings = in_use and in_use.settings_key == reference_key(self.settings, item)
        comparable = same_settings and not self.backlog.was_reread(item)
        kept = unchanged_years(old, self._changed_from(item)) if old and comparable else []
        start = first_needed(span.first, span.last, self.settings.reference.window_days, kept)
        sister = self._in_use(self._sister(item))
        old_until = in_use.last_utc if in_use and comparable else None
        return (
            History(item, start, self.near[item], start <= span.first),
            lambda records: ReferenceJob(
                item, records, self.settings, sister, old, old_until, kept
            ),
        )

    def _sister(self, turbine_id: str) -> str | None:
        name = self.settings.turbine(turbine_id).seed_turbine
        return name and self.settings._current_name(name)

    def _changed_from(self, turbine_id: str) -> pd.Timestamp:
        changes = self.backlog.changes
        starts = changes["start_utc"][changes["turbine_id"] == turbine_id]
        return starts.min() if len(starts) else self.backlog.spans[turbine_id].last

    def save(self, job: ReferenceJob, result: Refreshed | str) -> None:
        turbine_id = job.turbine_id
        key = reference_key(self.settings, job.turbine_id)
        unknown = None
        in_use = self.active.get(turbine_id)
        self.examined += 1
        if isinstance(result, str):
            unknown = None if job.old else result
            said = unknown or "too little warm data lately, so the last reference stays in use."
            self.run.outcome.warnings.append(f"{turbine_id}: {said}")
        elif job.old is None or not result.reference.same_as(job.old):
            stamps = recent(job.records.scada, self.settings.reference.window_days)["timestamp"]
            window = Span(stamps.iloc[0], stamps.iloc[-1])
            offered = (result.reference, window, key, result.validation, in_use)
            if versions.offer(self.run, turbine_id, versions.REFERENCE, *offered):
                self.built.append(turbine_id)
            is_restated = self.backlog.was_reread(turbine_id)
            if in_use and in_use.settings_key != key and not is_restated:
                self.run.outcome.notes.append(
                    "Changed settings apply to new data. `rimewatch backfill` restates the past."
                )
            self._notice(turbine_id, window.last, result)
        self.backlog.done(turbine_id, key, unknown)

    def _notice(self, turbine_id: str, at: pd.Timestamp, result: Refreshed) -> None:
        limit = self.settings.reference.drift_pct
        drift = result.drift_pct
        objection = result.validation.objection
        if abs(drift) > limit:
            reason = (
                f"The power curve has drifted: in the last {DRIFT_DAYS} days' warm weather the "
                f"turbine made {abs(drift):.0f} % {'more' if drift > 0 else 'less'} than its "
                "reference. Check the anemometer and the controller's settings; losses may be off."
            )
            self.drifted.raise_for(turbine_id, at, reason)
        elif abs(drift) < limit / 2:
            self.drifted.clear_for(turbine_id, at)
        if objection:
            self.rejected.raise_for(
                turbine_id, at, f"The reference is no longer renewed: {objection}."
            )
        else:
            self.rejected.clear_for(turbine_id, at)

    def finish(self) -> None:
        if self.examined:
            self.run.outcome.summary = f"{len(self.built)} of {self.examined} references renewed"
            self.warehouse.commit()

    def _in_use(self, turbine_id: str | None) -> Reference | None:
        if turbine_id not in self.active:
            return None
        number = self.active[turbine_id].version
        return versions.read_reference(self.warehouse, number)
