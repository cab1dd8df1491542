"""Fill a turbine's rows from the weather files."""

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Table
from rimewatch.fields._frames.contracts import WEATHER
from rimewatch.series import seconds, values

#: A weather reading stands for this long. It is held, not interpolated, so that an alarm never
#: rests on a later reading.
MAX_AGE_HOURS = 6
#: Wind changes faster than the air does.
_SHORTER_AGE_HOURS = {"mast_wind_ms": 1, "reanalysis_wind_ms": 3}


def with_weather(rows: Table, weather: pd.DataFrame | None) -> dict[str, np.ndarray]:
    """The columns to set: the turbine's own readings where it has them, else the weather's."""
    own = _readings(rows)
    columns = {"temperature_c": values(rows, "temperature_c")} | own
    if weather is None or weather.empty:
        return columns
    time = seconds(rows["timestamp"])
    for name, readings in _readings(weather).items():
        held = _held(time, seconds(weather["timestamp"]), readings, name)
        columns[name] = np.where(np.isnan(own[name]), held, own[name]) if name in own else held
        if name == "temperature_c":
            columns["borrowed_temperature"] = np.isnan(values(rows, name)) & ~np.isnan(held)
        if name == "temperature_c" and name in own:
            columns["weather_temperature_c"] = np.where(np.isnan(own[name]), np.nan, held)
    return columns


def relative_humidity_pct(temperature_c: np.ndarray, dew_point_c: np.ndarray) -> np.ndarray:
    """Magnus's formula over water, with the constants of Alduchov and Eskridge (1996)."""

    def log_pressure(celsius: np.ndarray) -> np.ndarray:
        return 17.625 * celsius / (243.04 + celsius)

    return np.minimum(100 * np.exp(log_pressure(dew_point_c) - log_pressure(temperature_c)), 100)


def _readings(frame: Table) -> dict[str, np.ndarray]:
    """Its weather columns. A dew point gives humidity with the temperature from the same place."""
    found = {name: values(frame, name) for name in WEATHER.optional if name in frame}
    if "dew_point_c" in found:
        derived = relative_humidity_pct(values(frame, "temperature_c"), found["dew_point_c"])
        measured = values(frame, "humidity_pct")
        found["humidity_pct"] = np.where(np.isnan(measured), derived, measured)
    return {name: readings for name, readings in found.items() if not np.isnan(readings).all()}


def _held(time: np.ndarray, stamps: np.ndarray, readings: np.ndarray, name: str) -> np.ndarray:
    known = ~np.isnan(readings)
    latest = np.searchsorted(stamps[known], time, side="right") - 1
    age_s = time - stamps[known][latest]
    fresh = (latest >= 0) & (age_s < _SHORTER_AGE_HOURS.get(name, MAX_AGE_HOURS) * 3600)
    return np.where(fresh, readings[known][latest], np.nan)
