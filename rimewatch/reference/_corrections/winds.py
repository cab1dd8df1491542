"""The wind at a turbine by other witnesses: its neighbours, a mast, and reanalysis."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Table
from rimewatch.reference.neighbours import POWER_PREFIX, WIND_PREFIX
from rimewatch.series import held_s, values

PowerCurve = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
#: For each source's column: intercept, slope, and the deviation that remains, in m/s.
Calibrations = dict[str, list[float]]

_MIN_ROWS = 500
_MIN_CORRELATION = 0.6
#: Ice only slows an anemometer, so a reading under this share of a better one is left out.
_SLOWED_SHARE = 0.75
#: A weather model errs more than a neighbour does, so it must differ more to overrule one.
_OVERRULED_SHARE = 0.6
_OVERPRODUCTION_SPREADS = 4.0
_RUNNING_SHARE = 0.01
_STUCK_ROWS = 6


class WindSource(IntEnum):
    """Best first. The names, in lower case, are the values of ``wind_source``."""

    OWN = 0
    NEIGHBOURS = 1
    MAST = 2
    REANALYSIS = 3
    LOWER_BOUND = 4


_WEATHER = {WindSource.MAST: "mast_wind_ms", WindSource.REANALYSIS: "reanalysis_wind_ms"}


@dataclass
class Witness:
    """An estimate of the wind for each row; NaN where there is none."""

    wind_ms: np.ndarray
    error_ms: np.ndarray
    source: np.ndarray
    vouched: np.ndarray
    """False where the estimate comes from anemometers that may be iced themselves."""

    def unless(self, worse: np.ndarray, other: "Witness") -> "Witness":
        pairs = zip(vars(other).values(), vars(self).values(), strict=True)
        return Witness(*(np.where(worse, theirs, ours) for theirs, ours in pairs))


def calibrate(
    warm: pd.DataFrame, wind: np.ndarray, density: np.ndarray, neighbours: list[str]
) -> Calibrations:
    """Regress the turbine's wind on each source's, in warm weather."""
    learnt = {}
    for column in (*(WIND_PREFIX + name for name in neighbours), *_WEATHER.values()):
        theirs = values(warm, column) * density
        both = (theirs > 0) & (wind >= 0)
        if both.sum() < _MIN_ROWS or np.ptp(theirs[both]) == 0:
            continue
        if np.corrcoef(theirs[both], wind[both])[0, 1] >= _MIN_CORRELATION:
            slope, intercept = np.polyfit(theirs[both], wind[both], 1)
            error = np.std(wind[both] - intercept - slope * theirs[both])
            learnt[column] = [round(float(figure), 5) for figure in (intercept, slope, error)]
    return learnt


def best_witness(
    rows: Table,
    density: np.ndarray,
    calibrations: Calibrations,
    neighbour_kw: dict[str, np.ndarray],
    curve: PowerCurve,
    rated_kw: float,
) -> Witness:
    """Running neighbours; else those that stand, a mast, and reanalysis, unless they read low.

    ``neighbour_kw`` has each neighbour's power, scaled to this turbine's.
    """
    readings = {
        column: (intercept + slope * values(rows, column) * density).clip(min=0)
        for column, (intercept, slope, _) in calibrations.items()
    }
    best = _neighbours(readings, calibrations, neighbour_kw, curve, rated_kw, len(rows))
    for source, column in _WEATHER.items():
        if column not in readings:
            continue
        wind = readings[column]
        if source == WindSource.MAST:
            wind = np.where(_repeats(wind) >= _STUCK_ROWS, np.nan, wind)
        # A mast's cups ice too, and a weather model's do not.
        vouched = np.full(len(rows), source == WindSource.REANALYSIS)
        error = np.full(len(rows), calibrations[column][2])
        overruled = ~best.vouched & (best.wind_ms < _OVERRULED_SHARE * wind)
        worse = overruled | (np.isnan(best.wind_ms) & ~np.isnan(wind))
        best = best.unless(worse, Witness(wind, error, np.full(len(rows), source), vouched))
    return best


def _neighbours(
    readings: dict[str, np.ndarray],
    calibrations: Calibrations,
    neighbour_kw: dict[str, np.ndarray],
    curve: PowerCurve,
    rated_kw: float,
    count: int,
) -> Witness:
    source = np.full(count, WindSource.NEIGHBOURS)
    names = [name for name in neighbour_kw if WIND_PREFIX + name in readings]
    if not names:
        unknown = np.full(count, np.nan)
        return Witness(unknown, unknown, source, np.zeros(count, dtype=bool))
    winds = []
    vouched = []
    needed_ms = _wind_for(np.array([neighbour_kw[name] for name in names]), curve, rated_kw)
    for name, least_ms in zip(names, needed_ms, strict=True):
        wind = readings[WIND_PREFIX + name]
        power = neighbour_kw[name]
        upper, spread = curve(1.1 * wind)
        slowed = (power > upper + _OVERPRODUCTION_SPREADS * spread) | (_repeats(wind) >= 1)
        running = power > _RUNNING_SHARE * rated_kw
        # A rotor is an anemometer too: it shows at least the wind that its power needs.
        needed = np.where(running, least_ms, np.nan)
        winds.append(np.where(slowed, needed, wind))
        vouched.append(running & ~np.isnan(winds[-1]))
    stack = np.array(winds)
    trusted = stack >= _SLOWED_SHARE * np.fmax.reduce(stack)
    running_trusted = trusted & np.array(vouched)
    any_running = running_trusted.any(axis=0)
    used = np.where(any_running, running_trusted, trusted)
    share = used / np.where(used.any(axis=0), used.sum(axis=0), np.nan)
    errors = np.array([calibrations[WIND_PREFIX + name][2] for name in names])
    wind = (np.nan_to_num(stack) * share).sum(axis=0)
    return Witness(wind, (errors[:, None] * share).sum(axis=0), source, any_running)


def neighbours_power(rows: Table, factors: dict[str, list[float]]) -> dict[str, np.ndarray]:
    """Each neighbour's power, scaled to this turbine's."""
    return {name: values(rows, POWER_PREFIX + name) * factor[1] for name, factor in factors.items()}


def mean_of_known(series: list[np.ndarray]) -> np.ndarray:
    """Row by row; NaN where none is known."""
    count = np.isfinite(series).sum(axis=0)
    return np.nansum(series, axis=0) / np.where(count > 0, count, np.nan)


def _wind_for(power: np.ndarray, curve: PowerCurve, rated_kw: float) -> np.ndarray:
    wind = np.arange(0, 25, 0.25)
    usual = np.maximum.accumulate(np.nan_to_num(curve(wind)[0]))
    rising = (np.diff(usual, prepend=0) > 0) & (usual < 0.97 * rated_kw)
    if not rising.any():
        return np.full(power.shape, np.nan)
    return np.interp(power, usual[rising], wind[rising])


def _repeats(wind: np.ndarray) -> np.ndarray:
    return held_s(np.diff(wind, prepend=np.nan) == 0, np.ones(len(wind), dtype=int))
