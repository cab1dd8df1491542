"""A random forest that is pruned, again and again, by out-of-bag permutation importance."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import RandomForestClassifier

from rimewatch.flaps._features.features import NAMES
from rimewatch.models.serialisation import dump_estimator, load_estimator

#: The paper's limit, here on the loss of accuracy when a feature is shuffled.
MIN_IMPORTANCE = 0.01


def oob_importance(
    forest: RandomForestClassifier, features: np.ndarray, labels: np.ndarray, seed: int
) -> np.ndarray:
    """Each feature's mean loss of accuracy, on the samples that a tree did not see, when it is
    shuffled."""
    random, total = np.random.default_rng(seed), np.zeros(features.shape[1])
    codes, plain = np.searchsorted(forest.classes_, labels), features.astype(np.float32)
    for tree, seen in zip(forest.estimators_, forest.estimators_samples_, strict=True):
        unseen = np.setdiff1d(np.arange(len(labels)), seen)
        if not len(unseen):
            continue
        used = np.unique(tree.tree_.feature[tree.tree_.feature >= 0])
        copies = np.repeat(plain[unseen][None], len(used) + 1, axis=0)
        for copy, feature in zip(copies[1:], used, strict=True):
            copy[:, feature] = random.permutation(copy[:, feature])
        right = (
            tree.predict(copies.reshape(-1, plain.shape[1]), check_input=False).reshape(
                len(copies), -1
            )
            == codes[unseen]
        )
        total[used] += right[0].mean() - right[1:].mean(axis=1)
    return total / len(forest.estimators_)


class PrunedForest(ClassifierMixin, BaseEstimator):
    """At most half of the features go in a round, because those that are alike share their
    importance."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        usable = np.isfinite(X).all(axis=0) & (np.ptp(X, axis=0) > 0)
        # A recording need not have it, so only the check routine may use it.
        self.kept_ = np.flatnonzero(
            usable & (np.arange(len(usable)) != NAMES.index("air_density_kg_m3"))
        )
        while True:
            kept = X[:, self.kept_]
            self.forest_ = RandomForestClassifier(
                100, max_features=0.4, random_state=self.seed
            ).fit(kept, y)
            importance = oob_importance(self.forest_, kept, y, self.seed)
            count = max((importance >= MIN_IMPORTANCE).sum(), len(self.kept_) // 2, 1)
            if count == len(self.kept_):
                self.classes_ = self.forest_.classes_
                return self
            self.kept_ = np.sort(self.kept_[np.argsort(-importance)[:count]])

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.forest_.predict_proba(X[:, self.kept_])

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]

    def to_state(self) -> dict[str, Any]:
        return {"kept": self.kept_.tolist(), "forest": dump_estimator(self.forest_)}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        restored = cls()
        restored.kept_, restored.forest_ = np.array(state["kept"]), load_estimator(state["forest"])
        restored.classes_ = restored.forest_.classes_
        return restored
