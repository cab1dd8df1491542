"""TabNet (Arik and Pfister 2021), from pytorch-tabnet, with its weights as plain numbers."""

import warnings
from typing import Any, Self

import numpy as np

from rimewatch.errors import InputError

_WIDTHS = {"n_d": 16, "n_a": 6}
_BATCH, _RATE, _EPOCHS = 64, 0.01, 10


def _library() -> tuple[Any, Any]:
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            import pytorch_tabnet.tab_model
            import torch
    except ImportError:
        raise InputError("TabNet needs the extra: pip install '.[tabnet]'") from None
    # The network is so small that threads only wait for each other.
    torch.set_num_threads(1)
    return torch, pytorch_tabnet


class TabNet:
    """Takes standardised features."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed

    def fit(self, features: np.ndarray, labels: np.ndarray) -> Self:
        _, library = _library()
        with warnings.catch_warnings():
            # It warns that there is no early stopping; the paper trains for a fixed time.
            warnings.simplefilter("ignore")
            model = library.tab_model.TabNetClassifier(
                **_WIDTHS,
                optimizer_params={"lr": _RATE},
                seed=self.seed,
                verbose=0,
                device_name="cpu",
            )
            model.fit(
                features.astype(np.float32),
                labels.astype(int),
                max_epochs=_EPOCHS,
                batch_size=min(_BATCH, len(labels)),
                virtual_batch_size=_BATCH,
                compute_importance=False,
            )
        self.network_ = model.network.eval()
        return self

    def decision_function(self, features: np.ndarray) -> np.ndarray:
        """The log-odds of ice."""
        torch, _ = _library()
        with torch.no_grad():
            logits = self.network_(torch.tensor(features, dtype=torch.float32))[0].numpy()
        return (logits[:, 1] - logits[:, 0]).astype(float)

    def to_state(self) -> dict[str, Any]:
        weights = {name: value.tolist() for name, value in self.network_.state_dict().items()}
        return {"inputs": self.network_.input_dim, "weights": weights}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        torch, library = _library()
        restored, size = cls(), state["inputs"]
        network = library.tab_network.TabNet(
            size, 2, **_WIDTHS, cat_emb_dim=[], group_attention_matrix=torch.eye(size)
        )
        network.load_state_dict(
            {name: torch.tensor(value) for name, value in state["weights"].items()}
        )
        restored.network_ = network.eval()
        return restored
