"""The paper's scenarios on our rotor simulator, trained and judged as a site's flows do it."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

import numpy as np
import pandas as pd
from sklearn.metrics import precision_recall_fscore_support

from rimewatch import progress
from rimewatch.evaluation._simulated.flap_farm import Farm
from rimewatch.flaps._models.model import FlapModel, Loads, is_fault, train_flaps
from rimewatch.flaps.health import judge_turbine
from rimewatch.flaps.states import (
    HEALTHY,
    PRE_STARTUP,
    WIND_RANGES,
    Level,
    at_level,
    blade_states,
)
from rimewatch.settings.recordings import LoadSettings
from rimewatch.simulation._parts.turbine_differences import PITCH_ERROR_DEG

_COLUMNS = """blades operation level wind_range approach f1 features healthy_called_faulty_pct
unknown_pct states""".split()


def _with_faults_on(blades: int, runs: Sequence[Loads]) -> list[Loads]:
    """The sound runs, and those with a fault on this many blades."""
    return [
        run
        for run in runs
        if run.details["state"] in HEALTHY or (run.details["blade"] == "all") == (blades == 3)
    ]


def _part(name: str, runs: Sequence[Loads]) -> list[Loads]:
    return [run for run in runs if run.details["part"] == name]


def _judge(model: FlapModel, before: list[Loads], tested: list[Loads]) -> pd.DataFrame:
    """The verdicts on ``tested``, each beside the true state, for a turbine with this past."""
    runs = [*before, *tested]
    starts = pd.date_range("2000-01-01", periods=len(runs), freq="10min", tz="UTC")
    # The model gets no label.
    unlabelled = [Loads(run.features, {}, run.series) for run in runs]
    found = judge_turbine(model, unlabelled, list(starts))
    return found[found["place"] >= len(before)].assign(
        true=[state for run in tested for state in blade_states(run.details)],
        command=np.concatenate([run.commands for run in tested]),
        run=lambda rows: rows["place"] - len(before),
    )


def _judge_runs(
    model: FlapModel, turbines: list[list[Loads]], blades: int, from_routine: bool = False
) -> pd.DataFrame:
    """Every blade of every run, after the first recordings, or after one sound check routine."""
    verdicts = []
    for runs in turbines:
        before = _part("first", runs)
        tested = _with_faults_on(blades, _part("run", runs))
        if from_routine:
            before = [run for run in _part("routine", runs) if run.details["state"] == "on"]
        verdicts.append(_judge(model, before, tested))
    return pd.concat(verdicts, keys=range(len(verdicts)), names=["turbine"]).reset_index("turbine")


def _judge_routines(model: FlapModel, turbines: list[list[Loads]]) -> pd.DataFrame:
    """One verdict on each flap of each check routine, whose four recordings count as one run."""
    verdicts = []
    for turbine, runs in enumerate(turbines):
        found = _judge(model, _part("first", runs), _part("routine", runs))
        verdicts.append(found[found["command"] == 1].assign(turbine=turbine))
    found = pd.concat(verdicts, ignore_index=True)
    # The routine says that a flap is sound; the command says whether it is on or off.
    off = (found["flap_state"] == "on") & (found["true"] == "off")
    return found.assign(flap_state=found["flap_state"].mask(off, "off"), run=found["run"] // 4)


def _at(level: Level, verdicts: pd.DataFrame) -> pd.DataFrame:
    """Without the runs whose state the level lacks."""
    true = verdicts["true"].map(lambda state: at_level(state, level))
    found = verdicts["flap_state"].map(lambda state: at_level(state, level) or state)
    rows = verdicts.assign(true=true, flap_state=found, lacking=true.isna())
    return rows[~rows.groupby(["turbine", "run"])["lacking"].transform("any")]


def _figures(verdicts: pd.DataFrame) -> dict[str, Any]:
    """F1 is the plain mean over the states, since most blades are sound and would flatter it."""
    states = sorted(set(verdicts["true"]))
    precision, recall, f1, _ = precision_recall_fscore_support(
        verdicts["true"], verdicts["flap_state"], labels=states, zero_division=0
    )
    blades = verdicts.assign(
        faulty=is_fault(verdicts["true"]), called=is_fault(verdicts["flap_state"])
    )
    runs = blades.groupby(["turbine", "run"])[["faulty", "called"]].any()
    return {
        "f1": float(f1.mean()),
        "healthy_called_faulty_pct": 100 * float(runs["called"][~runs["faulty"]].mean()),
        "unknown_pct": 100 * float((verdicts["flap_state"] == "unknown").mean()),
        "states": [
            {"state": state, "precision": float(precision[n]), "recall": float(recall[n])}
            for n, state in enumerate(states)
        ],
    }


def _guesses(verdicts: pd.DataFrame, seed: int) -> pd.DataFrame:
    """From the command alone: the true states, shuffled among the blades with the same command."""
    random = np.random.default_rng(seed)
    guessed = verdicts.groupby("command")["true"].transform(
        lambda states: random.permutation(states.to_numpy())
    )
    return verdicts.assign(flap_state=guessed.to_numpy())


def _feature_count(model: FlapModel) -> int:
    if hasattr(model.classifier, "kept_"):
        return len(model.classifier.kept_)
    return int(model.classifier.classifier_.n_features_in_)


def _scenarios(
    train: list[Loads],
    turbines: list[list[Loads]],
    blades: int,
    level: Level,
    rocket: str | None,
    seed: int,
) -> Iterator[dict[str, Any]]:
    def record(faulty: int, approach: str, features: int, verdicts: pd.DataFrame) -> dict[str, Any]:
        return {"blades": faulty, "approach": approach, "features": features} | _figures(verdicts)

    train = _with_faults_on(blades, train)
    model, _ = train_flaps(train, LoadSettings(level=level), None)
    verdicts = _at(level, _judge_runs(model, turbines, blades))
    yield record(blades, "manual", _feature_count(model), verdicts)
    yield record(blades, "chance", 1, _guesses(verdicts, seed))
    if model.routine:
        verdicts = _at(level, _judge_runs(model, turbines, blades, from_routine=True))
        yield record(blades, "manual_after_routine", _feature_count(model), verdicts)
        verdicts = _at(level, _judge_routines(model, turbines))
        yield record(3, "check_routine", model.routine.feature_count, verdicts)
    if rocket:
        values = {"level": level, "approach": "minirocket", "rocket_classifier": rocket}
        model, _ = train_flaps(train, LoadSettings.model_validate(values), None)
        verdicts = _at(level, _judge_runs(model, turbines, blades))
        yield record(blades, "minirocket", _feature_count(model), verdicts)


def evaluate_flaps(
    seed: int,
    runs: int,
    rocket: str | None,
    sensor_error: float,
    pitch_error_deg: float = PITCH_ERROR_DEG,
    level: str | None = None,
    blades: int | None = None,
) -> pd.DataFrame:
    """One row per scenario. Each state has ``runs`` for training, and half as many on other
    turbines for the test. ``level`` and ``blades`` leave the other scenarios out."""
    levels = [name for name in get_args(Level) if level in (name, None)]
    faulty = (blades,) if blades else (1, 3)
    records = []
    for done, wind_range in enumerate(WIND_RANGES):
        progress.advance("Simulating and training", done, len(WIND_RANGES))
        farm = Farm(wind_range, seed, sensor_error, pitch_error_deg, with_series=bool(rocket))
        train = farm.training_runs(runs, faulty)
        turbines = farm.test_turbines(runs // 2, faulty)
        operation = "pre_startup" if wind_range == PRE_STARTUP else "production"
        for count in faulty:
            for name in levels:
                scenario = {"operation": operation, "level": name, "wind_range": wind_range}
                found = _scenarios(train, turbines, count, name, rocket, seed)
                records += [scenario | figures for figures in found]
    return pd.DataFrame(records, columns=_COLUMNS)
