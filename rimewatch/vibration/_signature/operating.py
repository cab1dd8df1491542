"""Natural frequencies from a whole recording of a blade that the wind excites."""

import numpy as np
from scipy import fft, ndimage, signal

from rimewatch.recordings.recording import Recording

#: A frequency needs this many cycles in the recording to be told within about a percent.
_MIN_CYCLES = 200
#: Anti-aliasing filters bend the spectrum above this share of the sample rate.
_TOP_SHARE = 0.45
#: The spectrum is gathered, and then smoothed, in steps of these shares of the frequency.
_STEP_SHARE = 0.0025
_SMOOTHING_SHARE = 0.02
#: A resonance has this many times the power of the valleys beside it.
_MIN_PROMINENCE = 3.0
#: Gravity, shear and the tower force the blade at these multiples of the rotor's frequency.
_HARMONICS = range(1, 7)
#: The rotor's speed wanders by about this share within a recording.
_SPEED_WANDER_SHARE = 0.03
_CENTRING_STEPS = 20


def resonances_hz(recording: Recording, rotor_speed_rpm: float, most: int) -> np.ndarray:
    """The centres of the ``most`` strongest resonances, strongest first; NaN where there are fewer.

    This is peak picking on the channels' summed power, which turning a triaxial sensor does not
    change. The rotor's harmonics are bridged first: they follow its speed, and not the blade.
    """
    found_hz = np.full(most, np.nan)
    lowest_hz = _MIN_CYCLES / recording.seconds
    highest_hz = _TOP_SHARE * recording.rate_hz
    if highest_hz < 2 * lowest_hz:
        return found_hz
    log_edges = np.arange(np.log(lowest_hz), np.log(highest_hz), _STEP_SHARE)
    log_hz = log_edges[:-1] + _STEP_SHARE / 2
    hertz, power = _power_without_harmonics(recording, rotor_speed_rpm)
    cumulative = np.interp(np.exp(log_edges), hertz + hertz[1] / 2, np.cumsum(power))
    density = np.diff(cumulative) / np.diff(np.exp(log_edges))

    smooth = ndimage.gaussian_filter1d(density, _SMOOTHING_SHARE / _STEP_SHARE) + 1e-30
    peaks, _ = signal.find_peaks(np.log(smooth), prominence=np.log(_MIN_PROMINENCE))
    peaks = peaks[np.argsort(-smooth[peaks])][:most]
    half_widths = signal.peak_widths(smooth, peaks)[0] * _STEP_SHARE / 2
    for place, (peak, half_width) in enumerate(zip(peaks, half_widths, strict=True)):
        found_hz[place] = np.exp(_centre(log_hz, density, log_hz[peak], half_width))
    return found_hz


def _power_without_harmonics(
    recording: Recording, rotor_speed_rpm: float
) -> tuple[np.ndarray, np.ndarray]:
    count = recording.samples.shape[1]
    centred = recording.samples - recording.samples.mean(axis=1, keepdims=True)
    # A slight taper holds back gravity's line, and wastes little of the recording.
    taper = signal.windows.tukey(count, 0.2).astype(np.float32)
    size = fft.next_fast_len(count, real=True)
    power = np.square(np.abs(fft.rfft(centred * taper, size))).sum(axis=0, dtype=float)
    hertz = fft.rfftfreq(size, 1 / recording.rate_hz)
    forced = np.zeros(len(hertz), dtype=bool)
    for harmonic in _HARMONICS:
        line_hz = harmonic * rotor_speed_rpm / 60
        forced |= np.abs(hertz - line_hz) < _SPEED_WANDER_SHARE * line_hz
    power[forced] = np.interp(hertz[forced], hertz[~forced], power[~forced])
    return hertz, power


def _centre(log_hz: np.ndarray, density: np.ndarray, start: float, half_width: float) -> float:
    """The centroid under a bell of the peak's own width. A damped peak's very top is noise."""
    centre = start
    for _ in range(_CENTRING_STEPS):
        weights = density * np.exp(-(((log_hz - centre) / half_width) ** 2) / 2)
        centre = float(np.average(log_hz, weights=weights))
    return centre
