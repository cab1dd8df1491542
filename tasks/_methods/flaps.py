"""Train the farm's flap models on labelled load recordings, and judge the others."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rimewatch.errors import InputError
from rimewatch.flaps.states import wind_range
from rimewatch.operating_state._logs.logbook import EVERY_TURBINE
from rimewatch.settings import SiteSettings, fingerprint
from tasks._engine.job import Job
from tasks._engine.step import TurbineStep
from warehouse._alerts import outbox
from warehouse._db.runs import Run
from warehouse._db.state import last_attempt, note_attempt
from warehouse._db.tables import FlapHealth, TrainingAttempt
from warehouse._inputs import recordings
from warehouse._inputs.blades import flap_verdicts, load_catalogue
from warehouse._models import versions
from warehouse._results.changes import Span

#: Part of what a training is known by, so that `train` renews a model that has no baseline.
_METHOD = "against a baseline"
#: Recordings to judge, with their model and its version.
_Due = tuple[pd.DataFrame, Any, int]


def _catalogue(run: Run) -> pd.DataFrame:
    """The sound load recordings by time, each with its wind range and the model that judged it."""
    rows = load_catalogue(run.warehouse)
    producing = (json.loads(layout)["producing"] for layout in rows["layout"])
    return rows.assign(
        wind_range=[
            wind_range(wind, runs) or ""
            for wind, runs in zip(rows["wind_speed_ms"], producing, strict=True)
        ],
        labelled=pd.array(
            ["state" in json.loads(details) for details in rows["details"]], dtype=bool
        ),
    )


def _loads(run: Run, rows: pd.DataFrame, with_series: bool) -> list[Any]:
    from rimewatch.flaps._models.model import Loads
    from rimewatch.flaps._models.rocket import series_of

    stored = recordings.read_features(run.warehouse, rows["recording_id"])
    return [
        Loads(
            stored[row.recording_id]["manual"],
            json.loads(row.details),
            series_of(recordings.read_waveform(run.site, row)) if with_series else None,
        )
        for row in rows.itertuples()
    ]


def _in_use(run: Run, name: str) -> tuple[Any, Any]:
    """The version for a wind range, and its model if that loads."""
    version = versions.active(run.warehouse, f"flaps/{name}").get(EVERY_TURBINE)
    if version is None:
        return None, None
    from rimewatch.flaps._models.model import FlapModel

    return version, versions.restore(run.warehouse, version.version, FlapModel.from_state)


@dataclass(eq=False)
class FlapTrainingJob(Job):
    rows: pd.DataFrame
    loads: list[Any]
    old_f1: float | None
    site: SiteSettings

    def __post_init__(self) -> None:
        self.turbine_id = f"flaps/{self.rows['wind_range'].iloc[0]}"

    def compute(self) -> Any:
        from rimewatch.flaps._models.model import train_flaps

        try:
            return train_flaps(self.loads, self.site.loads, self.old_f1)
        except InputError as why:
            return str(why)


class TrainFlaps(TurbineStep):
    """A wind range is trained again when its labelled recordings or the settings change."""

    label = "Training flap models"

    def __init__(self, run: Run, only_missing: bool, only_due: bool = False) -> None:
        super().__init__(run)
        self.only_due = only_due
        self.only_missing = only_missing
        self.key = fingerprint(self.settings.loads)
        self.tried = 0

    def _plan(self) -> Iterator[tuple[pd.DataFrame, Any]]:
        """Each due wind range's labelled recordings, and its version in use if that loads."""
        catalogue = _catalogue(self.run)
        labelled = catalogue[catalogue["labelled"] & (catalogue["wind_range"] != "")]
        for name, rows in labelled.groupby("wind_range"):
            last = last_attempt(self.warehouse, EVERY_TURBINE, f"flaps/{name}")
            same = last is not None and last.settings_key in self._current_memos(rows)
            if self.only_missing and (same or versions.active(self.warehouse, f"flaps/{name}")):
                continue
            version, model = _in_use(self.run, name)
            if not same or (version and not model):
                yield rows, version if model else None

    def _current_memos(self, rows: pd.DataFrame) -> list[str]:
        """A nightly run keeps a model of format 1, and a retraining replaces it."""
        if not self.only_due:
            return [self._memo(rows)]
        return [self._memo(rows), fingerprint(self.key, *rows["waveform_path"], *rows["details"])]

    def _memo(self, rows: pd.DataFrame) -> str:
        return fingerprint(_METHOD, self.key, *rows["waveform_path"], *rows["details"])

    def load(self, item: tuple[pd.DataFrame, Any]) -> FlapTrainingJob:
        rows, old = item
        old_f1 = json.loads(old.figures)["f1"] if old and old.settings_key == self.key else None
        loads = _loads(self.run, rows, self.settings.loads.approach == "minirocket")
        return FlapTrainingJob(rows, loads, old_f1, self.settings)

    def save(self, job: FlapTrainingJob, result: Any) -> None:
        name = job.turbine_id
        stamps = job.rows["start_utc"]
        tried = {"model": name, "settings_key": self._memo(job.rows)}
        note_attempt(self.warehouse, TrainingAttempt(turbine_id=EVERY_TURBINE, **tried))
        self.tried += 1
        if isinstance(result, str):
            self.run.outcome.warnings.append(f"{name} was not trained: {result}")
            return
        in_use = versions.active(self.warehouse, name).get(EVERY_TURBINE)
        model, validation = result
        window = Span(stamps.min(), stamps.max())
        versions.offer(self.run, EVERY_TURBINE, name, model, window, self.key, validation, in_use)
        self.run.outcome.summary += f"; {name} trained"

    def finish(self) -> None:
        if self.tried:
            self.warehouse.commit()


class FlapJudgingJob(Job):
    def __init__(self, rows: pd.DataFrame, loads: list[Any], model: Any, version: int) -> None:
        self.turbine_id = rows["turbine_id"].iloc[0]
        self.rows = rows
        self.loads = loads
        self.model = model
        self.version = version

    def compute(self) -> pd.DataFrame:
        from rimewatch.flaps.health import judge_turbine

        found = judge_turbine(self.model, self.loads, list(self.rows["start_utc"]))
        places = found.pop("place").to_numpy()
        return found.assign(recording_id=self.rows["recording_id"].to_numpy()[places])[
            self.rows["open"].to_numpy()[places]
        ]


def _open_by_turbine(run: Run, catalogue: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Open recordings, with those that their baseline and their check routines come from.

    The baseline is not stored: it is learnt again from these, so a withdrawn file leaves it.
    """
    from rimewatch.flaps._models.turbine import BASELINE_RECORDINGS, IN_BASELINE
    from rimewatch.flaps.health import ROUTINE_REACH

    for turbine_id, rows in catalogue.groupby("turbine_id"):
        if not rows["open"].any():
            continue
        verdicts = flap_verdicts(run.warehouse, str(turbine_id))
        learnt = rows["recording_id"].isin(
            verdicts["recording_id"][verdicts["reason"] == IN_BASELINE]
        )
        steps = rows["recording_id"].isin(
            verdicts["recording_id"][verdicts["judged_by"] == "routine"]
        )
        next_needed = rows["start_utc"].where(rows["open"] | steps).bfill()
        leading_up = next_needed - rows["start_utc"] <= ROUTINE_REACH
        # A model without a baseline marked none, and a withdrawal leaves a gap to be filled.
        early = rows.reset_index().index < 2 * BASELINE_RECORDINGS
        yield rows[early | learnt | leading_up]


def _unknown_states(rows: pd.DataFrame, range_name: str) -> pd.DataFrame:
    reason = (
        f"there is no model for {range_name} m/s"
        if range_name
        else "its wind is not known, or fits no model's range"
    )
    blades = rows[["recording_id"]].merge(pd.DataFrame({"blade": ["1", "2", "3"]}), how="cross")
    return blades.assign(flap_state="unknown", judged_by="recording", reason=reason)


class ScoreFlaps(TurbineStep):
    """A recording keeps its verdict once a model has given one."""

    label = "Judging flaps"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.turbines: set[str] = set()

    def _plan(self) -> Iterator[_Due]:
        """Recordings that no model can judge are marked as unknown on the way."""
        catalogue = _catalogue(self.run)
        catalogue = catalogue[~catalogue["labelled"]].assign(
            open=lambda rows: rows["model_version"].fillna(0) == 0
        )
        for name in catalogue["wind_range"][catalogue["open"]].unique():
            version, model = _in_use(self.run, name)
            own = catalogue[catalogue["wind_range"] == name]
            if model:
                for rows in _open_by_turbine(self.run, own):
                    yield rows, model, int(version.version)
            elif len(new := own[own["model_version"].isna()]):
                self._write(new, _unknown_states(new, name), 0)

    def _write(self, rows: pd.DataFrame, found: pd.DataFrame, version: int) -> None:
        air = (
            found["recording_id"]
            .map(rows.set_index("recording_id")["temperature_c"])
            .astype("Float64")
        )
        recordings.drop_results(self.warehouse, found["recording_id"], [FlapHealth])
        icing = air <= self.settings.detection.max_temperature_c
        self.warehouse.append(
            FlapHealth,
            found.assign(icing_weather=icing),
            model_version=version,
            run_id=self.run.run_id,
        )
        self.turbines.update(rows["turbine_id"])

    def load(self, item: _Due) -> FlapJudgingJob:
        rows, model, version = item
        loads = _loads(self.run, rows, hasattr(model.classifier, "rocket_"))
        return FlapJudgingJob(rows, loads, model, version)

    def save(self, job: FlapJudgingJob, result: pd.DataFrame) -> None:
        self._write(job.rows, result, job.version)

    def finish(self) -> None:
        if not self.turbines:
            return
        for turbine_id in sorted(self.turbines):
            renew_flap_alarms(self.run, turbine_id)
        self.run.outcome.summary += f"; the flaps of {len(self.turbines)} turbines judged"
        outbox.enqueue(self.run)
        self.warehouse.commit()


def renew_flap_alarms(run: Run, turbine_id: str) -> None:
    from rimewatch.flaps.health import flap_alarms

    health = flap_verdicts(run.warehouse, turbine_id)
    alarms = [flap_alarms(rows, turbine_id, blade) for blade, rows in health.groupby("blade")]
    recordings.replace_alarms(run, turbine_id, "flaps", pd.concat(alarms or [pd.DataFrame()]))
