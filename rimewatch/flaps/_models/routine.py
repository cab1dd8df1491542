"""The check routine: record with all flaps off, then with one flap on at a time.

How far a blade's moments then rise above the others' shows how far its flap moves, whatever the
others do and whatever its gauges' zero. A flap that does not move is stuck in or stuck out.

``Routine.predict`` takes the blades to be equal. A model with a baseline reads the travel in
``_turbine``, and asks here only how far the whole rotor's flaps are out.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, QuantileTransformer, StandardScaler

from rimewatch.flaps._features.baseline import speed_squared
from rimewatch.flaps._features.features import RESPONSES, columns
from rimewatch.flaps.states import STUCK
from rimewatch.models.serialisation import dump_estimator, load_estimator

BY_TRAVEL = np.array([STUCK, "on_25", "on_50", "on_75", "on"], dtype=object)
_MIN_RUNS = 10
_PENALTIES = np.logspace(-4, 3, 15)


def _operating_point(features: np.ndarray) -> np.ndarray:
    return columns(
        features, "pitch_deg_mean", "rotor_speed_rpm_mean", "power_kw_mean", "torque_per_speed"
    )


def _whole_rotor(features: np.ndarray) -> np.ndarray:
    """How the rotor ran and in what air, with nothing that tells one blade from another."""
    thrust = columns(features, "flapwise_own_mean", "flapwise_next_mean", "flapwise_last_mean")
    names = [
        f"{signal}_{statistic}"
        for signal in ("pitch_deg", "rotor_speed_rpm", "power_kw")
        for statistic in ("mean", "std")
    ]
    names += ["flapwise_per_speed", "flapwise_per_torque", *RESPONSES, "air_density_kg_m3"]
    return np.column_stack([columns(features, *names), thrust.mean(axis=1)])


def _excess(features: np.ndarray) -> np.ndarray:
    """Gusts and a flap load the two moments in different proportions, so both are read."""
    return np.nan_to_num(columns(features, "flapwise_excess", "edgewise_excess"))


def _speed_squared(features: np.ndarray) -> np.ndarray:
    return speed_squared(features)[:, None]


def _terms(basis: Any, features: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """Linear in the excess, with weights that follow the operating point."""
    weights, scaled = basis.transform(_operating_point(features)), excess / _speed_squared(features)
    return (weights[:, :, None] * scaled[:, None]).reshape(len(excess), -1)


def _quadratic(*first: Any) -> Any:
    return make_pipeline(*first, StandardScaler(), PolynomialFeatures(2), RidgeCV(_PENALTIES))


@dataclass
class Routine:
    """Learnt from the same labelled runs as the classifier; it needs no routines to learn from."""

    basis: Any
    reader: Any
    """From a blade's excess to how far its flap leads the others'."""
    gain: Any
    """The share of a lead that the reader shows. Errors of the gauges in training make it read
    low, and they cancel between two recordings of one turbine."""
    effect: Any
    """Of a whole flap on the flapwise moment, from the operating point."""
    all_out: Any
    """How far the three flaps are out on average. None without the air's density, because heavy
    air looks like open flaps."""

    @classmethod
    def fit(cls, features: np.ndarray, positions: np.ndarray) -> Self | None:
        """``positions`` is runs by blades, that of ``features`` first. None with too few runs."""
        lead, point = positions[:, 0] - positions[:, 1:].mean(axis=1), _operating_point(features)
        apart, out = np.abs(lead) >= 0.5, positions.mean(axis=1)
        if apart.sum() < _MIN_RUNS:
            return None
        basis = make_pipeline(StandardScaler(), PolynomialFeatures(1)).fit(point)
        reader = make_pipeline(
            StandardScaler(with_mean=False), RidgeCV(_PENALTIES, fit_intercept=False)
        )
        # On a slow rotor the gauges' zero outweighs the flap.
        trust = _speed_squared(features)[:, 0] ** 2
        trust /= trust.mean()
        terms = _terms(basis, features, _excess(features))
        reader.fit(terms, lead, ridgecv__sample_weight=trust)
        gain = RidgeCV(_PENALTIES, fit_intercept=False).fit(
            lead[:, None] * basis.transform(point), reader.predict(terms), trust
        )
        effect = _quadratic().fit(point[apart], _excess(features)[apart, 0] / lead[apart])
        rotor, all_out = _whole_rotor(features), None
        if np.isfinite(rotor).all() and min((out == 0).sum(), (out == 1).sum()) >= _MIN_RUNS:
            # A rotor that hardly turns gives wild ratios, which ranks tame.
            idling = not columns(features, "power_kw_mean").max() > 0
            tamed = [QuantileTransformer(n_quantiles=min(200, len(rotor)))] * idling
            all_out = _quadratic(*tamed).fit(rotor, out)
        return cls(basis, reader, gain, effect, all_out)

    def predict(self, baseline: np.ndarray, moved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each blade's state and share of travel, from its features with all off and with it on."""
        at_rest, in_step = (
            np.maximum(self.effect.predict(_operating_point(f)), 1e-3) for f in (baseline, moved)
        )
        # At rest a blade leads the others by a whole or half flap, or not; the rest is its gauges'.
        lead = np.rint(2 * self._read(baseline, _excess(baseline))).clip(-2, 2) / 2
        travel = self._read(moved, _excess(moved) - _excess(baseline))
        travel /= np.maximum(self.gain.predict(self.basis.transform(_operating_point(moved))), 0.1)
        travel += lead * (at_rest / in_step - 1)
        states = BY_TRAVEL[np.rint(4 * travel).clip(0, 4).astype(int)]
        # At rest, a flap that is stuck out leads the others, unless they are stuck out too.
        out = np.where(lead == 0, self._all_out(baseline), lead > 0)
        side = np.select([out > 0.5, out <= 0.5], ["off_fault", "on_fault"], STUCK)
        return np.where(states == STUCK, side, states), travel

    # The released name.
    judge = predict

    @property
    def feature_count(self) -> int:
        """The two excesses, and what it reads of the whole rotor."""
        return 2 + int((self.all_out or self.basis).n_features_in_)

    def _read(self, features: np.ndarray, excess: np.ndarray) -> np.ndarray:
        return self.reader.predict(_terms(self.basis, features, excess))

    def _all_out(self, features: np.ndarray) -> np.ndarray:
        rotor = _whole_rotor(features)
        known = self.all_out is not None and np.isfinite(rotor).all()
        return self.all_out.predict(rotor) if known else np.full(len(rotor), np.nan)

    def to_state(self) -> dict[str, Any]:
        return dump_estimator(list(vars(self).values()))

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(*load_estimator(state))
