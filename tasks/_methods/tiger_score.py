"""Give new and changed rows their probability of ice, and raise early warnings."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Columns
from rimewatch.operating_state._logs.logbook import EVERY_TURBINE
from rimewatch.series import seconds
from rimewatch.settings import fingerprint
from rimewatch.tiger._inputs.classes import MEMORY_HOURS
from rimewatch.tiger._inputs.method_labels import spread_over
from rimewatch.tiger._models.early_warning import warnings_in
from rimewatch.tiger._models.record import Record, record_of
from tasks._engine.step import TurbineStep
from tasks._methods.tiger_train import TIGER, WindowsJob, load_model
from warehouse._alerts import outbox
from warehouse._db.runs import Run
from warehouse._inputs import measurements
from warehouse._inputs.forecasts import SharedForecasts
from warehouse._models import versions
from warehouse._results import changes, tiger

#: A row depends on no data further back than this.
_REACH = pd.Timedelta(hours=2 * MEMORY_HOURS)
#: A model that learnt the method's opinion has nothing new to say of the past.
_UNLABELLED_PAST = pd.Timedelta(days=30)
#: The warnings' record is taken over this time, on this many turbines. They share their weather.
_RECORD_REACH = pd.Timedelta(days=365)
_RECORD_TURBINES = 24
#: A job's fixed cost, in days of data.
_JOB_DAYS = 6
_TICK = pd.Timedelta(seconds=1)
#: A turbine, and the first and last time to score.
_Stretch = tuple[str, pd.Timestamp, pd.Timestamp]


class ProbabilityJob(WindowsJob):
    model: Any
    start: pd.Timestamp
    end: pd.Timestamp

    def compute(self) -> Columns:
        """No probability is given while a record explains what the turbine does."""
        rows, windows = self._windows(self.model.horizon_s)
        stamps = windows.stamp.astype("datetime64[s]").astype("datetime64[us]")
        fitting = seconds(rows["timestamp"])[rows["interval_s"] == self.model.interval_s]
        wanted = (stamps >= self.start.to_datetime64()) & (stamps <= self.end.to_datetime64())
        wanted &= windows.unmarked & np.isin(windows.stamp, fitting)
        return self.model._probabilities(windows[wanted]).assign(
            timestamp=stamps[wanted],
            interval_s=self.model.interval_s,
            in_training=windows.stamp[wanted] <= self.model.trained_until,
        )


class ScoreTiger(TurbineStep):
    """A row keeps its probability until its own or earlier data changes, or a backfill asks."""

    label = "Working out probabilities"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.saved = 0
        self._held: list[tuple[_Stretch, Columns]] = []
        self._changed_from: dict[str, pd.Timestamp] = {}
        self.key = fingerprint(self.settings.status)
        self.bases: set[str] = set()
        self._horizon_s_of = cache(self._read_horizon_s)

    @cached_property
    def backlog(self) -> changes.Backlog:
        return changes.Backlog(self.warehouse, TIGER)

    def _plan(self) -> list[_Stretch]:
        if not versions.active(self.warehouse, TIGER).get(EVERY_TURBINE):
            return []
        if not (due := self._due_stretches()):
            return []
        if not (loaded := load_model(self.run, only_to_predict=True)):
            self.run.outcome.warnings.append(
                "The TIGER model no longer loads. The next nightly run retrains it."
            )
            return []
        self.version, self.model = loaded
        return due

    def _due_stretches(self) -> list[_Stretch]:
        pending = self.backlog.by_turbine()
        stretches = [self._stretch(name, pending.get(name, [])) for name in self.references]
        return [stretch for stretch in stretches if stretch]

    def _stretch(self, turbine_id: str, pending: list[Any]) -> _Stretch | None:
        span = self.backlog.spans.get(turbine_id)
        if span and self.backlog.settings_differ(turbine_id, self.key):
            return turbine_id, self._earliest(turbine_id, span), span.last
        own = [
            change
            for change in pending
            if change.reason != changes.NEIGHBOUR_DATA and change.restate != "historical"
        ]
        if not span or not own:
            return None
        # New data is recorded from the old last row, which it does not change.
        start = min(one.start_utc + _TICK * int(one.reason == changes.NEW_DATA) for one in own)
        # Whether there are labels takes a while to find out, and matters only for old changes.
        if start < span.last - _UNLABELLED_PAST:
            start = max(start, self._earliest(turbine_id, span))
        end = max(change.end_utc for change in own) + _REACH
        return (turbine_id, start, end) if start <= end else None

    def work_days(self) -> float:
        return sum(_JOB_DAYS + (end - start).days for _, start, end in self.queue)

    @cached_property
    def _has_labels(self) -> bool:
        return tiger.has_icing_labels(self.warehouse, self.settings.status)

    @cached_property
    def _on_record(self) -> list[str]:
        return spread_over(list(self.backlog.spans), _RECORD_TURBINES)

    def _earliest(self, turbine_id: str, span: changes.Span) -> pd.Timestamp:
        """The warnings' record needs all the time that the model did not learn from."""
        if self._has_labels:
            return span.first
        since = span.last - _UNLABELLED_PAST
        if turbine_id in self._on_record:
            since = min(since, versions.active(self.warehouse, TIGER)[EVERY_TURBINE].last_utc)
        return max(span.first, since)

    def load_jobs(self, items: Sequence[_Stretch]) -> Iterator[ProbabilityJob]:
        stretches = [(name, start - _REACH, end + _TICK) for name, start, end in items]
        all_records = measurements.read_all_records(self.warehouse, stretches)
        numbers = {name: self.references[name].version for name, _, _ in items}
        references = versions.read_references(self.warehouse, numbers.values())
        forecasts = SharedForecasts(self.warehouse)
        for (name, start, end), records in zip(items, all_records, strict=True):
            own = forecasts.read(name, start - _REACH, end)
            job = ProbabilityJob(name, records, own, references[numbers[name]], self.settings)
            job.model = self.model
            job.start = start
            job.end = end
            yield job

    def save(self, job: ProbabilityJob, result: Columns) -> None:
        found = result.assign(
            turbine_id=job.turbine_id,
            reference_version=int(self.references[job.turbine_id].version),
            model_version=int(self.version),
        )
        self._held.append(((job.turbine_id, job.start, job.end), found))
        self.bases.update(found["basis"][-1:])
        self.saved += 1

    def end_task(self) -> None:
        if not self._held:
            return
        stretches, found = zip(*self._held, strict=True)
        self._held = []
        tiger.replace_probabilities(self.run, list(stretches), Columns.stacked(found))
        self._changed_from |= {turbine_id: start for turbine_id, start, _ in stretches}
        self.backlog.all_done([turbine_id for turbine_id, _, _ in stretches], self.key)

    def warn(self) -> None:
        """Alarms are found anew from the start of any that was open. Training data raises none."""
        if not self._changed_from:
            return
        is_trusted = self._record().is_trusted
        starts = tiger.warnings_starts(self.warehouse, self._changed_from, self.model.interval_s)
        if is_trusted:
            found = self._warnings(starts)
            alarms = [own.assign(turbine_id=name) for name, own in found.items()]
            tiger.replace_warnings(self.run, starts, Columns.stacked(alarms))
        else:
            tiger.end_warnings(self.run)

    def _warnings(self, starts: dict[str, pd.Timestamp]) -> dict[str, Columns]:
        limits = (self.settings.tiger.warning_probability, self.settings.detection.max_gap_hours)
        return {
            turbine_id: warnings_in(found, turbine_id, *limits, self._horizon_s_of)
            for turbine_id, found in tiger.read_test_probabilities(self.warehouse, starts).items()
        }

    def _record(self) -> Record:
        """Taken again with each model, and each day of data."""
        state = self.warehouse.state
        spans = self.backlog.spans
        today = max(span.last for span in spans.values()).floor("D")
        key = f"{self.version} {today:%F} {self.settings.tiger.warning_probability}"
        if state.warnings_key != key:
            since = today - _RECORD_REACH
            starts = dict.fromkeys(self._on_record, since)
            records = [
                record_of(
                    seconds(found["raised_utc"]),
                    tiger.known_ice(self.run, name, since),
                    self.model.horizon_s,
                    spans[name].last.timestamp(),
                )
                for name, found in self._warnings(starts).items()
            ]
            state.warnings_key = key
            state.warnings_judged = sum(own.judged for own in records)
            state.warnings_true = sum(own.true for own in records)
            self.run.outcome.notes.append(Record(state.warnings_judged, state.warnings_true).words)
        return Record(state.warnings_judged, state.warnings_true)

    def _read_horizon_s(self, version: int) -> int:
        """A warning that is found anew may rest on an earlier model, with another horizon."""
        from rimewatch.tiger._models.model import stored_horizon_s

        stored = versions.restore(self.warehouse, version, stored_horizon_s)
        return stored or self.model.horizon_s

    def finish(self) -> None:
        if self.saved:
            self.warn()
            outbox.enqueue(self.run)
            self.warehouse.commit()
            if "history" in self.bases:
                self.run.outcome.notes.append(
                    "The latest probability of ice ahead rests on history alone: no forecast "
                    "could be used."
                )
