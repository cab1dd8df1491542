"""The energy that the forecast wind would give, and the part of it that ice would take."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np
import pandas as pd

from rimewatch.reference import Reference
from rimewatch.reference.density import density_factor

Curve = Callable[[np.ndarray], np.ndarray]
#: An ordinary turbine, for where the reference does not reach: m/s, and shares of rated power.
_ORDINARY = ((3, 5, 7, 9, 11, 13), (0, 0.1, 0.31, 0.64, 0.93, 1))
_CUT_OUT_MS = 25
_POINTS = (np.arange(20) + 0.5) / 20
_NORMAL_POINTS = np.array([NormalDist().inv_cdf(point) for point in _POINTS])
#: The share of its energy that an iced rotor loses, and the iced hours that this counts for.
_USUAL_SHARE = 0.55
_PRIOR_HOURS = 48
_INTERVAL = (0.05, 0.95)


def power_curve(reference: Reference | None, rated_kw: float) -> Curve:
    def curve(wind_ms: np.ndarray) -> np.ndarray:
        power = rated_kw * np.interp(wind_ms, *_ORDINARY)
        if reference is None:
            return power * (wind_ms <= _CUT_OUT_MS)
        own = reference.look_up("power_kw", wind_ms.ravel())[0].reshape(wind_ms.shape)
        return np.where(np.isnan(own), power, own) * (wind_ms <= reference.cut_out_ms)

    return curve


def at_standard_density(forecast: pd.DataFrame, elevation_m: float) -> pd.DataFrame:
    wind = forecast["wind_speed_ms"] * density_factor(forecast, elevation_m)
    return forecast.assign(wind_speed_ms=wind)


def lost_share(observed: pd.DataFrame) -> float:
    """Of the energy of this turbine's iced hours."""
    iced = observed[["lost_kw", "expected_kw"]].dropna()
    if iced["expected_kw"].sum() <= 0:
        return _USUAL_SHARE
    own = np.clip(iced["lost_kw"].sum() / iced["expected_kw"].sum(), 0.05, 0.95)
    trust = len(iced) / (len(iced) + _PRIOR_HOURS)
    return float(trust * own + (1 - trust) * _USUAL_SHARE)


def hourly_energy(
    wind_ms: np.ndarray, error_ms: float, curve: Curve, probability: np.ndarray, share: float
) -> dict[str, np.ndarray]:
    """Means over the wind's error, and the loss's 90 % interval. No ice is a loss of zero."""
    clean_kwh = curve(np.maximum(wind_ms[:, None] + error_ms * _NORMAL_POINTS, 0))
    # Evenly likely shares from 0 to 1 whose mean is ``share``.
    shares = _POINTS ** (1 / share - 1)
    if_iced = np.sort((clean_kwh[:, :, None] * shares).reshape(len(wind_ms), -1), axis=1)
    loss_kwh = probability * share * clean_kwh.mean(axis=1)

    def quantile(level: float) -> np.ndarray:
        among_iced = 1 - (1 - level) / np.maximum(probability, 1e-9)
        position = (among_iced.clip(0, 1) * (if_iced.shape[1] - 1)).astype(int)
        return if_iced[np.arange(len(wind_ms)), position] * (among_iced > 0)

    return {
        "expected_kwh": clean_kwh.mean(axis=1),
        "loss_kwh": loss_kwh,
        "loss_low_kwh": np.minimum(quantile(_INTERVAL[0]), loss_kwh),
        "loss_high_kwh": np.maximum(quantile(_INTERVAL[1]), loss_kwh),
    }
