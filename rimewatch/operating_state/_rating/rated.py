"""Read rated power off the data, for sites that do not state it."""

import numpy as np
import pandas as pd

from rimewatch.series import values
from rimewatch.settings import SiteSettings

_MIN_PLATEAU_ROWS = 12
_PLATEAU_WIDTH = 0.03
#: Most of a plateau at rated power lies in stronger wind than this; a curtailment may not.
_PLATEAU_WIND_MS = 10.0
#: Over weeks, a plateau this low is more likely a wrong unit than a curtailment.
_ROWS_TO_DOUBT, _DOUBTFUL_SHARE = 2_000, 0.3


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
    # Round the knee of the curve power crowds too, but still rises with the wind.
    near = strong & (power > 0.8 * level)
    onset = np.quantile(wind[near & (np.abs(power / level - 1) < _PLATEAU_WIDTH)], 0.25)
    beyond = power[near & (wind > onset + 1)]
    if len(beyond) < _MIN_PLATEAU_ROWS / 2 or np.median(beyond) > (1 + _PLATEAU_WIDTH) * level:
        return None
    return float(f"{level:.3g}")


def rated_doubts(rows: pd.DataFrame, site: SiteSettings) -> list[str]:
    """A warning for each turbine whose power levels off far under its stated rated power."""
    doubts = []
    for turbine_id, own in rows.groupby("turbine_id"):
        stated = site.turbine(turbine_id).rated_kw
        level = estimate_rated_kw(own) if stated and len(own) >= _ROWS_TO_DOUBT else None
        if stated and level and level < _DOUBTFUL_SHARE * stated:
            doubts.append(
                f"{turbine_id}: power levels off at {level:,.0f} kW, but rated power is "
                f"{stated:,.0f} kW. If the column holds energy per interval, give --unit "
                "power_kw=kWh."
            )
    return doubts
