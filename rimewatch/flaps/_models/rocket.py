"""Automatic features: aeon's multivariate MiniRocket, with a ridge or forest classifier.

References
----------
Dempster, Schmidt and Webb (2021), as Gamberini and Abdallah (2024) apply it.
"""

from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from rimewatch.flaps._features.features import require_aeon
from rimewatch.flaps._features.signals import Signals
from rimewatch.models.serialisation import dump_arrays, dump_estimator, load_arrays, load_estimator
from rimewatch.recordings.recording import Recording

#: Ridge scores are no probabilities. This factor only spreads them so that a clear win nears 1.
_RIDGE_SHARPNESS = 4


def series_of(recording: Recording) -> np.ndarray:
    """Blades by channels by seconds: the paper's signals as one-second means, each blade first in
    turn."""
    second = (np.arange(recording.samples.shape[1]) / recording.rate_hz).astype(int)
    starts = np.flatnonzero(np.diff(second, prepend=-1))
    means = np.add.reduceat(np.nan_to_num(recording.samples), starts, axis=1) / np.diff(
        starts, append=len(second)
    )
    signals = Signals.of(means)
    by_blade = [
        [
            signals.pitch_deg,
            signals.rotor_speed_rpm,
            signals.power_kw,
            *np.roll(signals.flapwise_knm, -blade, axis=0),
            *np.roll(signals.edgewise_knm, -blade, axis=0),
            *signals.tower_ms2,
            signals.commands[blade],
        ]
        for blade in range(3)
    ]
    return np.array(by_blade, dtype=np.float32)


#: Rows of ``series_of``. Each moment has three: this blade's, the next one's and the last one's.
_OPERATION_ROWS = slice(0, 3)
_SPEED_ROW = 1
_MOMENT_ROWS = (slice(3, 6), slice(6, 9))
_COMMAND_ROW = 11
#: A floor under the divisor, for a rotor that stands.
_MIN_SPEED_SQUARED_RPM2 = 0.1


def series_without_offsets(series: np.ndarray, offsets_knm: np.ndarray) -> np.ndarray:
    """``series_of`` a recording, with offsets (blades by moments) taken off its root moments."""
    corrected = series.copy()
    for rows, offset_knm in zip(_MOMENT_ROWS, offsets_knm.T, strict=True):
        for blade in range(3):
            corrected[blade, rows] -= np.roll(offset_knm, -blade)[:, None]
    return corrected


def differences(series: np.ndarray) -> np.ndarray:
    """Each blade's two moments over the other blades', its command, and how the rotor ran.

    A kernel's weights add up to zero, so it is blind to a level, which is all that a flap changes.
    Each channel is therefore a running sum, in which a level is a slope.
    """
    speed_squared = (series[:, _SPEED_ROW] ** 2).mean(axis=1, keepdims=True)
    channels = [series[:, _COMMAND_ROW], *series[:, _OPERATION_ROWS].swapaxes(0, 1)]
    for rows in _MOMENT_ROWS:
        own, following, last = series[:, rows].swapaxes(0, 1)
        excess_knm = own - (following + last) / 2
        channels.append(excess_knm / np.maximum(speed_squared, _MIN_SPEED_SQUARED_RPM2))
    return np.stack(channels, axis=1).cumsum(axis=2)


class Rocket:
    """Samples by channels by time to about 10,000 features each."""

    def __init__(self, seed: int = 0) -> None:
        require_aeon()
        from aeon.transformations.collection.convolution_based import MiniRocket

        self.rocket = MiniRocket(random_state=seed)

    def fit(self, series: np.ndarray) -> Self:
        # A kernel adds channels up, so they must be of one size.
        deviation = series.std(axis=(0, 2))[:, None]
        self.centre, self.scale = (
            series.mean(axis=(0, 2))[:, None],
            np.where(deviation > 0, deviation, 1),
        )
        self.rocket.fit(self._standard(series))
        return self

    def transform(self, series: np.ndarray) -> np.ndarray:
        return self.rocket.transform(self._standard(series))

    def _standard(self, series: np.ndarray) -> np.ndarray:
        return ((series - self.centre) / self.scale).astype(np.float32)


def new_classifier(kind: str, seed: int) -> Any:
    if kind == "forest":
        return RandomForestClassifier(100, random_state=seed)
    return make_pipeline(StandardScaler(), RidgeClassifierCV(alphas=np.logspace(-3, 5, 9)))


class RocketClassifier(ClassifierMixin, BaseEstimator):
    def __init__(self, kind: str = "ridge", seed: int = 0) -> None:
        self.kind, self.seed = kind, seed

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.rocket_, self.length_ = Rocket(self.seed).fit(X), X.shape[2]
        self.classifier_ = new_classifier(self.kind, self.seed).fit(self.rocket_.transform(X), y)
        self.classes_ = self.classifier_.classes_
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        features = self.rocket_.transform(X)
        if self.kind == "forest":
            return self.classifier_.predict_proba(features)
        scores = self.classifier_.decision_function(features)
        return softmax(
            _RIDGE_SHARPNESS * (np.column_stack([-scores, scores]) if scores.ndim == 1 else scores),
            axis=1,
        )

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]

    def to_state(self) -> dict[str, Any]:
        learnt = (self.rocket_.centre, self.rocket_.scale, *self.rocket_.rocket.parameters)
        arrays = dump_arrays({str(place): array for place, array in enumerate(learnt)})
        return {
            "kind": self.kind,
            "length": self.length_,
            "arrays": arrays,
            "classifier": dump_estimator(self.classifier_),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        restored, (centre, scale, *parameters) = (
            cls(state["kind"]),
            load_arrays(state["arrays"]).values(),
        )
        # A dummy fit sets aeon's bookkeeping; the stored kernels then replace those it drew.
        restored.rocket_, restored.length_ = (
            Rocket().fit(np.random.default_rng(0).normal(size=(1, len(centre), state["length"]))),
            state["length"],
        )
        restored.rocket_.centre, restored.rocket_.scale, restored.rocket_.rocket.parameters = (
            centre,
            scale,
            tuple(parameters),
        )
        restored.classifier_ = load_estimator(state["classifier"])
        restored.classes_ = restored.classifier_.classes_
        return restored
