"""What the forecasts said, at each row's own time, about the hour after it."""

import numpy as np
import pandas as pd

from rimewatch.reference import Reference
from rimewatch.reference.density import density_factor
from rimewatch.series import seconds, values
from rimewatch.tiger.windows import HORIZON_S, HORIZON_STEPS

FORECAST_FIELDS = ["wind_speed_ms", "power_kw", "temperature_c"]
#: An older forecast is no longer used, and values further apart than the second are not joined.
MAX_AGE_HOURS, _MAX_STEP_S = 48, 3 * 3600


def forecast_hours(
    rows: pd.DataFrame, forecasts: pd.DataFrame | None, reference: Reference
) -> np.ndarray:
    """Rows by (corrected wind, power per rated, temperature) by steps; NaN with no forecast.

    A row gets the latest forecast that was issued by the row's end and covers its whole hour. Where
    that gives no power, the reference curve does.
    """
    known_at = seconds(rows["timestamp"]) + rows["interval_s"].to_numpy()
    found = np.full((len(FORECAST_FIELDS), len(rows), HORIZON_STEPS), np.nan)
    if forecasts is None or forecasts.empty:
        return found.transpose(1, 0, 2)
    usable = forecasts.dropna(subset=["wind_speed_ms", "temperature_c"]).sort_values(
        ["issued_utc", "timestamp"]
    )
    issued, valid = seconds(usable["issued_utc"]), seconds(usable["timestamp"])
    series = [values(usable, name) for name in FORECAST_FIELDS]
    wanted = known_at[:, None] + np.arange(HORIZON_STEPS) * HORIZON_S // HORIZON_STEPS
    breaks = np.flatnonzero((np.diff(issued) != 0) | (np.diff(valid) > _MAX_STEP_S)) + 1
    for own in np.split(np.arange(len(usable)), breaks) if len(usable) else []:
        issue, times = issued[own[0]], valid[own]
        first = np.searchsorted(known_at, max(issue, times[0]))
        last = np.searchsorted(
            wanted[:, -1], min(times[-1], issue + MAX_AGE_HOURS * 3600), side="right"
        )
        for channel, given in zip(found, series, strict=True):
            channel[first:last] = np.interp(wanted[first:last], times, given[own])
    wind, power, temperature = found
    air = pd.DataFrame({"temperature_c": temperature.ravel()})
    corrected = wind * density_factor(air, reference.elevation_m).reshape(wind.shape)
    derived = reference.look_up("power_kw", corrected.ravel())[0].reshape(wind.shape)
    power = np.where(np.isnan(power), derived * (wind <= reference.cut_out_ms), power)
    return np.stack([corrected, power / reference.rated_kw, temperature], axis=1)
