"""A boosted classifier as arrays, which predict without scikit-learn.

Importing that and skops takes longer than all the rest of a ten-minute update's probabilities.
"""

from typing import Any

import numpy as np

from rimewatch.models.serialisation import dump_arrays, load_arrays
from rimewatch.tiger._inputs.windows import PAPER_CHANNELS
from rimewatch.tiger._models.features import project, raw_features

_NODE_FIELDS = ("value", "feature_idx", "num_threshold", "missing_go_to_left", "is_leaf")
_PROBES = 200


def trees_of(learner: Any) -> str | None:
    """scikit-learn has no public way to the nodes, so None unless they reproduce its answers."""
    try:
        trees = [tree.nodes for (tree,) in learner._predictors]
        roots = np.cumsum([0, *map(len, trees[:-1])])
        nodes = np.concatenate(trees)
        offsets = np.repeat(roots, list(map(len, trees)))
        arrays = {name: nodes[name] for name in _NODE_FIELDS}
        arrays |= {side: nodes[side] + offsets for side in ("left", "right")}
        arrays |= {"roots": roots, "baseline": learner._baseline_prediction.ravel()}
    except (AttributeError, ValueError, TypeError):
        return None
    probes = np.random.default_rng(0).normal(size=(_PROBES, learner.n_features_in_))
    agree = np.allclose(log_odds(arrays, probes), learner.decision_function(probes), atol=1e-12)
    return dump_arrays(arrays) if agree else None


def log_odds(trees: dict[str, np.ndarray], features: np.ndarray) -> np.ndarray:
    """Walk every sample down every tree, one level at a time."""
    count = len(trees["roots"])
    children = np.column_stack([trees["left"], trees["right"]]).ravel()
    is_branch = trees["is_leaf"] == 0
    cells = features.ravel()
    has_missing = np.isnan(cells).any()
    ends = np.tile(trees["roots"], len(features))
    walker = np.flatnonzero(is_branch[ends])
    first_cell = walker // count * features.shape[1]
    at = ends[walker]
    while len(walker):
        value = cells[first_cell + trees["feature_idx"][at]]
        goes_right = value > trees["num_threshold"][at]
        if has_missing:
            goes_right |= np.isnan(value) & (trees["missing_go_to_left"][at] == 0)
        at = children[2 * at + goes_right]
        ends[walker] = at
        going = np.flatnonzero(is_branch[at])
        walker = walker[going]
        first_cell = first_cell[going]
        at = at[going]
    return trees["baseline"] + trees["value"][ends].reshape(len(features), count).sum(axis=1)


class StoredClassifier:
    """Predicts as the ``TigerClassifier`` whose state it is given."""

    def __init__(self, state: dict[str, Any]) -> None:
        learnt = [np.array(array) for array in state["features"]]
        self._channel_scale, self._centre, self._scale, self._mean, *self._vectors = learnt
        self._slope, self._intercept = state["calibration"]
        self._trees = load_arrays(state["trees"])

    def predict_proba(self, tensors: np.ndarray) -> np.ndarray:
        scaled = tensors[:, :PAPER_CHANNELS] / self._channel_scale
        raw = raw_features(tensors, project(scaled, self._mean, self._vectors))
        odds = log_odds(self._trees, (raw - self._centre) / self._scale)
        iced = np.exp(-np.logaddexp(0, -(self._slope * odds + self._intercept)))
        return np.column_stack([1 - iced, iced])
