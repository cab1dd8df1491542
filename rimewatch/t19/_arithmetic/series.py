"""One turbine's rows as the arrays and masks that the Task 19 method works on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rimewatch.fields._frames.columns import Table
from rimewatch.settings.t19 import T19Settings

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Series:
    """Parallel arrays, NaN where unknown."""

    wind_ms: Floats
    """Corrected for air density, so unknown without a temperature."""
    direction_deg: Floats
    temperature_c: Floats
    power_kw: Floats
    normal: Mask
    """In normal operation, with wind and power known."""
    running: Mask


def floats(rows: Table, column: str) -> Floats:
    """A column with NaN for every value that is missing or not finite."""
    values = np.asarray(rows[column], dtype=np.float64)
    return np.where(np.isfinite(values), values, np.nan)


def corrected_wind_ms(wind_ms: Floats, temperature_c: Floats, elevation_m: float) -> Floats:
    """Wind speed at standard density, with the tool's own rounding of the elevation constant."""
    kelvin = np.where(temperature_c > -273.15, temperature_c + 273.15, np.nan)
    return wind_ms * np.cbrt(288.15 / kelvin * (1 - 2.2557e-5 * elevation_m) ** 5.25588)


def to_series(rows: Table, rated_kw: float, elevation_m: float, settings: T19Settings) -> Series:
    """Correct the wind speed and mark the normal and the running rows."""
    temperature_c, power_kw = floats(rows, "temperature_c"), floats(rows, "power_kw")
    wind_ms = corrected_wind_ms(floats(rows, "wind_speed_ms"), temperature_c, elevation_m)
    if "wind_direction_deg" in rows:
        direction_deg = floats(rows, "wind_direction_deg")
    else:
        direction_deg = np.full(len(rows), np.nan)
    normal = (floats(rows, "normal") > 0) & ~np.isnan(wind_ms + power_kw)
    running = normal & (power_kw >= settings.running_share * rated_kw)
    return Series(wind_ms, direction_deg, temperature_c, power_kw, normal, running)
