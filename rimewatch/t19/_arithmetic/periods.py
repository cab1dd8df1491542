"""The Task 19 tool's sums over time: events, and energy between neighbouring rows."""

import numpy as np
import pandas as pd

from rimewatch.t19._arithmetic.series import Floats, Mask, floats

_MEANS = {
    "mean power drop": "shortfall_kw",
    "mean_power": "power_kw",
    "mean_reference_power": "expected_kw",
    "mean wind speed": "corrected_wind_ms",
    "mean temperature": "temperature_c",
}
EVENT_HEADERS = ["start", "stop", "loss", "duration", *_MEANS]


def _steps_s(rows: pd.DataFrame) -> Floats:
    return np.diff(rows["timestamp"].to_numpy()) / np.timedelta64(1, "s")


def _trapezoids_kwh(rows: pd.DataFrame, column: str) -> Floats:
    power_kw = floats(rows, column)
    return np.nan_to_num((power_kw[:-1] + power_kw[1:]) / 2 * _steps_s(rows) / 3600)


def energy_kwh(rows: pd.DataFrame, column: str) -> pd.Series:
    """The energy of each step by its end; 0 across a gap or unless both ends are positive."""
    positive = floats(rows, column) > 0
    counts = positive[:-1] & positive[1:] & (_steps_s(rows) <= floats(rows, "interval_s")[1:])
    return pd.Series(_trapezoids_kwh(rows, column) * counts, index=rows["timestamp"].iloc[1:])


def list_events(rows: pd.DataFrame, flags: Mask) -> pd.DataFrame:
    """Runs of flags, each ending at the next unflagged row. One still open is dropped.

    The columns are `EVENT_HEADERS` and `heating_kwh`.
    """
    edges = np.diff(flags.astype(np.int8), prepend=0)
    stops = np.flatnonzero(edges < 0)
    starts = np.flatnonzero(edges > 0)[: len(stops)]
    stamps = rows["timestamp"].to_numpy()

    def total(values: Floats) -> Floats:
        return np.array([values[a:b].sum() for a, b in zip(starts, stops, strict=True)], float)

    def mean(values: Floats) -> np.ndarray:
        known = total(np.isfinite(values).astype(np.float64))
        # The tool prints these in single precision.
        return (total(np.nan_to_num(values)) / np.where(known, known, np.nan)).astype(np.float32)

    return pd.DataFrame(
        {
            "start": stamps[starts],
            "stop": stamps[stops],
            "loss": total(_trapezoids_kwh(rows, "shortfall_kw")),
            "duration": (stamps[stops] - stamps[starts]) / np.timedelta64(1, "h"),
            **{header: mean(floats(rows, column)) for header, column in _MEANS.items()},
            "heating_kwh": total(_trapezoids_kwh(rows, "heating_kw")),
        }
    )
