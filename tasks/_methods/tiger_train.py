"""Train the farm's one TIGER model, on its labels or else on the method's events."""

import json
from collections import Counter
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Columns
from rimewatch.losses._intervals.reviews import with_labels
from rimewatch.operating_state._logs.logbook import EVERY_TURBINE
from rimewatch.pipeline._steps.prepare import Records, prepared_rows
from rimewatch.reference import Reference
from rimewatch.settings import SiteSettings, fingerprint
from rimewatch.settings.tiger import TigerSettings
from rimewatch.tiger._inputs.forecasts import windows_with_forecasts
from rimewatch.tiger._inputs.method_labels import MethodEvents, spread_over
from rimewatch.tiger._inputs.windows import HORIZON_S, Windows, labels_of, pooled, thinned
from tasks._engine.job import Job
from tasks._engine.step import TurbineStep
from warehouse._db.runs import Run
from warehouse._db.state import last_attempt, note_attempt
from warehouse._db.store import stored_time
from warehouse._db.tables import TrainingAttempt
from warehouse._inputs.forecasts import read_forecasts
from warehouse._models import versions
from warehouse._results import changes
from warehouse._results.tiger import (
    count_rotor_events,
    has_icing_labels,
    has_icing_reviews,
    has_label_files_after,
    latest_file_id,
    read_method_events,
    reviewed_turbines,
)

TIGER = "tiger"
_DEFAULT_MAX_WINDOWS: int = TigerSettings.model_fields["max_windows"].default
#: Of each kind, however many turbines share ``max_windows``.
_MIN_WINDOWS_PER_TURBINE = 20


class _Outcome(Enum):
    """How the step ended. The value is what the run's summary says."""

    NO_REFERENCE = "TIGER skipped: no turbine has a reference"
    NO_LABELS = (
        "TIGER skipped: the site has no icing labels (a column, inbox/labels, or icing in a log), "
        "and no stored events to take their place yet"
    )
    TOO_FEW_LABELS = "TIGER skipped"
    NOT_DUE = "TIGER is not due"
    NO_SAMPLES = "TIGER skipped: no turbine's windows could be cut"
    PROMOTED = "TIGER trained and put to use"
    IN_RESERVE = "TIGER trained and kept in reserve"


@dataclass(eq=False)
class WindowsJob(Job):
    turbine_id: str
    records: Records
    forecasts: pd.DataFrame
    reference: Reference
    site: SiteSettings
    events: MethodEvents | None = None
    """What stands in for labels, should the turbine have none."""

    def windows(self, horizon_s: int = HORIZON_S) -> tuple[pd.DataFrame, Windows]:
        """The rows, with ``method_labelled`` added, and their windows."""
        rows, windows = self._windows(horizon_s)
        return rows.frame(), windows

    def _windows(self, horizon_s: int) -> tuple[Columns, Windows]:
        rows = prepared_rows(self.records, self.site)
        labels = labels_of(rows)
        method_labelled = False
        if self.events and np.isnan(labels).all():
            labels = self.events.labels(rows)
            method_labelled = bool(np.isfinite(labels).any())
        rows = rows.assign(ice_label=labels, method_labelled=method_labelled)
        rows = with_labels(rows, self.records.reviews)
        return rows, windows_with_forecasts(rows, self.forecasts, self.reference, horizon_s)


class _Thinned(NamedTuple):
    """Some of a turbine's labelled windows."""

    interval_s: int
    """The turbine's usual interval."""
    windows: Windows


class _Sample(_Thinned):
    """Callers unpack it as a pair, so what else it tells is no field."""

    method_labelled = False


class SampleJob(WindowsJob):
    most = _DEFAULT_MAX_WINDOWS

    def compute(self) -> _Sample:
        rows, windows = self.windows(self.site.tiger.horizon_hours * 3600)
        sample = _Sample(
            interval_s=int(rows["interval_s"].mode().iloc[0]),
            windows=thinned(windows, self.most, seed=0),
        )
        sample.method_labelled = bool(rows["method_labelled"].any())
        return sample


def load_model(run: Run, only_to_predict: bool = False) -> tuple[int, Any] | None:
    """The version in use and its model, if there is one that loads."""
    in_use = versions.active(run.warehouse, TIGER).get(EVERY_TURBINE)
    if in_use is None:
        return None
    from rimewatch.tiger._models.model import TigerModel

    from_state = TigerModel._for_scoring if only_to_predict else TigerModel.from_state
    model = versions.restore(run.warehouse, in_use.version, from_state)
    return (in_use.version, model) if model else None


def _settings_key(site: SiteSettings) -> str:
    tiger = site.tiger
    # Left out at their defaults, so that a model stored without these settings stays current.
    max_windows = [] if tiger.max_windows == _DEFAULT_MAX_WINDOWS else [tiger.max_windows]
    changed = tiger.model_dump(
        include={"horizon_hours", "max_unlabelled_turbines"}, exclude_defaults=True
    )
    later = [json.dumps(changed)] if changed else []
    return fingerprint(
        tiger.classifier, tiger.min_events, tiger.window_days, site.status, *max_windows, *later
    )


def _is_due(run: Run, attempt: Any, last: Any, only_due: bool) -> bool:
    if last is None or last.settings_key != attempt.settings_key:
        return True
    if not last.summary and versions.active(run.warehouse, TIGER) and not load_model(run):
        return True
    if last.review_id != attempt.review_id:
        return True
    if last.file_id == attempt.file_id:
        return False
    if not only_due or has_label_files_after(run.warehouse, last.file_id):
        return True
    waited = attempt.last_utc - last.last_utc
    return bool(waited >= pd.Timedelta(days=run.settings.detection.retrain_days))


def _pool(samples: list[_Sample]) -> tuple[int, Windows]:
    """The commonest interval and its windows: twelve rows mean the same only at one interval."""
    interval_s = Counter(own.interval_s for own in samples).most_common(1)[0][0]
    return interval_s, pooled([own.windows for own in samples if own.interval_s == interval_s])


def _train(run: Run, samples: list[_Sample], key: str) -> _Outcome:
    """Train a model and offer it in place of the one in use. Raises ``TooFewLabels``."""
    from rimewatch.tiger._models.model import train_and_try

    interval_s, windows = _pool(samples)
    loaded = load_model(run)
    in_use = versions.active(run.warehouse, TIGER)[EVERY_TURBINE] if loaded else None
    rival = loaded[1] if loaded and in_use and in_use.settings_key == key else None
    model, validation = train_and_try(windows, interval_s, run.settings.tiger, rival)
    span = changes.Span(
        pd.Timestamp(windows.stamp.min(), unit="s", tz="UTC"),
        pd.Timestamp(model.trained_until, unit="s", tz="UTC"),
    )
    promoted = versions.offer(run, EVERY_TURBINE, TIGER, model, span, key, validation, in_use)
    return _Outcome.PROMOTED if promoted else _Outcome.IN_RESERVE


class TrainTiger(TurbineStep):
    """Workers cut and thin each turbine's windows; the flow's process pools them and trains."""

    label = "Collecting labelled data"

    def __init__(self, run: Run, only_due: bool) -> None:
        super().__init__(run)
        self.only_due = only_due
        self.key = _settings_key(self.settings)
        self.samples: list[_Sample] = []

    @cached_property
    def spans(self) -> dict[str, changes.Span]:
        return changes.spans(self.warehouse)

    @cached_property
    def newest(self) -> pd.Timestamp:
        return max(span.last for span in self.spans.values())

    @cached_property
    def _attempt(self) -> Any:
        return TrainingAttempt(
            turbine_id=EVERY_TURBINE,
            model=TIGER,
            settings_key=self.key,
            last_utc=stored_time(self.newest),
            file_id=latest_file_id(self.warehouse),
            review_id=self.warehouse.value("SELECT max(review_id) FROM reviews"),
            summary=None,
        )

    @cached_property
    def _has_labels(self) -> bool:
        return has_icing_labels(self.warehouse, self.settings.status)

    @cached_property
    def _reviewed(self) -> set[str]:
        return reviewed_turbines(self.warehouse)

    @cached_property
    def _stand_ins(self) -> set[str]:
        """The turbines whose events may serve as labels. A few are enough: they share weather."""
        tiger = self.settings.tiger
        events = count_rotor_events(self.warehouse, self.settings.detection.method)
        if not tiger.max_unlabelled_turbines or events < tiger.min_events:
            return set()
        names = [name for name in self.spans if name in self.references]
        return {*spread_over(names, tiger.max_unlabelled_turbines), *self._reviewed}

    @cached_property
    def _turbine_ids(self) -> list[str]:
        """Those that are read. On a site without labels, most of a large farm is left out."""
        names = [name for name in self.spans if name in self.references]
        if self._has_labels:
            return names
        return [name for name in names if name in self._stand_ins or name in self._reviewed]

    @cached_property
    def _obstacle(self) -> _Outcome | None:
        """Why nothing is to be trained, if that is so."""
        if not self.references:
            return _Outcome.NO_REFERENCE
        if not (self._has_labels or self._stand_ins or has_icing_reviews(self.warehouse)):
            return _Outcome.NO_LABELS
        if not _is_due(
            self.run,
            self._attempt,
            last_attempt(self.warehouse, EVERY_TURBINE, TIGER),
            self.only_due,
        ):
            return _Outcome.NOT_DUE
        return None

    def _plan(self) -> list[str]:
        return [] if self._obstacle else self._turbine_ids

    def load(self, item: str) -> SampleJob:
        tiger = self.settings.tiger
        earliest = self.newest - pd.Timedelta(days=tiger.window_days)
        start = min(earliest, self.spans[item].last)
        number = self.references[item].version
        reference = versions.read_reference(self.warehouse, number)
        records = self._history(item, start)
        forecasts = read_forecasts(self.warehouse, item, start, self.newest)
        job = SampleJob(item, records, forecasts, reference, self.settings)
        job.most = max(tiger.max_windows // len(self._turbine_ids), _MIN_WINDOWS_PER_TURBINE)
        if item in self._stand_ins:
            method = self.settings.detection.method
            job.events = read_method_events(self.warehouse, item, method)
        return job

    def save(self, job: SampleJob, result: _Sample) -> None:
        self.samples.append(result)

    def finish(self) -> None:
        summary = self._train_and_remember() if self.samples else self._why_not_trained()
        self.run.outcome.summary += f"; {summary}"

    def _train_and_remember(self) -> str:
        from rimewatch.tiger._models.model import TooFewLabels

        attempt = self._attempt
        try:
            summary = _train(self.run, self.samples, self.key).value
            self._note_method_labels()
        except TooFewLabels as why:
            summary = f"{_Outcome.TOO_FEW_LABELS.value}: {why}"
            attempt.summary = summary
        note_attempt(self.warehouse, attempt)
        self.warehouse.commit()
        return summary

    def _note_method_labels(self) -> None:
        if count := sum(own.method_labelled for own in self.samples):
            self.run.outcome.notes.append(
                f"TIGER took the events of the method `{self.settings.detection.method}` as labels "
                f"on {count} of {len(self.spans)} turbines. There it learns that method's opinion, "
                "mistakes included, and not ice that anyone saw."
            )

    def _why_not_trained(self) -> str:
        outcome = self._obstacle or _Outcome.NO_SAMPLES
        if (
            outcome is _Outcome.NOT_DUE
            and (last := last_attempt(self.warehouse, EVERY_TURBINE, TIGER))
            and last.summary
        ):
            return last.summary
        return outcome.value
