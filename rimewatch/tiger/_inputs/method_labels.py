"""Labels for a turbine that has none, from the events that the site's method stored."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Table
from rimewatch.series import seconds


@dataclass(frozen=True)
class MethodEvents:
    """One turbine's stretches, each frame with ``start_utc`` and an exclusive ``end_utc``."""

    scored: pd.DataFrame
    iced: pd.DataFrame
    doubtful: pd.DataFrame

    def labels(self, rows: Table) -> np.ndarray:
        """1 in an event; NaN in doubt, and where the method has not been yet; else 0."""
        time = seconds(rows["timestamp"])
        label = np.full(len(rows), np.nan)
        for stretches, value in ((self.scored, 0), (self.doubtful, np.nan), (self.iced, 1)):
            firsts = np.searchsorted(time, seconds(stretches["start_utc"]))
            lasts = np.searchsorted(time, seconds(stretches["end_utc"]))
            for first, last in zip(firsts, lasts, strict=True):
                label[first:last] = value
        return label


def spread_over(turbine_ids: list[str], most: int) -> list[str]:
    """At most so many, evenly spaced: neighbours in name tend to share their weather."""
    count = min(most, len(turbine_ids))
    return [turbine_ids[number * len(turbine_ids) // count] for number in range(count)]
