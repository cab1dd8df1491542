"""The energy that the forecast wind would give."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from rimewatch.reference import Reference
from rimewatch.reference.density import density_factor

Curve = Callable[[np.ndarray], np.ndarray]
#: An ordinary turbine, for where the reference does not reach: m/s, and shares of rated power.
_ORDINARY = ((3, 5, 7, 9, 11, 13), (0, 0.1, 0.31, 0.64, 0.93, 1))
_CUT_OUT_MS = 25


def power_curve(reference: Reference | None, rated_kw: float) -> Curve:
    def curve(wind_ms: np.ndarray) -> np.ndarray:
        power = rated_kw * np.interp(wind_ms, *_ORDINARY)
        if reference is None:
            return power * (wind_ms <= _CUT_OUT_MS)
        own = reference.look_up("power_kw", wind_ms.ravel())[0].reshape(wind_ms.shape)
        return np.where(np.isnan(own), power, own) * (wind_ms <= reference.cut_out_ms)

    return curve


def at_standard_density(forecast: pd.DataFrame, elevation_m: float) -> pd.DataFrame:
    wind = forecast["wind_speed_ms"] * density_factor(forecast, elevation_m)
    return forecast.assign(wind_speed_ms=wind)
