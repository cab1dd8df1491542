"""What temperature, rotor speed and pitch do to a measure of a healthy blade."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd

#: What is known of each recording. Any of it may be missing.
CONDITIONS = ["start_utc", "temperature_c", "rotor_speed_rpm", "pitch_deg"]
#: A trend is fitted where training has this deviation. A fit over less would follow noise.
_MIN_SPEED_SQUARED_SPREAD_RPM2 = 2.0
_MIN_PITCH_SPREAD_DEG = 0.5
#: A speed or pitch with no trend may lie this many of those deviations from that of training.
_UNFITTED_REACH = 5
_RECORDINGS_PER_TREND = 4


def regressors(conditions: pd.DataFrame) -> np.ndarray:
    """Recordings by regressors. Centrifugal stiffness goes with the speed's square (Southwell)."""
    known = conditions.reindex(columns=CONDITIONS[1:]).astype(float)
    return np.column_stack(
        [known["temperature_c"], known["rotor_speed_rpm"] ** 2, known["pitch_deg"]]
    )


@dataclass
class Trend:
    """A least-squares plane for each of several measures."""

    mean: np.ndarray
    """Of each regressor in training; NaN if it was never known."""
    deviation: np.ndarray
    """Of each regressor in training; 0 if it has no trend."""
    centre: np.ndarray
    slopes: np.ndarray
    """Regressors by measures."""
    inverse_gram: np.ndarray
    recordings: int

    def residuals(self, values: np.ndarray, conditions: pd.DataFrame) -> np.ndarray:
        """NaN at a speed or pitch of which training says nothing.

        Air colder than in training is allowed: it stiffens a blade, which mass never does.
        """
        offsets = np.nan_to_num(regressors(conditions) - self.mean)
        reach = _UNFITTED_REACH * _min_spreads(np.inf)
        unseen = ((self.deviation == 0) & (np.abs(offsets) > reach)).any(axis=1)
        return np.where(unseen[:, None], np.nan, values - self.centre - offsets @ self.slopes)

    def doubt(self, conditions: pd.DataFrame, weights: np.ndarray, spread: float) -> np.ndarray:
        """The variance of the plane itself, for a weighted sum of measures with this spread.

        It grows with the distance from training, and where a fitted condition is not known.
        """
        offsets = regressors(conditions) - self.mean
        known = np.nan_to_num(offsets)
        leverage = 1 / self.recordings + ((known @ self.inverse_gram) * known).sum(axis=1)
        unknown = np.isnan(offsets) @ np.square(self.deviation * (self.slopes @ weights))
        return spread**2 * leverage + unknown

    @property
    def degrees_of_freedom(self) -> int:
        return self.recordings - 1 - int(np.count_nonzero(self.deviation))

    def to_state(self) -> dict[str, np.ndarray]:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_state(cls, arrays: dict[str, Any]) -> Self:
        own = {field.name: arrays[field.name] for field in fields(cls)}
        own["recordings"] = own["recordings"].item()
        return cls(**own)


def _min_spreads(temperature_c: float) -> np.ndarray:
    return np.array([temperature_c, _MIN_SPEED_SQUARED_SPREAD_RPM2, _MIN_PITCH_SPREAD_DEG])


def fit_trend(
    values: np.ndarray, conditions: pd.DataFrame, min_temperature_spread_c: float
) -> Trend:
    """``values`` is recordings by measures, with none missing."""
    given = regressors(conditions)
    mean = pd.DataFrame(given).mean().to_numpy()
    offsets = np.nan_to_num(given - mean)
    fitted = offsets.std(axis=0) >= _min_spreads(min_temperature_spread_c)
    fitted &= np.cumsum(fitted) * _RECORDINGS_PER_TREND <= len(values)
    offsets *= fitted
    inverse_gram = np.linalg.pinv(offsets.T @ offsets)
    centre = values.mean(axis=0)
    slopes = inverse_gram @ offsets.T @ (values - centre)
    return Trend(mean, offsets.std(axis=0), centre, slopes, inverse_gram, len(values))
