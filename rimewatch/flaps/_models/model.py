"""One wind range's model: learnt from labelled recordings, it gives a verdict on each blade."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.metrics import f1_score

from rimewatch.errors import InputError
from rimewatch.flaps._features.baseline import Sound, excess_knm, offsets_knm, without_offsets
from rimewatch.flaps._features.features import NAMES, columns
from rimewatch.flaps._features.lead import LeadReader
from rimewatch.flaps._models.manual import PrunedForest
from rimewatch.flaps._models.rocket import RocketClassifier, differences, series_without_offsets
from rimewatch.flaps._models.routine import Routine
from rimewatch.flaps.states import HEALTHY, STATES, at_level, blade_states
from rimewatch.models.promotion import Validation
from rimewatch.settings.recordings import LoadSettings

MIN_PER_STATE = 5
_HELD_OUT_EVERY, _MIN_F1, _F1_ALLOWANCE = 4, 0.6, 0.05
#: More sound runs than this make a turbine's baseline slower, and no better.
_MAX_TRAINING_BASELINE = 60
#: A feature this far outside its range in training, as a share of that range, is unlike any seen.
_BEYOND = 0.35
#: As a share of a feature's size. One that hardly varied in training, such as the swing of a
#: blade's weight, still differs between turbines.
_MIN_RANGE = 0.05
_ALWAYS_WATCHED = [
    NAMES.index(f"{signal}_mean")
    for signal in ("pitch_deg", "rotor_speed_rpm", "power_kw", "flapwise_own")
] + [NAMES.index("flapwise_excess"), NAMES.index("flapwise_own_std")]
_SLOPE = NAMES.index("flapwise_excess_slope")


@dataclass
class Loads:
    """One recording: blades by manual features, and for MiniRocket blades by channels by
    seconds."""

    features: np.ndarray
    details: Mapping[str, Any]
    series: np.ndarray | None = None

    @property
    def commands(self) -> np.ndarray:
        return columns(self.features, "command")[:, 0]


@dataclass
class FlapModel:
    classifier: Any
    routine: Routine | None
    watched: list[int]
    bounds: list[list[float]]
    against_baseline: bool = False
    """Whether it learnt from recordings without their turbines' own differences between blades.
    ``judge_turbine`` takes those out; ``predict`` alone takes the blades to be equal."""
    reader: LeadReader | None = None
    """None where too few labelled runs had a fault on one blade."""

    def unlike_training(self, loads: Loads) -> str | None:
        """Why a recording is unlike any in training, if it is."""
        if loads.features.shape[1] <= max(self.watched):
            return "it lacks the catch22 features"
        if np.abs(loads.commands - loads.commands.round()).max() > 0.05:
            return "the command changed during it"
        if loads.series is not None and loads.series.shape[2] < getattr(
            self.classifier, "length_", 0
        ):
            return "it is shorter than the recordings in training"
        low, high = np.array(self.bounds)
        seen = loads.features[:, self.watched]
        beyond = np.nan_to_num(
            np.maximum(low - seen, seen - high) / np.maximum(high - low, 1e-3), nan=np.inf
        ).max(axis=0)
        name = (
            NAMES[place]
            if (place := self.watched[beyond.argmax()]) < len(NAMES)
            else "a catch22 feature"
        )
        if np.isnan(seen[:, beyond.argmax()]).any():
            return f"it lacks the channel for {name}, which the runs in training had"
        return f"{name} is unlike any in training" if beyond.max() > _BEYOND else None

    def predict(self, recordings: Sequence[Loads]) -> pd.DataFrame:
        """Three rows for each recording: the blades' states and the probability of each state."""
        reasons = [self.unlike_training(loads) for loads in recordings]
        why = np.repeat(np.array(reasons, dtype=object), 3)
        known, classes = pd.isna(why), list(map(str, self.classifier.classes_))
        table = pd.DataFrame(
            {
                "flap_state": "unknown",
                "state_probability": np.nan,
                "probabilities": None,
                "reason": why,
            }
        )
        if known.any():
            usable = [loads for loads, ok in zip(recordings, known[::3], strict=True) if ok]
            found = self.classifier.predict_proba(self._inputs(usable))
            table.loc[known, "flap_state"] = np.array(classes)[found.argmax(axis=1)]
            table.loc[known, "state_probability"] = found.max(axis=1)
            table.loc[known, "probabilities"] = [
                json.dumps(dict(zip(classes, row.round(3).tolist(), strict=True))) for row in found
            ]
        return table

    def _inputs(self, recordings: Sequence[Loads]) -> np.ndarray:
        """What the classifier reads: a row for each blade of each recording."""
        if isinstance(self.classifier, RocketClassifier):
            series = [loads.series for loads in recordings if loads.series is not None]
            length = getattr(self.classifier, "length_", None) or min(s.shape[2] for s in series)
            stacked = np.vstack([own[:, :, :length] for own in series])
            return differences(stacked) if self.against_baseline else stacked
        features = np.vstack([loads.features for loads in recordings])
        if self.reader:
            # The lead takes the place of the slope, which a pitch error changes as a flap does.
            features[:, _SLOPE] = self.reader.predict(_features(recordings))
        elif self.against_baseline:
            features[:, _SLOPE] = 0
        return features

    # The released names.
    stranger = unlike_training
    judge = predict

    def to_state(self) -> dict[str, Any]:
        kind = "minirocket" if isinstance(self.classifier, RocketClassifier) else "manual"
        parts = {
            "classifier": self.classifier.to_state(),
            "routine": self.routine and self.routine.to_state(),
            "reader": self.reader and self.reader.to_state(),
        }
        return vars(self) | parts | {"approach": kind}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        kind: Any = RocketClassifier if state["approach"] == "minirocket" else PrunedForest
        routine = Routine.from_state(state["routine"]) if state["routine"] else None
        classifier = kind.from_state(state["classifier"])
        against_baseline = state.get("against_baseline", False)
        reader = LeadReader.from_state(state["reader"]) if state.get("reader") else None
        return cls(classifier, routine, state["watched"], state["bounds"], against_baseline, reader)


def less_baseline(loads: Loads, baseline: Sequence[Sound]) -> Loads:
    """The recording as a turbine with equal blades and gauges would have made it."""
    offsets = offsets_knm(baseline, loads.features)
    series = None if loads.series is None else series_without_offsets(loads.series, offsets[:, :2])
    return Loads(without_offsets(loads.features, offsets), loads.details, series)


def _turbines(recordings: Sequence[Loads]) -> pd.Series:
    """Each labelled run's turbine. Those without enough sound runs of their own count as one,
    since a simulated run that names no turbine is stored under its file's name."""
    names = pd.Series([str(loads.details.get("turbine", "")) for loads in recordings])
    sound = pd.Series([loads.details["state"] in HEALTHY for loads in recordings])
    return names.where(sound.groupby(names).transform("sum") >= MIN_PER_STATE, "")


def split(recordings: Sequence[Loads]) -> tuple[list[Loads], list[Loads]]:
    """Runs for training and for validation, each corrected by its own turbine's sound runs."""
    states = pd.Series([loads.details["state"] for loads in recordings])
    turbines = _turbines(recordings)
    last = _HELD_OUT_EVERY - 1
    fourth_run = states.groupby([turbines, states]).cumcount() % _HELD_OUT_EVERY == last
    held = turbines.groupby(turbines).ngroup() % _HELD_OUT_EVERY == last
    # Both sides need every state, which a few turbines may not give them.
    if set(states[held]) != set(states[~held]):
        held = states.groupby(states).cumcount() % _HELD_OUT_EVERY == last
        fourth_run = held
    baselines: dict[str, list[Sound]] = {name: [] for name in turbines}
    for place in np.flatnonzero(states.isin(HEALTHY) & ~fourth_run):
        features = recordings[place].features
        baselines[turbines[place]].append(Sound(features, excess_knm(features)))
    train: list[Loads] = []
    test: list[Loads] = []
    for place, loads in enumerate(recordings):
        baseline = baselines[turbines[place]]
        every = len(baseline) // _MAX_TRAINING_BASELINE + 1
        if not held[place]:
            train.append(less_baseline(loads, baseline[::every]))
        elif fourth_run[place] or states[place] not in HEALTHY:
            test.append(less_baseline(loads, baseline[::every]))
    return train, test


def _features(recordings: Sequence[Loads]) -> np.ndarray:
    return np.array([loads.features for loads in recordings])


def _positions(recordings: Sequence[Loads]) -> np.ndarray:
    """By their labels, how far each blade's flap is out."""
    return np.array([[STATES[s][1] for s in blade_states(loads.details)] for loads in recordings])


def _bounds(features: np.ndarray) -> list[list[float]]:
    """The lowest and the highest of each feature, but no closer together than ``_MIN_RANGE``."""
    low = features.min(axis=0)
    high = features.max(axis=0)
    lacking = np.maximum(_MIN_RANGE * np.abs(high) - (high - low), 0)
    return [(low - lacking / 2).tolist(), (high + lacking / 2).tolist()]


def train_flaps(
    recordings: Sequence[Loads], settings: LoadSettings, old_f1: float | None
) -> tuple[FlapModel, Validation]:
    """Every fourth turbine is held out for the validation, and stays out. With too few turbines,
    every fourth recording of each state is."""
    classed = [loads for loads in recordings if at_level(loads.details["state"], settings.level)]
    states = pd.Series([loads.details["state"] for loads in classed], dtype="str")
    counts = states.value_counts()
    if len(counts) < 2 or counts.min() < MIN_PER_STATE:
        raise InputError(
            f"two or more states with {MIN_PER_STATE} recordings each are needed, and there are "
            f"{counts.to_dict()}."
        )
    train, test = split(classed)

    def labels(part: Sequence[Loads]) -> np.ndarray:
        return np.array(
            [
                at_level(state, settings.level)
                for loads in part
                for state in blade_states(loads.details)
            ]
        )

    classifier = (
        PrunedForest()
        if settings.approach == "manual"
        else RocketClassifier(settings.rocket_classifier)
    )
    features = np.vstack([loads.features for loads in train])
    positions = np.array([np.roll(run, -blade) for run in _positions(train) for blade in range(3)])
    model = FlapModel(classifier, Routine.fit(features, positions), [], [], against_baseline=True)
    if model.routine:
        model.reader = LeadReader.fit(_features(train), _positions(train))
        model.reader.measure_noise(_features(test), _positions(test))
    classifier.fit(model._inputs(train), labels(train))
    # If training had edgewise moments, the routine reads them, so every recording needs them.
    edgewise = [n for n in [NAMES.index("edgewise_own_std")] if np.isfinite(features[:, n]).all()]
    watched = sorted(
        {*_ALWAYS_WATCHED, *edgewise, *getattr(classifier, "kept_", np.zeros(0, int)).tolist()}
        - {NAMES.index("command"), NAMES.index("others_command"), _SLOPE}
    )
    model.watched = watched
    model.bounds = _bounds(features[:, watched])
    # Most blades are healthy, and would flatter an average that weighs by number.
    f1 = float(
        f1_score(
            labels(test),
            model.predict(test)["flap_state"],
            labels=classifier.classes_,
            average="macro",
            zero_division=0,
        )
    )
    needed = max(_MIN_F1, (old_f1 or 0) - _F1_ALLOWANCE)
    objection = (
        f"its F1 on held-out recordings is {f1:.2f}, under {needed:.2f}" if f1 < needed else None
    )
    return model, Validation({"f1": f1, "recordings": float(len(train))}, objection)


def is_fault(states: pd.Series) -> pd.Series:
    return ~states.isin([*HEALTHY, "unknown"])
