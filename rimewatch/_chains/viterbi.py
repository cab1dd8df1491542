"""The likeliest on/off path through a series of evidence, with a cost for each switch.

For two states, Viterbi's recursion is a sum of evidence held between 0 and the cost of switching on
and off again. A row was on, in hindsight, if the sum next touches the top rather than the bottom.
As known at the time, it was on if the sum last touched the top. Evidence here is in units of that
cost, so the sum runs from 0 to 1.
"""

from typing import Any

import numpy as np

from rimewatch.series import last_position


def bounded_sum(evidence: np.ndarray, resets: np.ndarray) -> np.ndarray:
    """The running sum of the evidence, held between 0 and 1, and 0 again before each reset."""
    levels = np.zeros(len(evidence))
    # Views give plain numbers, as lists do, without converting the rows that are passed over.
    walked: Any = levels.data
    steps: Any = np.asarray(evidence, dtype=float).data
    fresh = np.asarray(resets, dtype=bool).data
    row = -1
    # The sum mostly rests at 0, so only the stretches that rise from there are walked.
    for first in np.flatnonzero(evidence > 0).tolist():
        if first <= row:
            continue
        level = 0.0
        for row in range(first, len(steps)):
            level = steps[row] if fresh[row] else level + steps[row]
            if level <= 0:
                break
            level = 1.0 if level > 1 else level
            walked[row] = level
    return levels


def known_then(level: np.ndarray, resets: np.ndarray) -> np.ndarray:
    """On from when the sum reaches the top until it is back at the bottom."""
    top = last_position(level >= 1)
    return (top >= 0) & (top > last_position(level <= 0)) & (top >= last_position(resets))


def in_hindsight(level: np.ndarray, resets: np.ndarray) -> np.ndarray:
    """On from when the sum last left the bottom until it last stood at the top.

    Where the data ends undecided, a path that is on stays on while the sum is nearer the top.
    """
    ends = np.append(resets[1:], True)[: len(level)]
    settled = np.where(ends & known_then(level, resets) & (level > 0.5), 1.0, level)
    return known_then(settled[::-1], ends[::-1])[::-1]
