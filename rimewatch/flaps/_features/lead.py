"""A blade's lead: how far its flap is out beyond the other two's, in whole flaps."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.optimize import nnls
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, QuantileTransformer, StandardScaler

from rimewatch.flaps._features.baseline import excess_knm, speed_squared
from rimewatch.flaps._features.features import columns
from rimewatch.models.serialisation import dump_estimator, load_estimator

_OPERATING_POINT = (
    "pitch_deg_mean",
    "pitch_deg_std",
    "rotor_speed_rpm_mean",
    "rotor_speed_rpm_std",
    "power_kw_mean",
    "torque_per_speed",
    "flapwise_per_speed",
)
_PENALTIES = np.logspace(-4, 3, 15)
_QUANTILES = 100
#: A floor under the divisor, where training showed next to nothing of a flap.
_MIN_GAIN = 0.1
#: A normal variable's deviation over its mean absolute value.
_DEVIATION_PER_ABSOLUTE = np.sqrt(np.pi / 2)


def leads_of(positions: np.ndarray) -> np.ndarray:
    """From how far each flap is out, with the blades as the last axis."""
    return 1.5 * (positions - positions.mean(axis=-1, keepdims=True))


@dataclass
class LeadReader:
    """Linear in a blade's excess, with weights that follow the operating point.

    Gusts and a flap change the means and deviations of the two moments in different proportions,
    so the right weights cancel most of the gusts. Features are runs by blades by manual features,
    or one run's, and are without the turbine's own offsets.
    """

    basis: Any
    weights: Any
    gain: Any
    """The share of a lead that least squares shows, which is under 1 where gusts are strong."""
    effect: Any
    """Of a whole flap on the excess, over rotor speed squared."""
    noise: np.ndarray
    """A reading's deviation is the first, plus the second over rotor speed squared."""

    @classmethod
    def fit(cls, features: np.ndarray, positions: np.ndarray) -> Self:
        leads = leads_of(positions).ravel()
        rows = np.vstack(list(features))
        pressure = speed_squared(rows)
        # A rotor that hardly turns gives wild ratios, which ranks tame and these weights discount.
        ranks = QuantileTransformer(n_quantiles=min(_QUANTILES, len(rows)), subsample=None)
        trust = pressure / pressure.mean()
        basis = make_pipeline(ranks, PolynomialFeatures(1)).fit(columns(rows, *_OPERATING_POINT))
        point, terms = _terms(basis, features)
        weights = make_pipeline(
            StandardScaler(with_mean=False), RidgeCV(_PENALTIES, fit_intercept=False)
        )
        weights.fit(terms, leads, ridgecv__sample_weight=trust)
        per_lead = leads[:, None] * point
        gain = RidgeCV(_PENALTIES, fit_intercept=False).fit(per_lead, weights.predict(terms), trust)
        effect = RidgeCV(_PENALTIES, fit_intercept=False).fit(per_lead, _scaled(features), trust)
        return cls(basis, weights, gain, effect, np.zeros(2))

    def measure_noise(self, features: np.ndarray, positions: np.ndarray) -> None:
        """On runs that it was not fitted to, since it reads its own too well."""
        errors = np.abs(self.predict(features) - leads_of(positions).ravel())
        pressure = speed_squared(features).ravel()
        weight = np.sqrt(pressure)
        mean_error, _ = nnls(np.column_stack([weight, weight / pressure]), weight * errors)
        self.noise = _DEVIATION_PER_ABSOLUTE * mean_error

    def predict(self, features: np.ndarray) -> np.ndarray:
        """One lead for each blade of each run, in a row."""
        point, terms = _terms(self.basis, features)
        return self.weights.predict(terms) / np.maximum(self.gain.predict(point), _MIN_GAIN)

    def deviation(self, features: np.ndarray) -> float:
        """Of one run's leads, by chance."""
        return float(self.noise[0] + self.noise[1] / speed_squared(features[0]))

    def effect_knm(self, features: np.ndarray) -> np.ndarray:
        """What a lead of one flap adds to ``excess_knm`` in one run."""
        point, _ = _terms(self.basis, features)
        return self.effect.predict(point) * speed_squared(features)[:, None]

    def to_state(self) -> dict[str, Any]:
        return dump_estimator(list(vars(self).values()))

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(*load_estimator(state))


def _scaled(features: np.ndarray) -> np.ndarray:
    """A row for each blade. Absent edgewise moments count as equal."""
    scaled = np.nan_to_num(excess_knm(features)) / speed_squared(features)[..., None]
    return scaled.reshape(-1, scaled.shape[-1])


def _terms(basis: Any, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each blade, the operating point, and its products with the excess."""
    point = basis.transform(columns(features, *_OPERATING_POINT).reshape(-1, len(_OPERATING_POINT)))
    products = point[:, :, None] * _scaled(features)[:, None, :]
    return point, products.reshape(len(point), -1)
