"""The wind at a turbine by other witnesses: its neighbours, a mast, and reanalysis."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Table
from rimewatch.reference._corrections.applying import times_of
from rimewatch.reference.neighbours import POWER_PREFIX, WIND_PREFIX
from rimewatch.series import held_s, seconds, values

PowerCurve = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
#: For each source's column: intercept, slope, and the deviation that remains, in m/s. Then the
#: factor in each of ``_DIRECTIONS_DEG``, which wakes and terrain set, where the direction is known.
Calibrations = dict[str, list[float]]
#: For each source's column: times, and the factor on its wind then.
Seasons = dict[str, list[list[float]]]
#: For each source's column: the factor on its wind in each row's direction.
_Wakes = dict[str, np.ndarray | float]

_DAY_S = 86_400
#: A season's factor is the median of the days within this many, taken at these steps.
_SEASON_DAYS = 25
_SEASON_STEP_DAYS = 7
_TELLING_MS = 5
_MIN_ROWS = 500
_MIN_CORRELATION = 0.6
_DIRECTIONS_DEG = np.arange(0, 360, 5)
#: Rows count for a direction by a bell of this deviation. So many rows get half of what they show.
_BELL_DEG = 4
_SHRINK_ROWS = 10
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
    """Regress the turbine's wind on each source's in warm weather, and then by direction."""
    learnt = {}
    for column in (*(WIND_PREFIX + name for name in neighbours), *_WEATHER.values()):
        theirs = values(warm, column) * density
        both = (theirs > 0) & (wind >= 0)
        if both.sum() < _MIN_ROWS or np.ptp(theirs[both]) == 0:
            continue
        if np.corrcoef(theirs[both], wind[both])[0, 1] >= _MIN_CORRELATION:
            slope, intercept = np.polyfit(theirs[both], wind[both], 1)
            line = (intercept + slope * theirs[both]).clip(min=0)
            direction = values(warm, "wind_direction_deg")[both]
            factors = _by_direction(direction, wind[both], line)
            error = np.std(wind[both] - line * _factor(factors, direction % 360))
            figures = (intercept, slope, error, *factors)
            learnt[column] = [round(float(figure), 5) for figure in figures]
    return learnt


def seasons_of(
    fitting: pd.DataFrame, wind: np.ndarray, density: np.ndarray, calibrations: Calibrations
) -> Seasons:
    """Stable winter air changes how the sources compare. From rows whose power fits their wind."""
    day = seconds(fitting["timestamp"]) // _DAY_S
    seasons = {}
    wakes = _wakes(fitting, calibrations)
    for column, theirs in _readings(fitting, density, calibrations, wakes, {}).items():
        both = (theirs > _TELLING_MS) & (wind > 0)
        days, place, counts = np.unique(day[both], return_inverse=True, return_counts=True)
        daily = np.bincount(place, wind[both]) / np.bincount(place, theirs[both])
        full = counts >= np.median(counts) / 2 if len(days) else counts > 0
        knots = days[::_SEASON_STEP_DAYS]
        near = [daily[full & (np.abs(days - knot) <= _SEASON_DAYS)] for knot in knots]
        known = [at for at, own in enumerate(near) if len(own) >= _SEASON_STEP_DAYS]
        if known:
            factors = [round(float(np.median(near[at])), 4) for at in known]
            seasons[column] = [(knots[known] * _DAY_S).tolist(), factors]
    return seasons


def _wakes(rows: Table, calibrations: Calibrations) -> _Wakes:
    direction = values(rows, "wind_direction_deg") % 360
    return {column: _factor(figures[3:], direction) for column, figures in calibrations.items()}


def _readings(
    rows: Table, density: np.ndarray, calibrations: Calibrations, wakes: _Wakes, seasons: Seasons
) -> dict[str, np.ndarray]:
    """Each source's word on this turbine's wind."""
    readings = {}
    for column, (intercept, slope, *_) in calibrations.items():
        wind = (intercept + slope * values(rows, column) * density).clip(min=0)
        wind *= wakes[column]
        if column in seasons:
            wind *= np.interp(times_of(rows), seasons[column][0], seasons[column][1])
        readings[column] = wind
    return readings


def _by_direction(direction: np.ndarray, wind: np.ndarray, line: np.ndarray) -> list[float]:
    known = ~np.isnan(direction)
    if known.sum() < _MIN_ROWS:
        return []
    degree = np.rint(direction[known]).astype(int) % 360
    apart = (_DIRECTIONS_DEG[:, None] - np.arange(360) + 180) % 360 - 180
    bell = np.exp(-0.5 * (apart / _BELL_DEG) ** 2)
    ours, theirs = (bell @ np.bincount(degree, series[known], 360) for series in (wind, line))
    prior = _SHRINK_ROWS * wind.mean()
    return list((ours + prior) / (theirs + prior))


def _factor(factors: list[float], direction: np.ndarray) -> np.ndarray | float:
    """For directions from 0 to 360°."""
    if not factors:
        return 1.0
    factor = np.interp(direction, [*_DIRECTIONS_DEG, 360], [*factors, factors[0]])
    return np.where(np.isnan(factor), 1, factor)


def best_witness(
    rows: Table,
    density: np.ndarray,
    calibrations: Calibrations,
    neighbour_kw: dict[str, np.ndarray],
    curve: PowerCurve,
    rated_kw: float,
    seasons: Seasons,
) -> Witness:
    """Running neighbours; else those that stand, a mast, and reanalysis, unless they read low.

    ``neighbour_kw`` has each neighbour's power, scaled to this turbine's.
    """
    wakes = _wakes(rows, calibrations)
    readings = _readings(rows, density, calibrations, wakes, seasons)
    best = _neighbours(readings, calibrations, neighbour_kw, curve, rated_kw, wakes, len(rows))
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
    wakes: _Wakes,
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
        # Its power answers to its own wind, whichever of the two stands in a wake.
        wake = wakes[WIND_PREFIX + name]
        upper, spread = curve(1.1 * wind / wake)
        repeated = np.diff(wind, prepend=np.nan) == 0
        slowed = (power > upper + _OVERPRODUCTION_SPREADS * spread) | repeated
        running = power > _RUNNING_SHARE * rated_kw
        # A rotor is an anemometer too: it shows at least the wind that its power needs.
        needed = np.where(running, least_ms * wake, np.nan)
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
