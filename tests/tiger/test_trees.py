import json
import subprocess
import sys

import numpy as np
import pytest

from rimewatch.tiger._models.classifier import TigerClassifier
from rimewatch.tiger._models.trees import StoredClassifier, trees_of


@pytest.mark.parametrize("channels", [4, 6, 8])
def test_stored_trees_predict_as_scikit_learn_does(channels):
    tensors = np.random.default_rng(channels).normal(size=(1500, channels, 12))
    iced = (tensors[:, 1].mean(axis=1) * tensors[:, 2].std(axis=1) > 0.1).astype(float)
    fitted = TigerClassifier().fit(tensors[:1000], iced[:1000])
    assert trees_of(fitted.learner_), "scikit-learn has changed how it keeps its trees"
    stored = StoredClassifier(json.loads(json.dumps(fitted.to_state())))
    later = tensors[1000:]
    later[::7, 0, 3] = np.nan
    expected = fitted.predict_proba(later)
    assert np.ptp(expected[:, 1]) > 0.5
    np.testing.assert_allclose(stored.predict_proba(later), expected, atol=1e-12)


def test_a_learner_whose_nodes_cannot_be_read_gets_no_trees():
    assert trees_of(object()) is None


@pytest.mark.slow
def test_a_worker_scores_without_the_slow_imports():
    needed = "tasks._engine.processes, tasks._icing.score, tasks._methods.tiger_score"
    program = f"import sys, {needed}, rimewatch.tiger.model; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "tasks._icing.score" in loaded
    assert not {"prefect", "sklearn", "skops", "great_expectations"} & set(loaded)
