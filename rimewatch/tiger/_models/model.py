"""A farm's model, and the trial on later events that it must win."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Columns
from rimewatch.models.promotion import Validation
from rimewatch.settings.tiger import TigerSettings
from rimewatch.tiger._inputs.windows import CLASS, HORIZON_S, Windows
from rimewatch.tiger._models.trees import StoredClassifier

if TYPE_CHECKING:
    from rimewatch.tiger._models.classifier import TigerClassifier

#: Iced windows closer than this, on any turbines, are one spell. It is also the gap at a split.
SPELL_GAP_S = 12 * 3600
_HELD_OUT_SHARE, _FOLDS, _MIN_TRAINING_SPELLS = 0.25, 3, 2
_MIN_WINDOWS = 30
#: Before the names of the classifiers that take humidity and the ice load.
_HUMID = "humid_"


class TooFewLabels(Exception):
    """Nothing can be trained. The message says why, in words for the user."""


@dataclass
class TigerModel:
    """Classifiers for ``now``, for the horizon from ``history``, and if it can be from a
    ``forecast``. Where humidity was known, a second set serves the windows that have it."""

    classifiers: dict[str, "TigerClassifier"]
    interval_s: int
    trained_until: int
    horizon_s: int = HORIZON_S

    def probabilities(self, windows: Windows) -> pd.DataFrame:
        """``probability``, ``probability_ahead`` and the ``basis`` of that, for each window."""
        return self._probabilities(windows).frame()

    def _probabilities(self, windows: Windows) -> Columns:
        now = np.zeros(len(windows))
        ahead = np.zeros(len(windows))
        foreseen = np.zeros(len(windows), bool)
        humid = windows.has_humidity & (f"{_HUMID}now" in self.classifiers)
        for prefix, own in (("", ~humid), (_HUMID, humid)):
            forecast = own & windows.has_forecast & (f"{prefix}forecast" in self.classifiers)
            history = own & ~forecast
            now[own] = self._predict(prefix, "now", windows[own])
            ahead[history] = self._predict(prefix, "history", windows[history])
            ahead[forecast] = self._predict(prefix, "forecast", windows[forecast])
            foreseen |= forecast
        # The horizon includes the present.
        columns = {"probability": now, "probability_ahead": np.maximum(ahead, now)}
        return Columns(columns).assign(basis=np.where(foreseen, "forecast", "history"))

    def _predict(self, prefix: str, name: str, windows: Windows) -> np.ndarray:
        if not len(windows):
            return np.zeros(0)
        tensors = windows._tensors(forecast=name == "forecast", humid=prefix == _HUMID)
        return self.classifiers[prefix + name].predict_proba(tensors)[:, 1]

    def to_state(self) -> dict[str, Any]:
        return vars(self) | {
            "classifiers": {name: own.to_state() for name, own in self.classifiers.items()}
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        from rimewatch.tiger._models.classifier import TigerClassifier

        return cls._restored(state, TigerClassifier.from_state)

    @classmethod
    def _for_scoring(cls, state: dict[str, Any]) -> Self:
        """One that can only predict, and loads in a moment if its trees were stored as arrays."""
        has_trees = all(own.get("trees") for own in state["classifiers"].values())
        return cls._restored(state, StoredClassifier) if has_trees else cls.from_state(state)

    @classmethod
    def _restored(cls, state: dict[str, Any], restore: Callable[[Any], Any]) -> Self:
        classifiers = {name: restore(own) for name, own in state["classifiers"].items()}
        return cls(
            classifiers, state["interval_s"], state["trained_until"], stored_horizon_s(state)
        )


def stored_horizon_s(state: dict[str, Any]) -> int:
    """Models of the first release looked an hour ahead, and do not say so."""
    return state.get("horizon_s", HORIZON_S)


def spells_of(windows: Windows) -> np.ndarray:
    """The first and last stamp of each spell of ice, as rows."""
    iced = np.unique(windows.stamp[windows.ahead == 1])
    parts = np.split(iced, np.flatnonzero(np.diff(iced) > SPELL_GAP_S) + 1) if len(iced) else []
    return np.array([(part[0], part[-1]) for part in parts]).reshape(-1, 2)


def fit_model(
    windows: Windows,
    interval_s: int,
    kind: str = "boosting",
    seed: int = 0,
    horizon_s: int = HORIZON_S,
) -> TigerModel:
    """Train on labelled windows, cut for ``horizon_s``. Calibration holds out whole spells."""
    from rimewatch.tiger._models.classifier import TigerClassifier

    def fit(part: Windows, tensors: np.ndarray, labels: np.ndarray) -> TigerClassifier:
        spells = spells_of(part)
        folds = np.searchsorted((spells[1:, 0] + spells[:-1, 1]) / 2, part.stamp) % _FOLDS
        classifier = TigerClassifier(kind, seed).fit(tensors, labels, part.weight)
        return classifier.calibrate(tensors, labels, part.weight, folds)

    if not _is_enough(windows):
        raise TooFewLabels(
            "the labelled data has too little ice, or too little without, to learn from"
        )
    classifiers = {}
    for prefix, part in (("", windows), (_HUMID, windows[windows.has_humidity])):
        if not _is_enough(part):
            continue
        humid = prefix == _HUMID
        past = part._tensors(forecast=False, humid=humid)
        classifiers[f"{prefix}now"] = fit(part, past, part.now)
        classifiers[f"{prefix}history"] = fit(part, past, part.ahead)
        if _is_enough(foreseen := part[part.has_forecast]):
            tensors = foreseen._tensors(forecast=True, humid=humid)
            classifiers[f"{prefix}forecast"] = fit(foreseen, tensors, foreseen.ahead)
    return TigerModel(classifiers, interval_s, int(windows.stamp.max()), horizon_s)


def _is_enough(windows: Windows) -> bool:
    fewest = min((windows.now == 1).sum(), (windows.ahead == 0).sum())
    return bool(fewest >= _MIN_WINDOWS and len(spells_of(windows)) >= _MIN_TRAINING_SPELLS)


def train_and_try(
    windows: Windows, interval_s: int, settings: TigerSettings, old: TigerModel | None
) -> tuple[TigerModel, Validation]:
    """Train on the earlier spells, and compare on the latest with the Task 19 classes and ``old``.

    The model is not refitted on those, so that its successor can meet it on events new to both.
    """
    spells = spells_of(windows)
    if len(spells) < settings.min_events:
        raise TooFewLabels(
            f"the labels hold {len(spells)} separate spells of ice, and {settings.min_events} are "
            "needed"
        )
    first = len(spells) - max(1, round(_HELD_OUT_SHARE * len(spells)))
    if old:
        first = max(first, int(np.searchsorted(spells[:, 0], old.trained_until + SPELL_GAP_S / 2)))
    if first >= len(spells):
        raise TooFewLabels("no labelled ice is newer than what the model in use has learnt from")
    split = (spells[first - 1, 1] + spells[first, 0]) / 2
    split = max(split, old.trained_until) if old else split
    earlier = windows[windows.stamp <= split - SPELL_GAP_S / 4]
    later = windows[windows.stamp > split + SPELL_GAP_S / 4]
    new = fit_model(
        earlier, interval_s, settings.classifier, horizon_s=settings.horizon_hours * 3600
    )

    found = new.probabilities(later)
    hits = np.average((found["probability"] >= 0.5) & (later.now == 1), weights=later.weight)
    flagged = np.average((found["probability"] >= 0.5) + later.now, weights=later.weight)
    figures = {
        "held_out_events": float(len(spells) - first),
        "f1": float(2 * hits / flagged) if flagged else 0.0,
        "brier": _brier(later, found),
        "classes_brier": _brier(later, _by_class(earlier, later)),
    }
    rivals = {"the Task 19 classes": figures["classes_brier"]}
    if old:
        figures["predecessor_brier"] = rivals["the model in use"] = _brier(
            later, old.probabilities(later)
        )
    best = min(rivals, key=lambda name: rivals[name])
    objection = (
        f"its Brier score on the held-out events, {figures['brier']:.4f}, does not beat "
        f"{best}, {rivals[best]:.4f}"
    )
    return new, Validation(figures, None if figures["brier"] < rivals[best] else objection)


def _brier(windows: Windows, found: pd.DataFrame) -> float:
    errors = (found["probability"] - windows.now) ** 2 + (
        found["probability_ahead"] - windows.ahead
    ) ** 2
    return float(np.average(errors / 2, weights=windows.weight))


def _by_class(earlier: Windows, later: Windows) -> pd.DataFrame:
    """The share of ice that each class had in training, as its probability."""
    train_classes = earlier.past[:, CLASS, -1].astype(int)
    test_classes = later.past[:, CLASS, -1].astype(int)
    total = np.maximum(np.bincount(train_classes, earlier.weight, 4), 1)
    labels = {"probability": earlier.now, "probability_ahead": earlier.ahead}
    return pd.DataFrame(
        {
            name: (np.bincount(train_classes, earlier.weight * y, 4) / total)[test_classes]
            for name, y in labels.items()
        }
    )
