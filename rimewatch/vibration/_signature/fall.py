"""The first sign of mass: a blade's natural frequencies fall together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from rimewatch.settings.recordings import VibrationSettings
from rimewatch.vibration._signature.modes import find_modes, follow_modes
from rimewatch.vibration._signature.trend import Trend, fit_trend
from rimewatch.vibration._watching.watch import MEDIAN_ERROR_RATIO, Watch
from rimewatch.vibration.features import Features

MIN_RECORDINGS = 5
#: One frequency cannot fall together with others.
_MIN_MODES = 2
#: A mode that scatters this many times as much as the typical one would only blur the rest.
_NOISY_RATIO = 2.5
#: A mode takes part in a fall if it has fallen by this share of it. Mass near a node moves a mode
#: little, so not quite all of them need to.
_PART_OF_FALL = 0.2
_FALLING_SHARE = 0.75
#: Recordings of two blades are simultaneous if they start within this time.
SIMULTANEOUS = pd.Timedelta(minutes=5)
_MIN_SIMULTANEOUS = 10
#: A released model does not say how many recordings it had. Its spread is an upper bound.
_RELEASED_RECORDINGS = 100


class OtherBlade(NamedTuple):
    """Another blade's shifts by start time: in its training, and beside the judged recordings."""

    healthy: pd.Series
    judged: pd.Series


@dataclass
class Fall:
    """Shifts are shares of the healthy frequency, after the trend is taken out."""

    family: str
    """Whose peaks are followed: ``operating``, or each window's ``peaks``."""
    modes_hz: np.ndarray
    trend: Trend
    weights: np.ndarray
    """Of each mode in the blade's shift."""
    spread: float
    """Of the blade's shift, from one healthy recording to the next."""
    healthy: pd.Series
    """The blade's shift in training, by start time where that is known."""

    def mode_shifts(
        self, recordings: Sequence[Features], conditions: pd.DataFrame, reach_share: float
    ) -> np.ndarray:
        """Recordings by modes."""
        measured = _follow(recordings, self.family, self.modes_hz, reach_share)
        return self.trend.residuals(measured, conditions)

    def blade_shifts(self, mode_shifts: np.ndarray) -> np.ndarray:
        """The weighted mean over the modes; NaN where too many of them are lost."""
        found = np.isfinite(mode_shifts)
        enough = found.sum(axis=1) >= max(_MIN_MODES, len(self.weights) / 2)
        total_weight = np.where(enough, found @ self.weights, np.nan)
        return np.nan_to_num(mode_shifts) @ self.weights / total_weight

    def measure(
        self,
        recordings: Sequence[Features],
        conditions: pd.DataFrame,
        groups: Sequence[slice],
        others: Sequence[OtherBlade],
        settings: VibrationSettings,
    ) -> pd.DataFrame:
        """For each group of recordings: its ``shift``, and a ``ratio`` that is over 1 for mass.

        Ice on every blade shows only against the blade's own past. Ice on one shows sooner against
        the others, which share whatever the trend has missed. So either comparison counts.
        """
        mode_shifts = self.mode_shifts(recordings, conditions, settings.mode_reach_share)
        shifts = self.blade_shifts(mode_shifts)
        doubt = self.trend.doubt(conditions, self.weights, self.spread)
        comparisons = [(shifts, self.healthy.to_numpy(), self.spread)]
        comparisons += self._against_others(shifts, conditions, others)
        # Student's t with the tail of so many normal deviations, since the spread is an estimate.
        tail = special.ndtr(settings.mass_spreads)
        spreads = float(special.stdtrit(self.trend.degrees_of_freedom, tail))
        min_fall = settings.min_fall_pct / 100

        rows = []
        for group in groups:
            shift = _median(shifts[group])
            ratio = np.nan if np.isnan(shift) else 0.0
            if shift < -min_fall and _fell_together(mode_shifts[group], shift):
                for compared, healthy, spread in comparisons:
                    count = int(np.isfinite(compared[group]).sum())
                    if count:
                        chance = _median_spread(healthy, spread, count)
                        trend_doubt = doubt[group].mean() * (spread / self.spread) ** 2
                        limit = max(spreads * np.sqrt(chance**2 + trend_doubt), min_fall)
                        ratio = max(ratio, -_median(compared[group]) / limit)
            rows.append((shift, ratio))
        return pd.DataFrame(rows, columns=["shift", "ratio"], dtype=float)

    def _against_others(
        self, shifts: np.ndarray, conditions: pd.DataFrame, others: Sequence[OtherBlade]
    ) -> list[tuple[np.ndarray, np.ndarray, float]]:
        """The shifts less the other blades' mean, the same in training, and its spread there."""
        if not others or not isinstance(self.healthy.index, pd.DatetimeIndex):
            return []
        in_training = _simultaneous([other.healthy for other in others], self.healthy.index)
        healthy = self.healthy.to_numpy() - in_training
        healthy = healthy[np.isfinite(healthy)]
        if len(healthy) < _MIN_SIMULTANEOUS:
            return []
        now = _simultaneous([other.judged for other in others], start_times(conditions))
        fitted = self.trend.recordings - self.trend.degrees_of_freedom
        return [(shifts - now, healthy, float(healthy.std(ddof=fitted)))]

    def to_state(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """What JSON can hold, and the arrays."""
        arrays = {"modes_hz": self.modes_hz, "weights": self.weights}
        arrays["healthy"] = self.healthy.to_numpy(dtype=float)
        if isinstance(self.healthy.index, pd.DatetimeIndex):
            arrays["healthy_us"] = self.healthy.index.to_numpy("datetime64[us]").astype(np.int64)
        return {"family": self.family, "spread": self.spread}, arrays | self.trend.to_state()

    @classmethod
    def from_state(cls, plain: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        healthy = pd.Series(arrays["healthy"])
        if "healthy_us" in arrays:
            healthy.index = pd.DatetimeIndex(arrays["healthy_us"].astype("datetime64[us]"))
        return cls(
            **plain,
            modes_hz=arrays["modes_hz"],
            trend=Trend.from_state(arrays),
            weights=arrays["weights"],
            healthy=healthy,
        )

    @classmethod
    def from_watch(cls, watch: Watch, modes_hz: np.ndarray, mean_temperature_c: float) -> Self:
        """For a released model. Its modes are taken to scatter as one, which errs to no mass."""
        slopes = np.zeros((3, len(modes_hz)))
        slopes[0] = watch.per_degree
        trend = Trend(
            mean=np.array([mean_temperature_c, np.nan, np.nan]),
            deviation=np.zeros(3),
            centre=watch.centre,
            slopes=slopes,
            inverse_gram=np.zeros((3, 3)),
            recordings=_RELEASED_RECORDINGS,
        )
        weights = _weights(watch.scale)
        spread = float(weights @ watch.scale)
        return cls("peaks", modes_hz, trend, weights, spread, pd.Series(dtype=float))


def fit_fall(
    healthy: Sequence[Features],
    conditions: pd.DataFrame,
    window_modes_hz: np.ndarray,
    settings: VibrationSettings,
) -> Fall | None:
    """From whole recordings where those show modes, or else from windows. None with too few."""
    candidates = [("peaks", window_modes_hz)]
    operating = [one.families["operating"] for one in healthy if "operating" in one.families]
    if len(operating) >= MIN_RECORDINGS:
        # Speed and pitch have not been taken out yet, so these repeat less closely.
        modes_hz = find_modes(np.vstack(operating), 0, settings, settings.mode_reach_share / 2)
        candidates.append(("operating", modes_hz))
    fitted = [_fit_modes(healthy, conditions, *candidate, settings) for candidate in candidates]
    return next((fall for fall in reversed(fitted) if fall), None)


def _fit_modes(
    healthy: Sequence[Features],
    conditions: pd.DataFrame,
    family: str,
    modes_hz: np.ndarray,
    settings: VibrationSettings,
) -> Fall | None:
    if len(modes_hz) < _MIN_MODES:
        return None
    measured = _follow(healthy, family, modes_hz, settings.mode_reach_share)
    has_family = np.array([family in recording.families for recording in healthy])
    present = np.isfinite(measured[has_family]).mean(axis=0) >= settings.mode_presence_share
    complete = np.isfinite(measured[:, present]).all(axis=1)
    if present.sum() < _MIN_MODES or complete.sum() < MIN_RECORDINGS:
        return None
    measured = measured[complete][:, present]
    conditions = conditions[complete]
    trend = fit_trend(measured, conditions, settings.min_temperature_spread_c)
    spreads = np.nanstd(trend.residuals(measured, conditions), axis=0)
    steady = spreads <= _NOISY_RATIO * np.median(spreads)

    trend = fit_trend(measured[:, steady], conditions, settings.min_temperature_spread_c)
    weights = _weights(spreads[steady])
    shifts = trend.residuals(measured[:, steady], conditions) @ weights
    spread = max(float(np.sqrt(np.nansum(shifts**2) / trend.degrees_of_freedom)), 1e-9)
    by_time = pd.Series(shifts, start_times(conditions) if "start_utc" in conditions else None)
    return Fall(family, modes_hz[present][steady], trend, weights, spread, by_time.dropna())


def start_times(conditions: pd.DataFrame) -> pd.DatetimeIndex:
    """In UTC, with no zone."""
    return pd.DatetimeIndex(conditions["start_utc"].to_numpy(dtype="datetime64[us]"))


def _follow(
    recordings: Sequence[Features], family: str, modes_hz: np.ndarray, reach_share: float
) -> np.ndarray:
    """Recordings by modes. Features that a release stored lack the family ``operating``."""
    shifts = np.full((len(recordings), len(modes_hz)), np.nan)
    for place, recording in enumerate(recordings):
        if family in recording.families:
            shifts[place] = follow_modes(recording.families[family], modes_hz, reach_share)
    return shifts


def _weights(spreads: np.ndarray) -> np.ndarray:
    """By inverse variance, capped so that a line which never moves, such as hum, cannot rule."""
    inverse_variance = np.maximum(spreads, max(np.median(spreads), 1e-9)) ** -2.0
    return inverse_variance / inverse_variance.sum()


def _median(values: np.ndarray) -> float:
    """Of the known values, if most are known."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if 2 * len(known) > len(values) else np.nan


def _fell_together(mode_shifts: np.ndarray, shift: float) -> bool:
    by_mode = np.array([_median(column) for column in mode_shifts.T])
    found = by_mode[np.isfinite(by_mode)]
    fallen = int((found < _PART_OF_FALL * shift).sum())
    return fallen >= max(_MIN_MODES, _FALLING_SHARE * len(found))


def _median_spread(healthy: np.ndarray, spread: float, count: int) -> float:
    """Of the median of successive recordings: by chance, or as in training if that drifted."""
    by_chance = spread * min(1, MEDIAN_ERROR_RATIO / np.sqrt(count))
    if len(healthy) <= count:
        return float(by_chance)
    medians = np.median(np.lib.stride_tricks.sliding_window_view(healthy, count), axis=1)
    return float(max(by_chance, medians.std()))


def _simultaneous(blades: Sequence[pd.Series], times: pd.DatetimeIndex) -> np.ndarray:
    """The mean over the blades at these times; NaN unless all of them were recorded."""
    aligned = np.full((len(blades), len(times)), np.nan)
    for place, shifts in enumerate(blades):
        if len(shifts) and isinstance(shifts.index, pd.DatetimeIndex):
            in_order = shifts.groupby(level=0).mean()
            aligned[place] = in_order.reindex(times, method="nearest", tolerance=SIMULTANEOUS)
    return aligned.mean(axis=0)
