"""Sum the evidence row by row. It can only rise from 0 while ice is possible."""

from dataclasses import dataclass
from typing import Any

import numpy as np

WARM_STOP = -1.0


@dataclass
class Conditions:
    """One mask over the rows for each thing that the sum depends on."""

    cold: np.ndarray
    chilly: np.ndarray
    """A little above zero, where ice that formed in a cold calm may first show."""
    stopped: np.ndarray
    producing: np.ndarray
    logged_ice: np.ndarray
    heating_starts: np.ndarray
    reset: np.ndarray


def walk(evidence: np.ndarray, masks: Conditions, heating_confirms: float) -> np.ndarray:
    """The running evidence from 0 to 1, or ``WARM_STOP`` during a stop that began in the warm."""
    # With the sum at 0, a row of ordinary production leaves no trace, and can be passed over.
    telling = ~masks.producing | masks.logged_ice | (masks.cold & (evidence > 0))
    # Lists are read one item at a time three times as fast as arrays.
    at = Conditions(**{name: mask.tolist() for name, mask in vars(masks).items()})
    steps = evidence.tolist()
    levels = np.zeros(len(steps))
    walked: Any = levels.data
    row = -1
    for first in np.flatnonzero(telling).tolist():
        if first <= row:
            continue
        level = 0.0
        iced = False
        warm_stop = False
        ice_possible = first > 0 and at.cold[first - 1]
        for row in range(first, len(steps)):
            if at.reset[row]:
                level = 0.0
                iced = warm_stop = ice_possible = False
            shown_clean = at.producing[row] and level <= 0
            ice_possible = at.cold[row] or (ice_possible and at.chilly[row] and not shown_clean)
            if at.producing[row] or at.logged_ice[row]:
                warm_stop = False
            elif at.stopped[row] and not (iced or ice_possible):
                warm_stop = True
            if steps[row] < 0 or ((iced or ice_possible) and not warm_stop):
                confirmed = at.heating_starts[row] and level >= heating_confirms
                level += steps[row] + float(confirmed)
            if level <= 0 or warm_stop:
                level = 0.0
                iced = False
            elif level >= 1:
                level = 1.0
                iced = True
            walked[row] = WARM_STOP if warm_stop else level
            if at.producing[row] and level == 0 and ice_possible == at.cold[row]:
                break
    return levels
