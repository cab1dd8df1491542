"""Read rated power off the data, for sites that do not state it."""

import numpy as np
import pandas as pd

from rimewatch.series import values

_MIN_PLATEAU_ROWS = 12
_PLATEAU_WIDTH = 0.03
#: Most of a plateau at rated power lies in stronger wind than this; a curtailment may not.
_PLATEAU_WIND_MS = 10.0


def estimate_rated_kw(rows: pd.DataFrame) -> float | None:
    """The level at which power stops rising with the wind, or None if it never gets there.

    The level is taken from the bulk of the strong-wind rows, so spikes do not move it.
    """
    wind, power = values(rows, "wind_speed_ms"), values(rows, "power_kw")
    strong = (wind > _PLATEAU_WIND_MS) & (wind < 40) & (power > 0)
    if strong.sum() < _MIN_PLATEAU_ROWS:
        return None
    ranked = np.sort(power[strong])
    # The highest level that a real share of those rows crowds under.
    crowd = np.arange(1, len(ranked) + 1) - np.searchsorted(ranked, ranked * (1 - _PLATEAU_WIDTH))
    crowded = np.flatnonzero(crowd >= max(_MIN_PLATEAU_ROWS, 0.08 * len(ranked)))
    if not len(crowded):
        return None
    top = crowded[-1]
    level = float(np.median(ranked[top + 1 - crowd[top] : top + 1]))
    # Much production above it means that the level is a curtailment.
    if np.mean(power[power > 0] > 1.1 * level) > 0.02:
        return None
    return float(f"{level:.3g}")
