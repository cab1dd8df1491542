"""What a recording must satisfy. A broken sensor must show here, and never as ice."""

import numpy as np
import pandas as pd

from rimewatch.quality.checks import Check
from rimewatch.recordings.recording import Recording
from rimewatch.series import runs

_LONGEST_FLAT_SAMPLES, _LONGEST_FLAT_S = 40, 0.02
_MIN_SAMPLES = 32
CHECKS = [
    Check("channel_present", "absent", 0, 0, None, "the channel is missing"),
    Check("channel_alive", "dead", 0, 0, None, "the channel is dead: its value never changes"),
    Check("channel_not_clipped", "clipped_share", 0, 0.0002, None, "the channel is clipped"),
    Check("no_dropouts", "dropped_share", 0, 0, None, "samples are missing, or stand still"),
    Check(
        "rate_as_stated", "rate_error", -0.01, 0.01, None, "its sample rate is not the stated one"
    ),
    Check(
        "long_enough", "samples", _MIN_SAMPLES, 1e15, None, f"it has under {_MIN_SAMPLES} samples"
    ),
]


def measure(recording: Recording) -> pd.DataFrame:
    """One row per channel, with the columns that ``CHECKS`` bound."""
    rows = [_measure_channel(channel, recording.rate_hz) for channel in recording.samples]
    table = pd.DataFrame(
        rows, columns=["absent", "dead", "clipped_share", "dropped_share"], dtype=float
    )
    return table.assign(
        channel=recording.channels,
        dropped_share=table["dropped_share"] + recording.missing_share,
        rate_error=recording.rate_hz / recording.stated_rate_hz - 1,
        samples=recording.samples.shape[1],
    )


def _measure_channel(channel: np.ndarray, rate_hz: float) -> tuple[float, float, float, float]:
    finite = np.isfinite(channel)
    known = channel if finite.all() else channel[finite]
    if not len(known):
        return 1, 0, 0, 0
    low, high = known.min(), known.max()
    if low == high:
        return 0, 1, 0, 0
    # A clipped signal piles up on its extreme; a coarse one thins out towards it.
    clipped = 0
    for edge, inwards in ((low, 1), (high, -1)):
        if (piled := int((known == edge).sum())) >= 5:
            inside = np.unique(known, return_counts=True)[1][::inwards][1:4]
            clipped += piled * (piled >= 3 * inside.max())
    first, last = runs(known[1:] == known[:-1])
    flat = (last - first)[last - first >= max(_LONGEST_FLAT_SAMPLES, _LONGEST_FLAT_S * rate_hz)]
    return 0, 0, clipped / len(channel), (len(channel) - len(known) + flat.sum()) / len(channel)


def first_fault(
    measures: pd.DataFrame, failures: dict[str, np.ndarray], checks: list[Check]
) -> str | None:
    """The gravest failure among one recording's rows, in words."""
    for check in checks:
        if len(failed := measures.index.intersection(failures[check.name])):
            where = f" (channel {measures.loc[failed[0], 'channel']!r})" * (
                len(failed) < len(measures)
            )
            return check.reason + where
    return None
