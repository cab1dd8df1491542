"""Two further channels, past and forecast: relative humidity and the ice-load index."""

import numpy as np

from rimewatch._outlook.load import Air, accretion_kg_m_h, ice_load_kg_m
from rimewatch.fields._frames.columns import Table
from rimewatch.series import hours, runs, seconds, values

#: The index starts from a clean cylinder this long before each block of UTC time. So a row depends
#: on at most the sum of the two, and not on where the series happens to start.
_SPIN_UP_S = 24 * 3600
_BLOCK_S = 12 * 3600
#: What a forecast has wrong now, it still has wrong for about this long.
_ERROR_MEMORY_H = 6


def measured_air(rows: Table, forecast_pct: np.ndarray) -> Air:
    """Where no humidity is measured, the row's own forecast of it stands in."""
    humidity_pct = values(rows, "humidity_pct")
    return Air(
        temperature_c=values(rows, "temperature_c"),
        wind_ms=values(rows, "wind_speed_ms"),
        humidity_pct=np.where(np.isnan(humidity_pct), forecast_pct, humidity_pct),
    )


def recent_load_kg_m(rows: Table, air: Air) -> np.ndarray:
    """The load after each row, from the last 24 to 36 hours of weather alone."""
    time = seconds(rows["timestamp"])
    length_h = hours(rows)
    block = time // _BLOCK_S
    grows = accretion_kg_m_h(air) > 0
    load = np.zeros(len(rows))
    for first, last in zip(*runs(np.ones(len(rows), bool), _changes(block)), strict=True):
        span = slice(np.searchsorted(time, block[first] * _BLOCK_S - _SPIN_UP_S), last)
        if grows[span].any():
            part = Air(air.temperature_c[span], air.wind_ms[span], air.humidity_pct[span])
            load[first:last] = ice_load_kg_m(part, length_h[span])[first - span.start :]
    return load


def _changes(numbers: np.ndarray) -> np.ndarray:
    return np.diff(numbers, prepend=numbers[:1]) != 0


def moisture_ahead(
    now: Air, load_kg_m: np.ndarray, forecast: Air, step_h: float
) -> tuple[np.ndarray, np.ndarray]:
    """Humidity and load, as rows by steps. ``forecast`` has that shape, and starts at each row.

    The load only grows: the question is whether ice comes, and not when it goes.
    """
    air = Air(
        temperature_c=_anchored(forecast.temperature_c, now.temperature_c, step_h),
        wind_ms=_anchored(forecast.wind_ms, now.wind_ms, step_h).clip(min=0),
        humidity_pct=_anchored(forecast.humidity_pct, now.humidity_pct, step_h).clip(0, 100),
    )
    gained_kg_m = np.cumsum(accretion_kg_m_h(air) * step_h, axis=1)
    return air.humidity_pct, load_kg_m[:, None] + gained_kg_m


def _anchored(forecast: np.ndarray, measured: np.ndarray, step_h: float) -> np.ndarray:
    """The forecast less its present error, which fades. With no forecast, the measurement holds."""
    fading = np.exp(-np.arange(forecast.shape[1]) * step_h / _ERROR_MEMORY_H)
    corrected = forecast + (measured - forecast[:, 0])[:, None] * fading
    return np.where(np.isnan(corrected), measured[:, None], corrected)
