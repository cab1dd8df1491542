"""Relative humidity: near saturation in cloud, and just as often without it.

The model is qualitative. Its constants are not fitted to measured humidity.
"""

import numpy as np

from rimewatch.series import runs
from rimewatch.simulation.chance import Chance, Floats, Mask
from rimewatch.simulation.settings import STEP_H

CLEAR_AIR_DEFICIT_PCT = 24
SATURATED_DEFICIT_PCT = 2
"""The median distance from 100 %, in cloud and in a humid spell alike."""
DEFICIT_PARTS = ((0.4**2, 30), (0.2**2, 2))  # (variance of the logarithm, memory in hours)
DRIEST_PCT = 15
MEAN_RISE_H = 6
MEAN_FALL_H = 4
LONGEST_RAMP_H = 24
HYGROMETER_BIAS_PCT = 2.5
"""The most by which one instrument is off for good, in either direction."""
HYGROMETER_NOISE_PARTS = ((1.0, 3), (0.5, 0.2))


def farm_humidity_pct(cloud: Mask, humid: Mask, chance: Chance) -> Floats:
    """The masks run ``LONGEST_RAMP_H`` past the end, because humidity rises ahead of a spell."""
    nearness = np.maximum(
        _nearness(cloud, chance.stream("cloud ramps")),
        _nearness(humid, chance.stream("humid ramps")),
    )[: chance.steps]
    usual_pct = np.interp(nearness, [0, 1], [CLEAR_AIR_DEFICIT_PCT, SATURATED_DEFICIT_PCT])
    deficit_pct = usual_pct * np.exp(chance.wander("humidity", DEFICIT_PARTS))
    return np.maximum(100 - deficit_pct, DRIEST_PCT)


def read_hygrometer(humidity_pct: Floats, chance: Chance) -> Floats:
    bias_pct = HYGROMETER_BIAS_PCT * chance.stream("hygrometer bias").uniform(-1, 1)
    noise_pct = chance.wander("hygrometer noise", HYGROMETER_NOISE_PARTS)
    return np.minimum(humidity_pct + bias_pct + noise_pct, 100)


def _nearness(spells: Mask, random: np.random.Generator) -> Floats:
    """1 within a spell, and falling to 0 on either side over a time that differs by spell."""
    nearness = np.zeros(len(spells))
    steps = np.arange(len(spells))
    for start, end in zip(*runs(spells), strict=True):
        hours = random.gamma(2, [MEAN_RISE_H / 2, MEAN_FALL_H / 2])
        rise, fall = np.ceil(np.minimum(hours, LONGEST_RAMP_H) / STEP_H).astype(int)
        near = slice(max(start - rise, 0), end + fall)
        ramp = np.interp(steps[near], [start - rise, start, end, end + fall], [0, 1, 1, 0])
        nearness[near] = np.maximum(nearness[near], ramp)
    return nearness
