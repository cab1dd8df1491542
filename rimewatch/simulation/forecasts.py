"""Weather forecasts for a simulated farm, as wrong as real ones."""

import numpy as np
import pandas as pd

from rimewatch.simulation.chance import autoregress

ISSUED_EVERY_H, DELAY_H, REACH_H = 6, 2, 10
#: Deviations of a weather model's error at hub height a few hours ahead, and its memory.
WIND_ERROR_MS, TEMPERATURE_ERROR_C, ERROR_MEMORY_H = 1.5, 1.2, 6


def simulate_forecasts(scada: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Hourly wind and temperature for the whole farm, from runs that are issued two hours late."""
    errors = {"wind_speed_ms": WIND_ERROR_MS, "temperature_c": TEMPERATURE_ERROR_C}
    hourly = scada.groupby("timestamp")[list(errors)].median().resample("h").mean().interpolate()
    runs = np.arange(0, len(hourly) - REACH_H, ISSUED_EVERY_H)
    valid = (runs[:, None] + np.arange(DELAY_H, REACH_H)).ravel()
    random, frame = np.random.default_rng(seed), hourly.iloc[valid].reset_index()
    for name, deviation in errors.items():
        frame[name] += deviation * autoregress(
            random.standard_normal(len(valid)), np.exp(-1 / ERROR_MEMORY_H)
        )
    frame["wind_speed_ms"] = frame["wind_speed_ms"].clip(lower=0)
    issued = hourly.index[np.repeat(runs + DELAY_H, REACH_H - DELAY_H)]
    return frame.round(dict.fromkeys(errors, 1)).assign(issued_utc=issued)
