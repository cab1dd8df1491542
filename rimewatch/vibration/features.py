"""Features of each window. Every function works along the last axis of any array."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from rimewatch.recordings.recording import Recording
from rimewatch.settings.recordings import VibrationSettings
from rimewatch.vibration._signature.operating import resonances_hz
from rimewatch.vibration.windows import cut_windows

_PAPER_SAMPLES, _PAPER_ORDER, _PAPER_DELAY = 3414, 6, 14
_SAMPLES_PER_PATTERN = 4
PEAKS, BANDS = 12, 6
_MIN_REVOLUTIONS = 2


@dataclass
class Features:
    """Windows by features, for each family. ``layout`` must agree wherever features are
    compared. The family ``operating`` has one row, for the whole recording."""

    layout: dict[str, Any]
    families: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.families["levels"])


def katz_dimension(windows: np.ndarray) -> np.ndarray:
    """Katz's fractal dimension, with distances along the signal's own axis.

    References
    ----------
    Katz (1988), as Gómez and others state it in equation (6).
    """
    steps = windows.shape[-1] - 1
    length = np.abs(np.diff(windows)).sum(axis=-1)
    reach = np.maximum(
        windows.max(axis=-1) - windows[..., 0], windows[..., 0] - windows.min(axis=-1)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(steps) / np.log(steps * reach / length)


def permutation_entropy(windows: np.ndarray, order: int, delay: int) -> np.ndarray:
    """In bits. Of two equal samples, the earlier counts as the smaller.

    References
    ----------
    Bandt and Pompe (2002), as Gómez and others state it in equation (7).
    """
    flat = windows.reshape(-1, windows.shape[-1])
    count, patterns = flat.shape[1] - (order - 1) * delay, math.factorial(order)
    # A pattern's number is its Lehmer code: how many of the following samples each one exceeds.
    exceeded, code = np.zeros(flat.shape, np.int16), np.zeros((len(flat), count), np.int16)
    for later in range(1, order):
        shift, start = later * delay, (order - 1 - later) * delay
        exceeded[:, :-shift] += flat[:, :-shift] > flat[:, shift:]
        code += exceeded[:, start : start + count] * np.int16(math.factorial(later))
    shares = (
        np.array([np.bincount(row, minlength=patterns) for row in code]).reshape(-1, patterns)
        / count
    )
    return (
        -(shares * np.log2(np.where(shares > 0, shares, 1))).sum(axis=1).reshape(windows.shape[:-1])
    )


def kurtosis(windows: np.ndarray) -> np.ndarray:
    """In excess of a normal distribution's."""
    squares = np.square(windows - windows.mean(axis=-1, keepdims=True))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.square(squares).mean(axis=-1) / np.square(squares.mean(axis=-1)) - 3


def entropy_settings(samples: int) -> tuple[int, int]:
    """The paper's order and delay, scaled down until a window can fill the patterns."""
    order = max(
        n
        for n in range(2, _PAPER_ORDER + 1)
        if n == 2 or math.factorial(n) * _SAMPLES_PER_PATTERN <= samples
    )
    return order, int(np.clip(round(_PAPER_DELAY * samples / _PAPER_SAMPLES), 1, _PAPER_DELAY))


def peak_frequencies(power: np.ndarray, step_hz: float) -> np.ndarray:
    """The frequencies of the strongest peaks of each spectrum, strongest first; NaN where it has
    fewer."""
    level = np.log(power + 1e-30)
    left, middle, right = level[:, 1:-2], level[:, 2:-1], level[:, 3:]
    height = np.where((middle > left) & (middle >= right), middle, -np.inf)
    best = np.argsort(-height, axis=1)[:, :PEAKS]
    left, middle, right, height = (
        np.take_along_axis(a, best, axis=1) for a in (left, middle, right, height)
    )
    # The vertex of a parabola through three points.
    offset = 0.5 * (left - right) / np.minimum(left - 2 * middle + right, -1e-12)
    found = np.where(np.isfinite(height), (best + 2 + offset) * step_hz, np.nan)
    return np.pad(found, ((0, 0), (0, PEAKS - found.shape[1])), constant_values=np.nan)


def once_per_revolution(recording: Recording, rotor_speed_rpm: float) -> np.ndarray:
    """Each channel's amplitude at the rotor's frequency, which a mass imbalance raises."""
    if not recording.seconds * rotor_speed_rpm / 60 >= _MIN_REVOLUTIONS:
        return np.full(len(recording.samples), np.nan)
    turn = (
        2 * np.pi * rotor_speed_rpm / 60 * np.arange(recording.samples.shape[1]) / recording.rate_hz
    )
    waves = np.array([np.cos(turn), np.sin(turn), np.ones(len(turn))])
    fitted = np.linalg.solve(waves @ waves.T, waves.astype(np.float32) @ recording.samples.T)
    return np.hypot(fitted[0], fitted[1])


def extract(
    recording: Recording, settings: VibrationSettings, rotor_speed_rpm: float = np.nan
) -> Features:
    """All families, so that choosing among them later needs no samples."""
    windows, mode = cut_windows(recording, settings)
    count, channels, length = windows.shape
    centred = windows - windows.mean(axis=-1, keepdims=True)
    size = fft.next_fast_len(length, real=True)
    # A decay starts at its full height, so only its end is tapered.
    taper = np.hanning(2 * length)[length:] if mode == "impacts" else np.hanning(length)
    power = np.square(np.abs(fft.rfft(centred * taper.astype(np.float32), size))) + np.float32(
        1e-30
    )
    total = power.sum(axis=-1, keepdims=True)
    edges = np.unique(np.geomspace(max(1, size / 256), size / 2, BANDS + 1)[:-1].astype(int))
    bands = np.add.reduceat(power, edges, axis=-1) / (total if mode == "impacts" else length**2)
    paper = (
        katz_dimension(windows),
        permutation_entropy(windows, *entropy_settings(length)),
        kurtosis(centred),
    )
    families = {
        "paper": np.hstack(paper),
        "peaks": peak_frequencies((power / total).sum(axis=1), recording.rate_hz / size),
        "bands": np.log(bands).reshape(count, channels * len(edges)),
        "rotor": np.tile(
            np.log(once_per_revolution(recording, rotor_speed_rpm) + 1e-30), (count, 1)
        ),
        "levels": np.log(total[..., 0]) / 2,
    }
    if mode == "fixed":
        families["operating"] = resonances_hz(recording, rotor_speed_rpm, PEAKS)[None]
    layout = {
        "channels": recording.channels,
        "rate_hz": recording.rate_hz,
        "windows": mode,
        "seconds": length / recording.rate_hz,
    }
    return Features(layout, {name: values.astype(float) for name, values in families.items()})


def unlike(layout: dict[str, Any], known: dict[str, Any]) -> str | None:
    """How a recording differs from those that a model knows, if it does."""
    for key, words in (("channels", "its channels are"), ("windows", "its windows are cut as")):
        if layout[key] != known[key]:
            return f"{words} {layout[key]}, and the model's {known[key]}"
    for key, words in (
        ("rate_hz", "its rate in Hz is"),
        ("seconds", "its windows' length in seconds is"),
    ):
        if abs(layout[key] / known[key] - 1) > 0.01:
            return f"{words} {layout[key]:g}, and the model's {known[key]:g}"
    return None
