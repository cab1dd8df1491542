"""The index and the measured days, side by side on one calendar of whole seasons.

Energy and cost are in % of a usual year's expected energy. An index sums to 1 in a usual year.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch._long_term.index import SHIFTS_C, cold_column, ice_column, variants
from rimewatch._long_term.measured import Measured
from rimewatch.losses._totals.periods import period_start
from rimewatch.settings import SiteSettings

PLACES = 366
#: What is usual for a date is a mean over the days round it, with this standard deviation.
_SMOOTHING_DAYS = 10
#: Ice that a variant rules out must not rule out the variant.
_FLOOR = 0.02
_TINY = 1e-7
#: A month's own mean energy counts half when it has been measured for this long.
_MONTH_PRIOR_DAYS = 20
_LEAST_WIND_DAYS = 20
_LEAST_COLD_DAYS = 5


@dataclass(frozen=True)
class Record:
    """Each array has a value for each day, and those of the index a row for each variant."""

    days: pd.DatetimeIndex
    seasons: pd.DatetimeIndex
    season: np.ndarray
    month: np.ndarray
    """Of the season, from 0."""
    place: np.ndarray
    """The day of the season, from 0."""
    has_weather: np.ndarray
    known: np.ndarray
    cost: np.ndarray
    known_energy: np.ndarray
    energy: np.ndarray
    """Measured, and else modelled."""
    year_kwh: float
    variants: list[tuple[str, float]]
    index: np.ndarray
    """On a day without weather, what is usual."""
    usual: np.ndarray
    iced_pct: np.ndarray
    """For each variant, how much of a usual year's energy it finds iced."""
    colder_c: float | None
    """How much colder the turbines' thermometers read than the weather."""


def build_record(measured: Measured, index: pd.DataFrame, site: SiteSettings) -> Record:
    ends = np.array([own.index[end] for own in (measured.days, index) for end in (0, -1)], "M8[D]")
    starts = period_start(ends, "season", site)
    dates = np.arange(starts.min().astype("M8[D]"), (starts.max() + 12).astype("M8[D]"))
    start = period_start(dates, "season", site)
    seasons, season = np.unique(start, return_inverse=True)
    month = (dates.astype("M8[M]") - start).astype(int)
    place = (dates - start.astype("M8[D]")).astype(int)
    days = pd.DatetimeIndex(dates.astype("M8[s]"))
    own = measured.days.reindex(days)
    weather = index.reindex(days)
    has_weather = days.isin(index.index)
    known, known_kwh, cost_kwh = own[["known", "energy_kwh", "cost_kwh"]].fillna(0).to_numpy().T

    modelled_kwh = _modelled_kwh(known, known_kwh, weather["power"].to_numpy(), month, place)
    energy_kwh = known_kwh + (1 - known) * modelled_kwh
    year_kwh = energy_kwh.sum() / len(seasons)
    energy = 100 * energy_kwh / year_kwh

    names = variants(index)
    iced = weather[[ice_column(*name) for name in names]].to_numpy().T * energy
    usual = _usual(iced, place)
    iced = np.where(has_weather, iced, usual)
    iced_pct = usual.sum(axis=1, keepdims=True) / len(seasons)
    widest = usual[names.index(("frost", min(SHIFTS_C)))] + _TINY
    floor = (_FLOOR * iced_pct + _TINY) * widest * len(seasons) / widest.sum()
    total = (1 + _FLOOR) * iced_pct + _TINY
    return Record(
        days=days,
        seasons=pd.DatetimeIndex(seasons.astype("M8[s]")),
        season=season,
        month=month,
        place=place,
        has_weather=has_weather,
        known=known,
        cost=100 * cost_kwh / year_kwh,
        known_energy=100 * known_kwh / year_kwh,
        energy=energy,
        year_kwh=float(year_kwh),
        variants=names,
        index=(iced + floor) / total,
        usual=(usual + floor) / total,
        iced_pct=iced_pct[:, 0],
        colder_c=_colder_c(own["cold"], weather),
    )


def sums(rows: np.ndarray, groups: np.ndarray, count: int = 0) -> np.ndarray:
    """Each row's sum in each group of days."""
    return np.array([np.bincount(groups, row, count) for row in rows])


def _usual(rows: np.ndarray, place: np.ndarray) -> np.ndarray:
    """For each day, the mean over all years at that time of the year."""
    apart = np.abs(np.subtract.outer(np.arange(PLACES), np.arange(PLACES)))
    nearness = np.exp(-0.5 * (np.minimum(apart, PLACES - apart) / _SMOOTHING_DAYS) ** 2)
    total = sums(np.nan_to_num(rows), place, PLACES) @ nearness
    count = sums(np.isfinite(rows), place, PLACES) @ nearness
    # Files of the winter months alone leave the summer without ice.
    return (total / np.maximum(count, 1))[:, place]


def _modelled_kwh(
    known: np.ndarray,
    known_kwh: np.ndarray,
    power: np.ndarray,
    month: np.ndarray,
    place: np.ndarray,
) -> np.ndarray:
    """A line through the generic turbine's output, and each month's own departure from that."""
    mean_kwh = known_kwh.sum() / known.sum()
    modelled = np.full(len(known), mean_kwh)
    has_wind = np.isfinite(power)
    both = has_wind & (known > 0)
    if both.sum() >= _LEAST_WIND_DAYS and power[both].std() > 0.01:
        daily_kwh = known_kwh[both] / known[both]
        slope, intercept = np.polyfit(power[both], daily_kwh, 1, w=np.sqrt(known[both]))
        if slope > 0:
            usual = _usual(np.where(has_wind, power, np.nanmean(power))[None], place)[0]
            modelled = intercept + slope * np.where(has_wind, power, usual)
    excess = np.bincount(month, known_kwh - known * modelled)
    departure = excess / (np.bincount(month, known) + _MONTH_PRIOR_DAYS)
    return np.maximum(modelled + departure[month], 0.01 * mean_kwh)


def _colder_c(cold: pd.Series, weather: pd.DataFrame) -> float | None:
    """The shift at which the weather has as many cold hours as the turbines had."""
    shifted = weather[[cold_column(shift_c) for shift_c in SHIFTS_C]]
    both = cold.notna() & shifted.notna().all(axis=1)
    cold_days = shifted[both].sum().to_numpy()
    if np.ptp(cold_days) < _LEAST_COLD_DAYS:
        return None
    return -float(np.interp(cold[both].sum(), cold_days, SHIFTS_C))
