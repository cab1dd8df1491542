"""The check routine: record with all flaps off, then with one flap on at a time.

How far a blade's moment then rises above the others' shows how far its flap moves, whatever the
others do and whatever its gauge's zero. A flap that does not move is stuck in or stuck out.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from rimewatch.flaps.features import RESPONSES, columns
from rimewatch.storing import dump_estimator, load_estimator

_BY_TRAVEL = np.array(["on_fault", "on_25", "on_50", "on_75", "on"], dtype=object)
_MIN_RUNS = 10


def _operating_point(features: np.ndarray) -> np.ndarray:
    """How the rotor ran, with nothing that tells one blade from another."""
    thrust = columns(
        features, "flapwise_own_mean", "flapwise_next_mean", "flapwise_last_mean"
    ).mean(axis=-1, keepdims=True)
    names = [
        f"{signal}_{statistic}"
        for signal in ("pitch_deg", "rotor_speed_rpm", "power_kw")
        for statistic in ("mean", "std")
    ]
    return np.hstack(
        [columns(features, *names, "flapwise_per_speed", "flapwise_per_torque", *RESPONSES), thrust]
    )


def _with_density(features: np.ndarray) -> np.ndarray:
    return np.hstack([_operating_point(features), columns(features, "air_density_kg_m3")])


def _excess(features: np.ndarray) -> np.ndarray:
    return columns(features, "flapwise_excess")[:, 0]


def _quadratic() -> Any:
    return make_pipeline(StandardScaler(), PolynomialFeatures(2), RidgeCV(np.logspace(-4, 3, 15)))


@dataclass
class Routine:
    """Learnt from the same labelled runs as the classifier; it needs no routines to learn from."""

    effect: Any
    """Of a whole flap on the moment, from the operating point."""
    all_out: Any
    """How far the three flaps are out on average, from the operating point."""
    all_out_with_density: Any
    """The same where the air's density is known, without which heavy air looks like open flaps."""

    @classmethod
    def fit(cls, features: np.ndarray, positions: np.ndarray) -> Self | None:
        """``positions`` is runs by blades, the blade of ``features`` first. None with too few
        runs."""
        lead, point = positions[:, 0] - positions[:, 1:].mean(axis=1), _operating_point(features)
        apart, alike = np.abs(lead) >= 0.5, np.isin(positions.sum(axis=1), (0, 3))
        out = positions[alike, 0] == 1
        if min(apart.sum(), out.sum(), (~out).sum()) < _MIN_RUNS:
            return None
        effect = _quadratic().fit(point[apart], _excess(features)[apart] / lead[apart])
        plain, dense = (
            _quadratic().fit(known, positions.mean(axis=1)) if np.isfinite(known).all() else None
            for known in (point, _with_density(features))
        )
        return cls(effect, plain, dense)

    def judge(self, baseline: np.ndarray, moved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each blade's state and share of its travel, from its features with all off and with it
        on."""
        at_rest, in_step = (
            np.maximum(self.effect.predict(_operating_point(f)), 1e-3) for f in (baseline, moved)
        )
        # At rest a blade leads the others by a whole or half flap, or not; the rest is its gauge's.
        lead = np.rint(2 * _excess(baseline) / at_rest).clip(-2, 2) / 2
        travel = (_excess(moved) - _excess(baseline) + lead * at_rest) / in_step - lead
        states = _BY_TRAVEL[np.rint(4 * travel).clip(0, 4).astype(int)]
        # At rest, a flap that is stuck out leads the others, unless they are stuck out too.
        if self.all_out_with_density and np.isfinite(known := _with_density(baseline)).all():
            all_out = self.all_out_with_density.predict(known)
        else:
            all_out = self.all_out.predict(_operating_point(baseline))
        out = (lead > 0.25) | ((lead > -0.25) & (all_out > 0.5))
        return np.where((states == "on_fault") & out, "off_fault", states), travel

    def to_state(self) -> dict[str, Any]:
        return dump_estimator([self.effect, self.all_out, self.all_out_with_density])

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(*load_estimator(state))
