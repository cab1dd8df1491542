"""Uncorrelated multilinear principal component analysis (Lu, Plataniotis and Venetsanopoulos
2008)."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from rimewatch.tiger._models.features import project


class UMPCA(TransformerMixin, BaseEstimator):
    """Projects each sample, a matrix, on rank-one patterns of the greatest variance.

    Each feature is uncorrelated with those before it. There can be at most as many as the shorter
    side of a sample is long. ``vectors_[mode][n]`` is that side's unit vector of pattern ``n``.

    References
    ----------
    Lu, Plataniotis and Venetsanopoulos (2008), as Ye and Ezzat (2024) state it: equations (5) and
    (6) are the projection, and (7) is what ``fit`` maximises.
    """

    def __init__(self, n_components: int = 4, max_iter: int = 30, tol: float = 1e-8) -> None:
        self.n_components, self.max_iter, self.tol = n_components, max_iter, tol

    def fit(self, X: np.ndarray, y: object = None) -> Self:
        """``X`` is samples by channels by time."""
        samples = np.asarray(X, dtype=float)
        if samples.ndim != 3 or self.n_components > min(samples.shape):
            raise ValueError(f"{self.n_components} features cannot come from shape {samples.shape}")
        self.mean_ = samples.mean(axis=0)
        flat = (samples - self.mean_).reshape(len(samples), -1)
        # Every variance and covariance of a projection follows from this one small matrix.
        covariance = flat.T @ flat / len(flat)
        patterns: list[list[np.ndarray]] = []
        for _ in range(self.n_components):
            patterns.append(self._next_pattern(covariance, patterns))
        self.vectors_ = [np.array(side) for side in zip(*patterns, strict=True)]
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        check_is_fitted(self)
        return project(X, self.mean_, self.vectors_)

    def _next_pattern(
        self, covariance: np.ndarray, earlier: list[list[np.ndarray]]
    ) -> list[np.ndarray]:
        """Each side in turn is made the best for the other, among the vectors that keep the
        constraint."""
        sizes = self.mean_.shape
        vectors, variance = [np.full(size, size**-0.5) for size in sizes], 0.0
        taken = np.array([np.kron(*pattern) for pattern in earlier]).reshape(-1, len(covariance))
        for _ in range(self.max_iter):
            before = variance
            for mode, size in enumerate(sizes):
                sides = [np.eye(size) if m == mode else vectors[m][:, None] for m in range(2)]
                spread = np.kron(sides[0], sides[1])
                free = (
                    np.linalg.svd(taken @ covariance @ spread)[2][len(earlier) :].T
                    if earlier
                    else np.eye(size)
                )
                variances, directions = np.linalg.eigh(
                    free.T @ spread.T @ covariance @ spread @ free
                )
                best, variance = free @ directions[:, -1], variances[-1]
                vectors[mode] = best * np.sign(best[np.argmax(np.abs(best))])
            if abs(variance - before) <= self.tol * variance:
                break
        return vectors
