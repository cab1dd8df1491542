"""What the five statistics share. They take arrays of samples by channels, and no SCADA rows."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from rimewatch.detectors.karlsson.timeline import Timeline
from rimewatch.settings.karlsson import KarlssonSettings

STEP_S = 600
#: Residuals come in spreads. One that hardly moves in the reference is not blown up beyond this.
_MIN_DEVIATION = 0.5
#: Keeps the covariance of channels that copy each other, such as two shaft speeds, invertible.
_MIN_EIGENVALUE = 0.02


def sign_filter(x: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(18) and (19). A direction is -1 if ice lowers the channel, 1 if it raises it, else 0."""
    return np.where(x * directions < 0, 0.0, x)


def precision_of(x: np.ndarray) -> np.ndarray:
    """The inverse covariance of standardised channels. A still channel gets unit variance."""
    covariance = np.atleast_2d(np.cov(x, rowvar=False, bias=True))
    np.fill_diagonal(covariance, 1.0)
    variances, axes = np.linalg.eigh(covariance)
    return (axes / variances.clip(min=_MIN_EIGENVALUE)) @ axes.T


def squared_distance(x: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """The squared Mahalanobis distance from zero: (16)."""
    return ((x @ precision) * x).sum(axis=1).clip(min=0)


def kth_largest(columns: np.ndarray, k: int) -> np.ndarray:
    """The value that ``k`` columns reach: it is over a limit when ``k`` of them are."""
    return np.sort(columns, axis=1)[:, -min(k, columns.shape[1])]


class Statistic(ABC):
    """One number per sample that grows as residuals leave their reference.

    Without a timeline, each sample is one step. A missing value counts as its channel's mean.
    """

    state_: dict[str, Any]

    def __init__(self, settings: KarlssonSettings | None = None) -> None:
        self.settings = settings or KarlssonSettings()

    def fit(
        self, x: np.ndarray, directions: np.ndarray | None = None, time: Timeline | None = None
    ) -> Self:
        """Learn from ice-free residuals. ``directions`` are those of ``sign_filter``."""
        if directions is None or not self.settings.sign_filter:
            directions = np.zeros(x.shape[1])
        known = np.ma.masked_invalid(sign_filter(x, np.asarray(directions)))
        self.state_ = {
            "directions": np.asarray(directions).tolist(),
            "mean": known.mean(axis=0).filled(0).tolist(),
            "deviation": known.std(axis=0).filled(0).clip(min=_MIN_DEVIATION).tolist(),
        }
        self.state_ |= self._learn(self._standardised(x), time or Timeline.regular(len(x)))
        return self

    def score(
        self, x: np.ndarray, time: Timeline | None = None, limit: float = np.inf
    ) -> np.ndarray:
        """The statistic. Given its ``limit``, a cumulative sum is capped a little above that."""
        if not len(x):
            return np.zeros(0)
        return self._score(self._standardised(x), time or Timeline.regular(len(x)), limit)

    @abstractmethod
    def thesis_limit(self, x: np.ndarray, time: Timeline | None = None) -> float:
        """The limit as the thesis sets it, given the residuals that were fitted."""

    def _learn(self, x: np.ndarray, time: Timeline) -> dict[str, Any]:
        return {}

    @abstractmethod
    def _score(self, x: np.ndarray, time: Timeline, limit: float) -> np.ndarray: ...

    def _learnt(self, name: str) -> np.ndarray:
        return np.asarray(self.state_[name], dtype=float)

    def _icy(self, x: np.ndarray) -> np.ndarray:
        """Centring turns what the filter dropped into an offset, so charts filter once more."""
        return sign_filter(x, self._learnt("directions"))

    def _standardised(self, x: np.ndarray) -> np.ndarray:
        return np.nan_to_num((self._icy(x) - self._learnt("mean")) / self._learnt("deviation"))

    def _cap(self, limit: float, allowance: float) -> float:
        return limit + allowance * self.settings.release_hours * 3600 / STEP_S
