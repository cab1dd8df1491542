"""Find a blade's modes among the peaks of its spectra, and follow them in later recordings."""

import numpy as np
import pandas as pd

from rimewatch.settings.recordings import VibrationSettings

_MOST_MODES = 6
#: Modes are sought in about this many spectra, because the search is quadratic.
_SEARCH_SPECTRA = 200
#: Between healthy windows, a mode's frequency repeats within this share.
REPEAT_SHARE = 0.015
#: Frequencies that fall together are followed down by this share: twice the blade's mass.
_HEAVIEST_FALL_SHARE = 0.3
_MATCH_SPECTRA = 20
_NEARLY_BEST_SHARE = 0.8


def find_modes(
    peaks_hz: np.ndarray,
    resolution_hz: float,
    settings: VibrationSettings,
    repeat_share: float = REPEAT_SHARE,
) -> np.ndarray:
    """The frequencies at which nearly every spectrum has a peak, strongest first."""
    sample_hz = peaks_hz[:: max(1, len(peaks_hz) // _SEARCH_SPECTRA)]
    strongest_first_hz = sample_hz.T[np.isfinite(sample_hz.T)]
    modes_hz: list[float] = []
    for candidate_hz in strongest_first_hz:
        tolerance_hz = max(repeat_share * candidate_hz, resolution_hz / 2)
        repeats = np.abs(sample_hz - candidate_hz) < tolerance_hz
        present = repeats.any(axis=1).mean() >= settings.mode_presence_share
        # No peak may be within reach of two modes.
        apart = all(abs(candidate_hz / hz - 1) > 2 * settings.mode_reach_share for hz in modes_hz)
        if present and apart:
            modes_hz.append(float(np.median(sample_hz[repeats])))
    return np.array(modes_hz[:_MOST_MODES])


def follow_modes(peaks_hz: np.ndarray, modes_hz: np.ndarray, reach_share: float) -> np.ndarray:
    """The share by which each mode has moved, from one recording's spectra by peaks.

    NaN for a mode that does not repeat in most of the spectra, so that a sensor which hears only
    noise does not pass for a blade whose modes have fallen out of reach.
    """
    shifts = peaks_hz[:, :, None] / modes_hz - 1
    together = _best_common_shift(shifts, reach_share)
    found = _strongest(shifts, together - reach_share, together + reach_share)
    typical = pd.DataFrame(found).median().to_numpy()
    repeats = (np.abs(found - typical) < REPEAT_SHARE).mean(axis=0) > 0.5
    return np.where(repeats, typical, np.nan)


def _best_common_shift(shifts: np.ndarray, reach_share: float) -> float:
    """The shift at which most modes meet a peak. One mode alone could take its neighbour's."""
    trials = np.arange(-_HEAVIEST_FALL_SHARE, reach_share, REPEAT_SHARE / 2)
    sample = np.nan_to_num(shifts[:: max(1, len(shifts) // _MATCH_SPECTRA)], nan=np.inf)
    misses = np.abs(sample[..., None] - trials).min(axis=1)
    matches = np.exp(-((misses / REPEAT_SHARE) ** 2) / 2).sum(axis=(0, 1))
    # Of matches that are nearly as good, the smallest shift is the likeliest.
    good = trials[matches >= _NEARLY_BEST_SHARE * matches.max()]
    return float(good[np.abs(good).argmin()])


def _strongest(shifts: np.ndarray, lowest: float, highest: float) -> np.ndarray:
    """From spectra by peaks by modes, to spectra by modes."""
    within = (shifts > lowest) & (shifts < highest)
    first = np.take_along_axis(shifts, within.argmax(axis=1)[:, None], axis=1)[:, 0]
    return np.where(within.any(axis=1), first, np.nan)
