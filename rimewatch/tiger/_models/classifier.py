"""Tensors to probabilities: UMPCA and dispersion features, a classifier, and its calibration."""

from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from threadpoolctl import ThreadpoolController

from rimewatch.models.serialisation import dump_estimator, load_estimator
from rimewatch.tiger._inputs.windows import HUMIDITY, PAPER_CHANNELS
from rimewatch.tiger._models.features import raw_features
from rimewatch.tiger._models.tabnet import TabNet
from rimewatch.tiger._models.trees import trees_of
from rimewatch.tiger._models.umpca import UMPCA

#: Of each class. More adds little, because neighbouring windows are nearly the same.
_MOST_SAMPLES = {"boosting": 10_000, "tabnet": 2_000}
#: Two winters hold a few dozen humid spells, which deep trees learn by heart.
_HUMID_BOOSTING = {
    "max_depth": 4,
    "min_samples_leaf": 200,
    "learning_rate": 0.1,
    "max_iter": 80,
    "max_features": 0.4,
}
#: On so little data, threads cost more than they give, and far more on a busy machine.
_one_thread = ThreadpoolController().wrap(limits=1)


class TigerFeatures(TransformerMixin, BaseEstimator):
    """Four UMPCA features and the deviations of wind, power and temperature, all standardised.

    Where the tensors have the shortfall channels, their means and the latest values join these.
    Where they have humidity and the ice load, so do the present air and how those have changed.
    """

    def fit(self, X: np.ndarray, y: object = None) -> Self:
        self.channel_scale_ = _scale(X[:, :PAPER_CHANNELS], (0, 2))[:, None]
        self.umpca_ = UMPCA(PAPER_CHANNELS).fit(X[:, :PAPER_CHANNELS] / self.channel_scale_)
        raw = self._raw(X)
        self.centre_, self.scale_ = raw.mean(axis=0), _scale(raw, 0)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return (self._raw(X) - self.centre_) / self.scale_

    def _raw(self, tensors: np.ndarray) -> np.ndarray:
        projected = self.umpca_.transform(tensors[:, :PAPER_CHANNELS] / self.channel_scale_)
        return raw_features(tensors, projected)

    def to_state(self) -> list[Any]:
        learnt = (
            self.channel_scale_,
            self.centre_,
            self.scale_,
            self.umpca_.mean_,
            *self.umpca_.vectors_,
        )
        return [array.tolist() for array in learnt]

    @classmethod
    def from_state(cls, state: list[Any]) -> Self:
        features = cls()
        features.umpca_ = umpca = UMPCA()
        features.channel_scale_, features.centre_, features.scale_, umpca.mean_, *umpca.vectors_ = (
            map(np.array, state)
        )
        return features


def _scale(samples: np.ndarray, axis: Any) -> np.ndarray:
    deviation = samples.std(axis=axis, dtype=float)
    return np.where(deviation > 1e-9, deviation, 1)


def new_learner(kind: str, seed: int) -> Any:
    if kind == "tabnet":
        return TabNet(seed)
    return HistGradientBoostingClassifier(
        max_iter=50, learning_rate=0.2, early_stopping=False, l2_regularization=1, random_state=seed
    )


class TigerClassifier(BaseEstimator):
    """Learns from a balanced sample. ``calibrate`` then brings its probabilities to the true
    share."""

    def __init__(self, kind: str = "boosting", seed: int = 0) -> None:
        self.kind, self.seed = kind, seed

    @_one_thread
    def fit(self, X: np.ndarray, y: np.ndarray, sample_weight: np.ndarray | None = None) -> Self:
        random, classes = np.random.default_rng(self.seed), [np.flatnonzero(y == c) for c in (0, 1)]
        size = min(*map(len, classes), _MOST_SAMPLES[self.kind])
        chosen = np.concatenate(
            [random.choice(members, size, replace=False) for members in classes]
        )
        self.features_ = TigerFeatures().fit(X[chosen])
        learner = new_learner(self.kind, self.seed)
        if self.kind == "boosting" and X.shape[1] > HUMIDITY:
            learner.set_params(**_HUMID_BOOSTING)
        self.learner_ = learner.fit(self.features_.transform(X[chosen]), y[chosen])
        share = np.average(y, weights=sample_weight)
        #: Slope and intercept on the log-odds. Until calibrated, only the share is corrected for.
        self.calibration_ = [1.0, float(np.log(share / (1 - share)))]
        return self

    def calibrate(
        self, X: np.ndarray, y: np.ndarray, sample_weight: np.ndarray, folds: np.ndarray
    ) -> Self:
        """Platt's scaling, on what models that never saw a fold make of it."""
        odds = np.full(len(y), np.nan)
        for fold in np.unique(folds):
            seen = folds != fold
            if 0 < y[seen].mean() < 1 if seen.any() else False:
                blind = TigerClassifier(self.kind, self.seed).fit(X[seen], y[seen])
                odds[~seen] = blind.decision_function(X[~seen])
        known = np.isfinite(odds)
        if len(np.unique(y[known])) == 2:
            platt = LogisticRegression().fit(odds[known, None], y[known], sample_weight[known])
            self.calibration_ = [float(platt.coef_[0, 0]), float(platt.intercept_[0])]
        return self

    @_one_thread
    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """The log-odds of ice, were it as common as no ice."""
        return (
            self.learner_.decision_function(self.features_.transform(X)) if len(X) else np.zeros(0)
        )

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        iced = expit(self.calibration_[0] * self.decision_function(X) + self.calibration_[1])
        return np.column_stack([1 - iced, iced])

    def to_state(self) -> dict[str, Any]:
        learner = (
            self.learner_.to_state() if self.kind == "tabnet" else dump_estimator(self.learner_)
        )
        return {
            "trees": None if self.kind == "tabnet" else trees_of(self.learner_),
            "kind": self.kind,
            "features": self.features_.to_state(),
            "learner": learner,
            "calibration": self.calibration_,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        restored = cls(state["kind"])
        restored.features_, restored.calibration_ = (
            TigerFeatures.from_state(state["features"]),
            state["calibration"],
        )
        restored.learner_ = (TabNet.from_state if restored.kind == "tabnet" else load_estimator)(
            state["learner"]
        )
        return restored
