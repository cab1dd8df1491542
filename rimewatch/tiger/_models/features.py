"""A classifier's features, from tensors and what was learnt. Needs no scikit-learn."""

from collections.abc import Sequence

import numpy as np

from rimewatch.tiger._inputs.windows import (
    CLASS,
    HUMIDITY,
    LOAD,
    PAPER_CHANNELS,
    TEMPERATURE,
    WINDOW_ROWS,
)


def project(samples: np.ndarray, mean: np.ndarray, vectors: Sequence[np.ndarray]) -> np.ndarray:
    """UMPCA's projection: Ye and Ezzat (2024), equations (5) and (6)."""
    patterns = np.einsum("nc,nt->ctn", *vectors).reshape(mean.size, -1)
    return (np.asarray(samples, dtype=float) - mean).reshape(len(samples), mean.size) @ patterns


def raw_features(tensors: np.ndarray, projected: np.ndarray) -> np.ndarray:
    """Before they are standardised."""
    features = [projected, tensors[:, :CLASS].std(axis=2, dtype=float)]
    if tensors.shape[1] > PAPER_CHANNELS:
        features += [
            tensors[:, PAPER_CHANNELS].mean(axis=1)[:, None],
            tensors[:, TEMPERATURE:, -1],
        ]
    if tensors.shape[1] > HUMIDITY:
        features.append(_moisture_features(tensors))
    return np.hstack(features)


def _moisture_features(tensors: np.ndarray) -> np.ndarray:
    """Ice begins some time after the air saturates, so the trend says as much as the level."""
    humidity = tensors[:, HUMIDITY, :WINDOW_ROWS]
    load = tensors[:, LOAD, :WINDOW_ROWS]
    half = WINDOW_ROWS // 2
    recent_humidity = humidity[:, half:].mean(axis=1)
    return np.column_stack(
        [
            tensors[:, TEMPERATURE, WINDOW_ROWS - 1],
            recent_humidity,
            recent_humidity - humidity[:, :half].mean(axis=1),
            load[:, -1] - load[:, 0],
            tensors[:, LOAD, -1] - load[:, half],
        ]
    )
