"""From a score to alarms, and from alarms back to their onset."""

import numpy as np

from rimewatch.detectors.karlsson.timeline import Timeline, trailing
from rimewatch.series import runs


def sustained(score: np.ndarray, time: Timeline, persistence: float, clear: float) -> np.ndarray:
    """The level under which a limit has the alarm on, with durations in steps of measured time.

    It does not depend on the limit, so one pass serves every limit that calibration tries.
    """
    time = time.measured()
    lowest = trailing(np.minimum, score, persistence, time)
    running = time.end - (time.end - time.length)[time.restart]
    enough = running >= persistence - 1e-6
    return trailing(np.maximum, np.where(enough, lowest, 0.0), clear, time)


def from_onset(alarm: np.ndarray, raised: np.ndarray, time: Timeline, reach: float) -> np.ndarray:
    """Extend each alarm back over the unbroken ``raised`` samples before it, up to ``reach``."""
    extended, earliest = alarm.copy(), time.first_within(reach)
    for first in runs(alarm)[0]:
        quiet = np.flatnonzero(~raised[earliest[first] : first])
        extended[earliest[first] + (quiet[-1] + 1 if len(quiet) else 0) : first] = True
    return extended
