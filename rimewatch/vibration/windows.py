"""Cut a recording into windows: after each impact, as in the paper, or one after another."""

import math

import numpy as np

from rimewatch.recordings.recording import Recording
from rimewatch.settings.recordings import VibrationSettings

#: An impact rises this far above the quiet just before it, and reaches this share of the largest.
_IMPACT_RISE, _IMPACT_SHARE = 6.0, 0.15
_BLOCKS_PER_WINDOW, _MIN_IMPACTS = 20, 3


def find_impacts(samples: np.ndarray, length: int) -> list[int]:
    """The peak of each impact that a whole window follows."""
    block = max(length // _BLOCKS_PER_WINDOW, 2)
    usable = samples[:, : samples.shape[1] // block * block]
    levels = usable.reshape(len(samples), -1, block).std(axis=2)
    envelope = (levels / np.maximum(levels.mean(axis=1, keepdims=True), 1e-30)).mean(axis=0)
    peaks: list[int] = []
    for at in np.flatnonzero(envelope[2:] > _IMPACT_RISE * envelope[:-2]) + 2:
        first = (at - 1) * block
        if envelope[at : at + 2].max() >= _IMPACT_SHARE * envelope.max() and (
            not peaks or first >= peaks[-1] + length
        ):
            onset = usable[0, first : first + 3 * block]
            peaks.append(int(first + np.argmax(np.abs(onset - np.median(onset)))))
    return [peak for peak in peaks if peak + length <= samples.shape[1]]


def cut_windows(recording: Recording, settings: VibrationSettings) -> tuple[np.ndarray, str]:
    """Windows by channels by samples, and whether they follow ``impacts`` or are ``fixed``."""
    total = recording.samples.shape[1]
    length = min(math.ceil(settings.window_seconds * recording.rate_hz - 1e-3), total)
    starts = [] if settings.windows == "fixed" else find_impacts(recording.samples, length)
    mode = "impacts" if settings.windows == "impacts" or len(starts) >= _MIN_IMPACTS else "fixed"
    if mode == "fixed":
        starts = list(range(0, total - length + 1, length))
    windows = [recording.samples[:, start : start + length] for start in starts]
    return np.array(windows).reshape(len(starts), len(recording.samples), length), mode
