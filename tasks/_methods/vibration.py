"""Train a model for each blade and regime on its healthy recordings, and judge all of them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.models.promotion import Validation
from rimewatch.settings import SiteSettings, fingerprint
from rimewatch.settings.recordings import VibrationSettings
from tasks._engine.job import Job
from tasks._engine.step import TurbineStep
from warehouse._alerts import outbox
from warehouse._db.runs import Run
from warehouse._db.state import last_attempt, note_attempt
from warehouse._db.store import Warehouse, stored_time
from warehouse._db.tables import Baseline, TrainingAttempt, VibrationHealth
from warehouse._inputs import blades, recordings
from warehouse._models import versions
from warehouse._results.changes import Span

_KEY = ["turbine_id", "blade", "regime"]
#: Training reads only the newest healthy and anomalous recordings, to bound its time.
_MOST_RECORDINGS = 1000
_MOST_ANOMALIES = 100


def model_name(blade: str, regime: str) -> str:
    return f"vibration/{blade}/{regime}"


def _features(warehouse: Warehouse, rows: pd.DataFrame) -> list[Any]:
    from rimewatch.vibration.features import Features

    stored = recordings.read_features(warehouse, rows["recording_id"])
    return [Features(json.loads(row.layout), stored[row.recording_id]) for row in rows.itertuples()]


def _in_use(run: Run, rows: pd.DataFrame) -> Any:
    """The version for these recordings, unless it was learnt before their baseline."""
    first = rows.iloc[0]
    version = versions.active(run.warehouse, model_name(first["blade"], first["regime"])).get(
        first["turbine_id"]
    )
    return None if version is None or version.first_utc < first["baseline_utc"] else version


def _restore(run: Run, version: Any) -> Any:
    from rimewatch.vibration._watching.model import BladeModel

    return version and versions.restore(run.warehouse, version.version, BladeModel.from_state)


@dataclass(eq=False)
class BladeTrainingJob(Job):
    rows: pd.DataFrame
    features: list[Any]
    flagged: tuple[list[Any], list[float]]
    site: SiteSettings
    flagged_rows: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        self.turbine_id = self.rows["turbine_id"].iloc[0]

    def compute(self) -> tuple[Any, Validation] | str:
        """A new model must still find the anomalies that the old one found."""
        from rimewatch.vibration._watching.model import TooFewRecordings, fit_blade
        from rimewatch.vibration.features import unlike

        layouts = [
            json.dumps([f.layout["channels"], f.layout["windows"], round(f.layout["rate_hz"])])
            for f in self.features
        ]
        usual = self.features[layouts.index(max(set(layouts), key=layouts.count))].layout
        alike = np.array([not unlike(f.layout, usual) for f in self.features])
        healthy = [f for f, kept in zip(self.features, alike, strict=True) if kept]
        try:
            rows = self.rows[alike]
            temperatures_c = rows["temperature_c"].tolist()
            model = fit_blade(healthy, self.site.vibration, temperatures_c, conditions=rows)
        except TooFewRecordings as why:
            return str(why)
        validation = Validation(
            {"recordings": float(len(self.features))}
            | {f"{n}_threshold": w.threshold for n, w in model.watches.items()}
        )
        if self.flagged[0] and not any(unlike(f.layout, usual) for f in self.flagged[0]):
            signs = model._mass_signs(*self.flagged, self.flagged_rows)
            by_window = np.repeat(signs["ratio"].to_numpy(), [len(f) for f in self.flagged[0]])
            ratios = model.ratios(*self.flagged).max(axis=1)
            ratios = ratios.mask(by_window > 1, by_window)[ratios.notna()]
            min_share = self.site.vibration.min_still_found_share
            if len(ratios) and (share := float((ratios > 1).mean())) < min_share:
                validation.objection = (
                    f"it finds only {share:.0%} of the anomalies that the one in use found"
                )
        return model, validation


class TrainVibration(TurbineStep):
    """Healthy means marked so, or else recorded in warm weather and not found anomalous."""

    label = "Training blade models"

    def __init__(self, run: Run, only_missing: bool) -> None:
        super().__init__(run)
        self.only_missing = only_missing
        self.key = fingerprint(self.settings.vibration)
        self.trained = 0

    def _plan(self) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        """The healthy and the anomalous recordings of each blade and regime that is due."""
        recordings.follow_late_conditions(self.run)
        catalogue = blades.vibration_catalogue(self.warehouse)
        for _, rows in catalogue[catalogue["reason"].isna()].groupby(_KEY):
            is_healthy = self._is_healthy(rows)
            healthy = rows[is_healthy]
            if len(healthy) and self._is_due(rows, len(healthy)):
                anomalous = rows[rows["verdict"].isin(["ice", "structural"]) & ~is_healthy]
                tried = {"settings_key": self.key, "samples": len(healthy)}
                note_attempt(self.warehouse, TrainingAttempt(**self._subject(rows), **tried))
                yield healthy[-_MOST_RECORDINGS:], anomalous[-_MOST_ANOMALIES:]

    def _is_healthy(self, rows: pd.DataFrame) -> pd.Series:
        odd = rows["verdict"].isin(["ice", "structural", "sensor"])
        warm = rows["temperature_c"] > self.settings.reference.min_temperature_c
        return rows["healthy"].fillna(warm & ~odd).astype(bool)

    @staticmethod
    def _subject(rows: pd.DataFrame) -> dict[str, str]:
        turbine_id, *others = map(str, rows.iloc[0][[*_KEY, "baseline_utc"]])
        return {"turbine_id": turbine_id, "model": "/".join(["vibration", *others])}

    def _is_due(self, rows: pd.DataFrame, healthy: int) -> bool:
        last = last_attempt(self.warehouse, **self._subject(rows))
        key, tried_with = (last.settings_key, last.samples) if last else ("", 0)
        if (version := _in_use(self.run, rows)) is None:
            return key != self.key or healthy != tried_with
        grown = healthy >= self.settings.vibration.retrain_growth_ratio * tried_with
        return not self.only_missing and (
            key != self.key or grown or not _restore(self.run, version)
        )

    def load(self, item: tuple[pd.DataFrame, pd.DataFrame]) -> BladeTrainingJob:
        healthy, odd = item
        old = _in_use(self.run, healthy)
        odd = odd if old and old.settings_key == self.key else odd[:0]
        flagged = (_features(self.warehouse, odd), odd["temperature_c"].tolist())
        features = _features(self.warehouse, healthy)
        return BladeTrainingJob(healthy, features, flagged, self.settings, odd)

    def save(self, job: BladeTrainingJob, result: tuple[Any, Validation] | str) -> None:
        first = job.rows.iloc[0]
        stamps = job.rows["start_utc"]
        name = model_name(first["blade"], first["regime"])
        if isinstance(result, str):
            self.run.outcome.notes.append(f"{job.turbine_id}, {name}: {result}")
            return
        window = Span(stamps.iloc[0], stamps.iloc[-1])
        model, validation = result
        in_use = _in_use(self.run, job.rows)
        versions.offer(self.run, job.turbine_id, name, model, window, self.key, validation, in_use)
        self.trained += 1

    def finish(self) -> None:
        if self.trained:
            self.run.outcome.summary += f"; {self.trained} blade models trained"
            self.warehouse.commit()


class _Context(NamedTuple):
    """What bears on a blade's verdicts besides its own recordings and model."""

    settings: VibrationSettings
    earlier: pd.DataFrame
    """Its recordings that have a verdict, which tell of any thaw."""
    others: list[tuple[Any, list[Any], pd.DataFrame]]
    """Each other blade's model, and its features and rows of the same time."""


@dataclass(eq=False)
class JudgingJob(Job):
    rows: pd.DataFrame
    features: list[Any]
    model: Any
    version: int
    cold_c: float
    context: _Context | None = None

    def __post_init__(self) -> None:
        self.turbine_id = self.rows["turbine_id"].iloc[0]

    def compute(self) -> pd.DataFrame:
        from rimewatch.vibration._watching.health import after_thaws, judge_recordings

        settings, earlier, others = self.context or _Context(VibrationSettings(), self.rows[:0], [])
        found = judge_recordings(
            self.model,
            self.features,
            self.rows["temperature_c"].to_numpy(dtype=float),
            self.cold_c,
            conditions=self.rows,
            others=[blade for model, *own in others for blade in model._as_reference(*own)],
            blade_mass_kg=settings.blade_mass_kg,
        )
        found = found.set_axis(self.rows.index).assign(recording_id=self.rows["recording_id"])
        found = found[self.rows["open"]]
        weather = ["start_utc", "temperature_c"]
        history = pd.concat([earlier[[*weather, "mass_signature"]], found.join(self.rows[weather])])
        history = after_thaws(history.sort_values("start_utc"), self.cold_c, settings.thaw_hours)
        final = ["verdict", "reason", "mass_signature"]
        found[final] = history.loc[found.index, final]
        return found


class ScoreVibration(TurbineStep):
    """A recording keeps its verdict once a model has given one."""

    label = "Judging blades"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.turbines: set[str] = set()
        self._usable = pd.DataFrame()

    def _plan(self) -> Iterator[tuple[pd.DataFrame, Any, int]]:
        """Recordings that no model can judge get their verdict on the way."""
        recordings.follow_late_conditions(self.run)
        catalogue = blades.vibration_catalogue(self.warehouse)
        broken = catalogue[catalogue["reason"].notna() & catalogue["verdict"].isna()]
        self._write(broken, broken[["recording_id", "reason"]].assign(verdict="sensor"), 0)
        self._usable = catalogue[catalogue["reason"].isna()]
        for _, rows in self._usable.groupby(_KEY):
            rows = rows.assign(open=rows["model_version"].fillna(0) == 0)
            version = _in_use(self.run, rows) if rows["open"].any() else None
            if version and (model := _restore(self.run, version)):
                # The recordings before the first open one fill its group.
                first = max(0, rows["open"].argmax() - model.group)
                yield rows[first:], model, int(version.version)
            else:
                new = rows[rows["verdict"].isna()]
                why = "this blade has no model for its regime yet"
                self._write(new, new[["recording_id"]].assign(verdict="unknown", reason=why), 0)

    def _write(self, rows: pd.DataFrame, found: pd.DataFrame, version: int) -> None:
        recordings.drop_results(self.warehouse, found["recording_id"], [VibrationHealth])
        self.warehouse.append(VibrationHealth, found, model_version=version, run_id=self.run.run_id)
        self.turbines.update(rows["turbine_id"])

    def load(self, item: tuple[pd.DataFrame, Any, int]) -> JudgingJob:
        rows, model, version = item
        first = rows.iloc[0]
        alike = self._usable[
            (self._usable["turbine_id"] == first["turbine_id"])
            & (self._usable["regime"] == first["regime"])
        ]
        is_own = alike["blade"] == first["blade"]
        earlier = alike[is_own & (alike["model_version"].fillna(0) > 0)]
        others = list(self._other_blades(alike[~is_own], rows["start_utc"]))
        context = _Context(self.settings.vibration, earlier, others)
        cold_c = self.settings.reference.min_temperature_c
        return JudgingJob(rows, _features(self.warehouse, rows), model, version, cold_c, context)

    def _other_blades(
        self, rows: pd.DataFrame, starts: pd.Series
    ) -> Iterator[tuple[Any, list[Any], pd.DataFrame]]:
        from rimewatch.vibration._signature.fall import SIMULTANEOUS

        beside = rows["start_utc"].between(starts.min() - SIMULTANEOUS, starts.max() + SIMULTANEOUS)
        for _, own in rows[beside].groupby("blade"):
            if model := _restore(self.run, _in_use(self.run, own)):
                yield model, _features(self.warehouse, own), own

    def save(self, job: JudgingJob, result: pd.DataFrame) -> None:
        self._write(job.rows, result, job.version)
        for reason in result["reason"][result["verdict"] == "sensor"].unique():
            self.run.outcome.warnings.append(
                f"{job.turbine_id}: a vibration recording is not used, because {reason}."
            )

    def finish(self) -> None:
        for turbine_id in sorted(self.turbines):
            renew_alarms(self.run, turbine_id)
        if self.turbines:
            self.run.outcome.summary += f"; the blades of {len(self.turbines)} turbines judged"
            outbox.enqueue(self.run)
            self.warehouse.commit()


def renew_alarms(run: Run, turbine_id: str) -> None:
    """An accepted baseline ends the alarms before it."""
    from rimewatch.vibration._watching.health import blade_alarms

    health = blades.blade_verdicts(run.warehouse, turbine_id)
    alarms = [blade_alarms(rows, turbine_id, blade) for blade, rows in health.groupby("blade")]
    recordings.replace_alarms(run, turbine_id, "vibration", pd.concat(alarms or [pd.DataFrame()]))


def accept_baseline(run: Run, turbine_id: str, blade: str | None, since: pd.Timestamp) -> None:
    """Take the blade as it has been since a time for healthy. A new model is learnt from that."""
    catalogue = blades.vibration_recordings(run.warehouse, turbine_id)
    own = catalogue[catalogue["blade"] == blade] if blade else catalogue
    if own.empty:
        raise InputError(
            f"There are no vibration recordings of turbine {turbine_id!r}"
            + (f", blade {blade!r}." if blade else ".")
        )
    for name in own["blade"].unique():
        run.warehouse.session.merge(
            Baseline(turbine_id=turbine_id, blade=name, baseline_utc=stored_time(since))
        )
    recordings.drop_results(
        run.warehouse, own["recording_id"][own["start_utc"] >= since], [VibrationHealth]
    )
    renew_alarms(run, turbine_id)
    run.outcome.summary = (
        f"the recordings of {turbine_id} from {since:%Y-%m-%d %H:%M} UTC on are its baseline"
    )
    run.warehouse.commit()
