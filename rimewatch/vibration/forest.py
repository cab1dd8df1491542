"""The extended isolation forest (Hariri, Carrasco Kind and Brunner 2021), with all trees as
arrays."""

import math
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted, validate_data

_BLOCK = 256


def _mean_depth(size: np.ndarray) -> np.ndarray:
    """Of an unsuccessful search in a binary tree of this many points."""
    many = np.maximum(size, 3)
    return np.where(
        size > 2, 2 * (np.log(many - 1) + np.euler_gamma) - 2 * (many - 1) / many, size == 2
    )


class ExtendedIsolationForest(OutlierMixin, BaseEstimator):
    """Splits on random planes through ``extension_level + 1`` features; 0 is the ordinary forest.

    As in scikit-learn, ``score_samples`` is lower for outliers: it is minus the paper's score.
    """

    def __init__(
        self,
        n_estimators: int = 434,
        max_samples: int = 41,
        extension_level: int = 3,
        random_state: int = 0,
    ) -> None:
        self.n_estimators, self.max_samples = n_estimators, max_samples
        self.extension_level, self.random_state = extension_level, random_state

    def fit(self, X: np.ndarray, y: object = None) -> Self:
        X, random = validate_data(self, X), np.random.default_rng(self.random_state)
        trees, size = self.n_estimators, min(self.max_samples, len(X))
        width = min(self.extension_level + 1, X.shape[1])
        members = np.array(
            [random.choice(len(X), size, replace=False) for _ in range(trees)]
        ).ravel()
        # A level's nodes are numbered through all trees; node n has the children 2n and 2n + 1.
        node = np.repeat(np.arange(trees), size)
        counts, depth_at = np.full(trees, size), np.zeros(trees)
        levels = []
        for _ in range(math.ceil(math.log2(max(size, 2)))):
            features = self._draw_features(random, len(counts), X.shape[1], width)
            seen = X[members[:, None], features[node]]
            low, high = np.full((2, len(counts), width), [[[np.inf]], [[-np.inf]]])
            np.minimum.at(low, node, seen)
            np.maximum.at(high, node, seen)
            splits = counts > 1
            low[~splits] = high[~splits] = 0
            normals = random.standard_normal(low.shape) * splits[:, None]
            offsets = (normals * random.uniform(low, high)).sum(axis=1)
            node = 2 * node + ((normals[node] * seen).sum(axis=1) > offsets[node])
            counts, depth_at = (
                np.bincount(node, minlength=2 * len(counts)),
                np.repeat(depth_at + splits, 2),
            )
            levels.append((features, normals, offsets))
        self.features_, self.normals_, self.offsets_ = (
            np.concatenate(part) for part in zip(*levels, strict=True)
        )
        self.depths_ = (depth_at + _mean_depth(counts)) / max(float(_mean_depth(np.array(size))), 1)
        return self

    @staticmethod
    def _draw_features(
        random: np.random.Generator, nodes: int, total: int, width: int
    ) -> np.ndarray:
        """Without repeats within a node."""
        if total < 4 * width**2:
            return random.random((nodes, total)).argsort(axis=1)[:, :width]
        drawn = random.integers(total, size=(nodes, width))
        while (again := (np.diff(np.sort(drawn), axis=1) == 0).any(axis=1)).any():
            drawn[again] = random.integers(total, size=(again.sum(), width))
        return drawn

    def score_samples(self, X: np.ndarray) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False)
        return np.concatenate(
            [-(2.0 ** -self._depth(X[at : at + _BLOCK])) for at in range(0, len(X), _BLOCK)]
        )

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        return self.score_samples(X) + 0.5

    def predict(self, X: np.ndarray) -> np.ndarray:
        return np.where(self.decision_function(X) < 0, -1, 1)

    def _depth(self, X: np.ndarray) -> np.ndarray:
        node = np.tile(np.arange(self.n_estimators), (len(X), 1))
        rows, flat = (np.arange(len(X)) * X.shape[1])[:, None, None], X.ravel()
        first, count = 0, self.n_estimators
        while first < len(self.offsets_):
            at = first + node
            side = np.einsum(
                "ntk,ntk->nt",
                self.normals_.take(at, axis=0),
                flat.take(rows + self.features_.take(at, axis=0)),
            )
            node, first, count = 2 * node + (side > self.offsets_[at]), first + count, 2 * count
        return self.depths_[node].mean(axis=1)
