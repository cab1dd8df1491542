"""What the forecasts said, at each row's own time, about the hours after it."""

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Table
from rimewatch.pipeline._steps.weather import relative_humidity_pct
from rimewatch.reference import Reference
from rimewatch.reference.density import density_factor
from rimewatch.series import seconds, values
from rimewatch.tiger._inputs.windows import HORIZON_S, HORIZON_STEPS, Windows, cut_windows

FORECAST_FIELDS = ["wind_speed_ms", "power_kw", "temperature_c"]
#: An older forecast is no longer used, and values further apart than the second are not joined.
MAX_AGE_HOURS, _MAX_STEP_S = 48, 3 * 3600


def forecast_hours(
    rows: Table,
    forecasts: pd.DataFrame | None,
    reference: Reference,
    horizon_s: int = HORIZON_S,
) -> np.ndarray:
    """Rows by (corrected wind, power per rated, temperature) by steps; NaN with no forecast.

    A row gets the latest forecast that was issued by the row's end and covers its whole horizon.
    Where that gives no power, the reference curve does.
    """
    if forecasts is None or forecasts.empty:
        return np.full((len(rows), len(FORECAST_FIELDS), HORIZON_STEPS), np.nan)
    usable = forecasts.dropna(subset=["wind_speed_ms", "temperature_c"])
    wind, power, temperature = _latest(rows, usable, FORECAST_FIELDS, horizon_s)
    air = pd.DataFrame({"temperature_c": temperature.ravel()})
    corrected = wind * density_factor(air, reference.elevation_m).reshape(wind.shape)
    derived = reference.look_up("power_kw", corrected.ravel())[0].reshape(wind.shape)
    power = np.where(np.isnan(power), derived * (wind <= reference.cut_out_ms), power)
    return np.stack([corrected, power / reference.rated_kw, temperature], axis=1)


def _forecast_humidity_pct(
    rows: Table, forecasts: pd.DataFrame | None, horizon_s: int
) -> np.ndarray | None:
    """Rows by steps, from the latest forecast that has a humidity or a dew point."""
    if forecasts is None or forecasts.empty:
        return None
    given = values(forecasts, "humidity_pct")
    derived = relative_humidity_pct(
        values(forecasts, "temperature_c"), values(forecasts, "dew_point_c")
    )
    humid = forecasts.assign(humidity_pct=np.where(np.isnan(given), derived, given))
    return _latest(rows, humid.dropna(subset=["humidity_pct"]), ["humidity_pct"], horizon_s)[0]


def windows_with_forecasts(
    rows: Table, forecasts: pd.DataFrame | None, reference: Reference, horizon_s: int
) -> Windows:
    return cut_windows(
        rows,
        reference,
        forecast_hours(rows, forecasts, reference, horizon_s),
        future_humidity_pct=_forecast_humidity_pct(rows, forecasts, horizon_s),
        horizon_s=horizon_s,
    )


def _latest(rows: Table, forecasts: pd.DataFrame, names: list[str], horizon_s: int) -> np.ndarray:
    """Columns by rows by steps. Each issue overwrites the earlier ones from its own time on."""
    known_at = seconds(rows["timestamp"]) + np.asarray(rows["interval_s"])
    wanted = known_at[:, None] + np.arange(HORIZON_STEPS) * horizon_s // HORIZON_STEPS
    found = np.full((len(names), len(rows), HORIZON_STEPS), np.nan)
    ordered = forecasts.sort_values(["issued_utc", "timestamp"])
    issued = seconds(ordered["issued_utc"])
    valid = seconds(ordered["timestamp"])
    series = [values(ordered, name) for name in names]
    breaks = np.flatnonzero((np.diff(issued) != 0) | (np.diff(valid) > _MAX_STEP_S)) + 1
    for own in np.split(np.arange(len(ordered)), breaks) if len(ordered) else []:
        issue = issued[own[0]]
        times = valid[own]
        first = np.searchsorted(known_at, max(issue, times[0]))
        until = min(times[-1], issue + MAX_AGE_HOURS * 3600)
        last = np.searchsorted(wanted[:, -1], until, side="right")
        for channel, given in zip(found, series, strict=True):
            channel[first:last] = np.interp(wanted[first:last], times, given[own])
    return found
