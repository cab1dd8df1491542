"""Seeded random series, one value per interval."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rimewatch.simulation.settings import DAYS_PER_YEAR, STEP_H, STEPS_PER_DAY

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Chance:
    """The randomness of one turbine (numbered from 1) or of the whole farm (0).

    Every purpose has a named stream of its own, read from the start of the series. So adding an
    effect, a turbine or more days leaves all that was simulated before as it was.
    """

    seed: int
    owner: int
    steps: int

    def stream(self, purpose: str) -> np.random.Generator:
        key = (self.owner, zlib.crc32(purpose.encode()))
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def wander(self, purpose: str, parts: Sequence[tuple[float, float]]) -> Floats:
        """A centred sum of Gaussian AR(1) series, each given as (variance, memory in hours)."""
        total = np.zeros(self.steps)
        for number, (variance, memory_h) in enumerate(parts):
            shocks = self.stream(f"{purpose} {number}").standard_normal(self.steps)
            total += np.sqrt(variance) * autoregress(shocks, np.exp(-STEP_H / memory_h))
        return total

    def spells(self, purpose: str, per_year: float, median_h: float, spread: float) -> Mask:
        """Spells that start at random and last a log-normal time."""
        odds = per_year / (DAYS_PER_YEAR * STEPS_PER_DAY)
        starts = np.flatnonzero(self.stream(f"{purpose} start").random(self.steps) < odds)
        hours = self.stream(f"{purpose} length").lognormal(np.log(median_h), spread, len(starts))
        return covered(starts, hours, self.steps)


def autoregress(shocks: Floats, memory: float) -> Floats:
    """The stationary AR(1) series of unit variance that standard normal shocks drive."""
    series = shocks.copy()
    series[1:] *= np.sqrt(1 - memory**2)
    # Doubling the reach at each pass gives the recursion's result without a loop over rows.
    reach = 1
    while reach < len(series) and memory**reach > 1e-12:
        series[reach:] += memory**reach * series[:-reach]
        reach *= 2
    return series


def covered(starts: NDArray[np.intp], hours: Floats, steps: int) -> Mask:
    """The intervals that lie in any of the spells."""
    inside = np.zeros(steps, dtype=bool)
    for start, length in zip(starts, np.ceil(hours / STEP_H).astype(int), strict=True):
        inside[start : start + length] = True
    return inside
