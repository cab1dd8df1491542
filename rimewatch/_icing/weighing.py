"""From segments to the probability of each cause.

The causes compete. Each has a yearly rate of onsets of that shape and length, and every clue
multiplies the rates. Within an episode, a cause may also carry on from the segment before.
"""

import json
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

import numpy as np

from rimewatch._chains.forward_backward import Chains
from rimewatch._icing.causes import Cause
from rimewatch._icing.clues import CLUES
from rimewatch._icing.segments import Phase

#: The weight with which ice, and any rival, carries on into a segment of each phase.
CARRIED = {
    Phase.RUNNING: (0.2, 0.05),
    Phase.STOPPED: (0.3, 0.03),
    Phase.CODED: (0.3, 0.03),
    Phase.REPORTED: (0.05, 0.05),
    Phase.RELAPSED: (0.05, 0.1),
}
#: The factors on ice as set by judgement: by clue and by link.
PRIOR_WEIGHTS = {name: clue.ice for name, clue in CLUES.items()} | {
    f"link {phase.name.lower()}": CARRIED[phase][0] for phase in Phase
}
#: A report of ice speaks this much for the segment before it, at most.
_REPORT_FACTOR = 10
#: What is left of the probability of ice when one signal alone would overturn the verdict.
_OVERTURNED = (0.2, 0.75)
_RIVAL_LOGS = np.log([[clue.rivals.get(cause, 1) for cause in Cause] for clue in CLUES.values()])
_SENSORS = sorted({clue.rests_on for clue in CLUES.values() if clue.rests_on})


@cache
def fitted_weights() -> dict[str, float]:
    text = (files("rimewatch._icing") / "weights.json").read_text(encoding="utf-8")
    return PRIOR_WEIGHTS | json.loads(text)


@dataclass
class Evidence:
    """All that is known of each segment, before any weight is applied."""

    previous: np.ndarray
    phase: np.ndarray
    onsets: np.ndarray
    """By cause: a year's worth for the first of an episode, else in the time of the one before."""
    lasting: np.ndarray
    """By cause: the factor on carrying on into it."""
    strengths: np.ndarray
    ceiling: np.ndarray
    """The highest probability of ice that its kind of segment can reach."""

    def chains(self, weights: dict[str, float]) -> Chains:
        logs = _RIVAL_LOGS.copy()
        logs[:, Cause.ICE] = np.log([weights[name] for name in CLUES])
        factors = np.exp(self.strengths @ logs)
        fresh = self.onsets * factors
        links = np.array([weights[f"link {phase.name.lower()}"] for phase in Phase])
        carried = (fresh > 0) * np.array([CARRIED[phase][1] for phase in Phase])[self.phase, None]
        carried[:, Cause.ICE] = links[self.phase]
        carried *= factors * self.lasting
        reported = self.phase == Phase.REPORTED
        is_ice = np.arange(len(Cause)) == Cause.ICE
        fresh[reported] = is_ice
        carried[reported] = is_ice * (_REPORT_FACTOR - 1)
        return Chains(self.previous, fresh, carried)

    def without(self, sensor: str) -> "Evidence":
        kept = [clue.rests_on != sensor for clue in CLUES.values()]
        return replace(self, strengths=self.strengths * kept)


def weigh(evidence: Evidence, weights: dict[str, float], hindsight: bool) -> np.ndarray:
    """By segment and cause. Where one signal alone decides, the answer stays in doubt."""

    def probabilities(own: Evidence) -> np.ndarray:
        chains = own.chains(weights)
        return chains.both_ways() if hindsight else chains.forwards()[0]

    found = probabilities(evidence)
    ice = found[:, Cause.ICE]
    low, high = _OVERTURNED
    for sensor in _SENSORS:
        blind = evidence.without(sensor)
        if (blind.strengths != evidence.strengths).any():
            without = probabilities(blind)[:, Cause.ICE]
            ice = ice.clip(np.where(without > high, low, 0), np.where(without < low, high, 1))
    ice = np.where(evidence.phase == Phase.REPORTED, 1, np.minimum(ice, evidence.ceiling))
    rivals = found[:, 1:] + 1e-12 * (np.arange(1, len(Cause)) == Cause.FAULT)
    return np.column_stack([ice, (1 - ice)[:, None] * rivals / rivals.sum(axis=1, keepdims=True)])
