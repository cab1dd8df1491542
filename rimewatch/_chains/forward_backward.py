"""The probability of each state along short chains, many chains at once.

A link carries each state on with its own weight. Any state may also begin afresh there.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass
class Chains:
    """Weights by item and state."""

    previous: np.ndarray
    """The earlier item that each follows; -1 for the first of a chain."""
    fresh: np.ndarray
    carried: np.ndarray

    @cached_property
    def _by_depth(self) -> list[np.ndarray]:
        """The items that are second in their chains, then the third ones, and so on."""
        groups = []
        group = np.flatnonzero(self.previous < 0)
        while len(group := np.flatnonzero(np.isin(self.previous, group))):
            groups.append(group)
        return groups

    def forwards(self) -> tuple[np.ndarray, float]:
        """From each item and those before it, and the log of all the chains' total weight."""
        total = self.fresh.sum(axis=1)
        known = self.fresh / total[:, None]
        for items in self._by_depth:
            weight = self.fresh[items] + known[self.previous[items]] * self.carried[items]
            total[items] = weight.sum(axis=1)
            known[items] = weight / total[items, None]
        return known, float(np.log(total).sum())

    def backwards(self) -> np.ndarray:
        """What the later items say of each state, as a factor. No two may follow the same item."""
        later = np.ones_like(self.fresh)
        for items in reversed(self._by_depth):
            afresh = (self.fresh[items] * later[items]).sum(axis=1, keepdims=True)
            weight = afresh + self.carried[items] * later[items]
            later[self.previous[items]] = weight / weight.max(axis=1, keepdims=True)
        return later

    def both_ways(self) -> np.ndarray:
        weight = self.forwards()[0] * self.backwards()
        return weight / weight.sum(axis=1, keepdims=True)
