"""From the forecast's temperature and wind to the turbine's own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

#: The hours of overlap that count as much as taking the forecast at its word.
_PRIOR_HOURS = 24
#: A model's error in summer says little of its error near frost.
_COLD_C = 8
_LATEST_HOURS = 60 * 24
#: Closer than this, the turbine's temperature is the forecast's own, and proves nothing.
_SAME_C = 0.15
#: The error of a wind that was never compared, which may even be that of 10 m.
_UNCOMPARED_ERROR_MS = 3.0


@dataclass(frozen=True)
class Correction:
    temperature_shift_c: float = 0
    thermometer_weight: float = 0
    """From 0 to 1: how well the forecast has been compared with a thermometer at the turbine."""
    wind_intercept_ms: float = 0
    wind_slope: float = 1
    wind_error_ms: float = _UNCOMPARED_ERROR_MS
    wind_hours: int = 0

    def applied(self, forecast: pd.DataFrame) -> pd.DataFrame:
        wind = self.wind_intercept_ms + self.wind_slope * forecast["wind_speed_ms"]
        temperature = forecast["temperature_c"] + self.temperature_shift_c
        return forecast.assign(temperature_c=temperature, wind_speed_ms=wind.clip(lower=0))


def fit_correction(forecast: pd.DataFrame, observed: pd.DataFrame) -> Correction:
    """A median for temperature, and a line through the winds of hours with a clean rotor."""
    both = forecast.join(observed, how="inner", rsuffix="_own")
    shift_c, weight = _temperature_shift(both)
    winds = both[["wind_speed_ms", "wind_speed_ms_own"]].dropna().tail(_LATEST_HOURS)
    if len(winds) < _PRIOR_HOURS:
        return Correction(shift_c, weight)
    said, measured = winds.to_numpy().T
    trust = len(winds) / (len(winds) + _PRIOR_HOURS)
    fitted = np.cov(said, measured, ddof=0)[0, 1] / max(said.var(), 1e-6)
    slope = trust * max(fitted, 0) + (1 - trust)
    intercept = measured.mean() - slope * said.mean()
    variance = np.var(measured - slope * said)
    error = np.sqrt(trust * variance + (1 - trust) * _UNCOMPARED_ERROR_MS**2)
    return Correction(shift_c, weight, float(intercept), float(slope), float(error), len(winds))


def _temperature_shift(both: pd.DataFrame) -> tuple[float, float]:
    pairs = both[["temperature_c", "temperature_c_own"]].dropna()
    cold = pairs[pairs["temperature_c"] < _COLD_C]
    pairs = (cold if len(cold) >= _PRIOR_HOURS else pairs).tail(_LATEST_HOURS)
    difference = pairs["temperature_c_own"] - pairs["temperature_c"]
    if difference.empty or difference.abs().median() < _SAME_C:
        return 0.0, 0.0
    weight = len(pairs) / (len(pairs) + _PRIOR_HOURS)
    return weight * float(difference.median()), weight
