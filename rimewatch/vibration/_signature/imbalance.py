"""The second sign of mass: a force once per revolution, which the other vibration lacks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from rimewatch.settings.recordings import VibrationSettings
from rimewatch.vibration._signature.fall import MIN_RECORDINGS
from rimewatch.vibration._signature.trend import Trend, fit_trend
from rimewatch.vibration._watching.watch import Watch
from rimewatch.vibration.features import Features


@dataclass
class Imbalance:
    """Two logarithms: of the amplitude over all channels, and of that over the other vibration.

    Turning a triaxial sensor changes neither. A new gain changes only the first, and a calm only
    the second. Mass raises both.
    """

    trend: Trend
    spreads: np.ndarray

    def measure(
        self,
        recordings: Sequence[Features],
        conditions: pd.DataFrame,
        groups: Sequence[slice],
        settings: VibrationSettings,
    ) -> pd.DataFrame:
        """For each group: the factor ``growth``, and a ``ratio`` that is over 1 for mass."""
        rises = self.trend.residuals(_measures(recordings), conditions)
        limits = np.maximum(settings.mass_spreads * self.spreads, np.log(settings.imbalance_ratio))
        medians = np.array([np.median(rises[group], axis=0) for group in groups])
        return pd.DataFrame(
            {"growth": np.exp(medians[:, 0]), "ratio": (medians / limits).min(axis=1)}
        )

    def to_state(self) -> dict[str, np.ndarray]:
        return self.trend.to_state() | {"spreads": self.spreads}

    @classmethod
    def from_state(cls, arrays: dict[str, np.ndarray]) -> Self:
        return cls(Trend.from_state(arrays), arrays["spreads"])

    @classmethod
    def from_watches(cls, rotor: Watch, bands: Watch) -> Self:
        """For a released model, with its widest channel's spread, which errs to no mass."""
        centre = np.array(_logarithms(rotor.centre, bands.centre))
        trend = Trend(
            np.full(3, np.nan), np.zeros(3), centre, np.zeros((3, 2)), np.zeros((3, 3)), 1
        )
        spread = rotor.scale.max()
        return cls(trend, np.array([spread, np.hypot(spread, np.median(bands.scale) / 2)]))


def fit_imbalance(
    healthy: Sequence[Features], conditions: pd.DataFrame, settings: VibrationSettings
) -> Imbalance | None:
    """None unless the rotor turned, at a known speed."""
    measures = _measures(healthy)
    complete = np.isfinite(measures).all(axis=1)
    if complete.sum() < MIN_RECORDINGS:
        return None
    trend = fit_trend(measures[complete], conditions[complete], settings.min_temperature_spread_c)
    residuals = trend.residuals(measures[complete], conditions[complete])
    return Imbalance(trend, np.sqrt(np.nansum(residuals**2, axis=0) / trend.degrees_of_freedom))


def _measures(recordings: Sequence[Features]) -> np.ndarray:
    families = [recording.families for recording in recordings]
    return np.array([_logarithms(one["rotor"][0], one["bands"].mean(axis=0)) for one in families])


def _logarithms(log_amplitudes: np.ndarray, log_band_powers: np.ndarray) -> tuple[float, float]:
    amplitude = np.log(np.exp(2 * log_amplitudes).sum()) / 2
    band_powers = np.exp(log_band_powers).reshape(len(log_amplitudes), -1).sum(axis=0)
    # The median band, because the line itself leaks into the lowest ones.
    rest = np.median(np.log(band_powers)) / 2
    return float(amplitude), float(amplitude - rest)
