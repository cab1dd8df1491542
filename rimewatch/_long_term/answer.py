"""The long-term answer, as JSON can hold it. The command, the page and the report all show this."""

from typing import Any

import numpy as np
import pandas as pd

from rimewatch._long_term.basis import basis, cautions
from rimewatch._long_term.fit import DRAWS, Fit, fit_losses
from rimewatch._long_term.index import LEAST_YEARS, variants
from rimewatch._long_term.measured import Measured
from rimewatch._long_term.record import Record, build_record
from rimewatch._long_term.season import ENDS, season_name, this_season
from rimewatch.errors import InputError
from rimewatch.losses.ice_class import BOUNDS_PCT, FULL_YEAR_PCT, ice_classes
from rimewatch.settings import SiteSettings

Answer = dict[str, Any]
_LEVELS = (50, 75, 90)
#: With less of a usual winter's icing measured, the factor would be a guess.
_LEAST_WINTERS = 0.2


def long_term(measured: Measured, index: pd.DataFrame, site: SiteSettings) -> Answer:
    """Raises an ``InputError`` that says what is needed, if there is too little of either."""
    if not variants(index):
        raise _too_little_weather(f"The site's weather has {len(index):,} days with a temperature")
    if not measured.days["energy_kwh"].sum() > 0:
        raise InputError(
            "No day's loss is known yet, so there is nothing to carry over the years. "
            "`rimewatch status` says why."
        )
    # The same data must give the same figures.
    random = np.random.default_rng(0)
    record = build_record(measured, index, site)
    fit = fit_losses(record, measured.error, random)
    winters = float(fit.usual @ record.known)
    if winters < _LEAST_WINTERS:
        raise InputError(
            f"The measured days hold {100 * winters:.0f} % of a usual winter's icing weather, and "
            f"the long term needs {100 * _LEAST_WINTERS:.0f} %. Add SCADA data of a winter."
        )
    usual = np.bincount(record.season, fit.usual)
    measured_pct = 100 * np.bincount(record.season, fit.usual * record.known) / usual
    covered = np.maximum(record.known, record.has_weather)
    whole = 100 * np.bincount(record.season, fit.usual * covered) / usual >= FULL_YEAR_PCT
    if whole.sum() < LEAST_YEARS - 1:
        raise _too_little_weather(f"Its gaps leave the site's weather {whole.sum()} whole winters")

    energy = np.bincount(record.season, record.energy) / 100
    cost = np.bincount(record.season, record.cost).clip(min=0)
    unmeasured = fit.candidates.exposure(1 - record.known, record.season)
    loss_pct = np.minimum((cost + fit.expected(unmeasured)) / energy, 100)
    drawn_pct = np.minimum((cost + fit.losses(unmeasured, random)) / energy, 100)
    low_pct, high_pct = np.percentile(drawn_pct, ENDS, axis=0)
    seasons = [
        {
            "season": f"{record.seasons[own]:%Y-%m-%d}",
            "name": season_name(record, own),
            "loss_pct": float(loss_pct[own]),
            "loss_low_pct": float(min(low_pct[own], loss_pct[own])),
            "loss_high_pct": float(max(high_pct[own], loss_pct[own])),
            "measured": bool(measured_pct[own] >= FULL_YEAR_PCT),
            "measured_pct": float(measured_pct[own]),
            "whole": bool(whole[own]),
        }
        for own in np.flatnonzero(whole | (measured_pct > 0)).tolist()
    ]
    mean_pct = float(loss_pct[whole].mean())
    mean_low_pct, mean_high_pct = _mean_interval(record, fit, whole, mean_pct, random)
    year, months = _levels(record, fit, whole, fit.drawn_factors, random)
    spread, _ = _levels(record, fit, whole, fit.factors[fit.drawn], random)
    answer = {
        "site": site.name,
        **year,
        "mean_pct": mean_pct,
        "mean_low_pct": mean_low_pct,
        "mean_high_pct": mean_high_pct,
        "spread_alone": spread,
        "year_kwh": record.year_kwh,
        "price_per_mwh": site.losses.price_per_mwh,
        "currency": site.losses.currency,
        "ice_class": ice_classes(pd.Series([mean_pct]), pd.Series([100])).iloc[0],
        "possible_ice_classes": [
            number
            for number, (low, high) in BOUNDS_PCT.items()
            if low <= mean_high_pct and mean_low_pct <= high
        ],
        "measured_winters": winters,
        "plain_mean_pct": float(100 * cost.sum() / record.known_energy.sum()),
        "index_trust_pct": 100 * fit.trust,
        "this_season": this_season(record, fit, whole, drawn_pct, site),
        "seasons": seasons,
        "months": months,
    }
    return answer | {
        "basis": basis(answer, record, index),
        "cautions": cautions(answer, record, fit, measured, index),
    }


def _too_little_weather(has: str) -> InputError:
    return InputError(
        f"{has}, and the long term needs {LEAST_YEARS} years or more, best twenty. Put an hourly "
        "reanalysis such as ERA5 into the site's inbox/weather/, and use `rimewatch run`."
    )


def _mean_interval(
    record: Record, fit: Fit, whole: np.ndarray, mean_pct: float, random: np.random.Generator
) -> tuple[float, float]:
    """The doubt about the factor, and that even twenty winters are only a sample."""
    exposure = fit.candidates.exposure(np.ones(len(record.days)), record.season)
    years = (100 * exposure / np.bincount(record.season, record.energy))[:, whole]
    sample = random.integers(whole.sum(), size=(DRAWS, whole.sum()))
    means = fit.drawn_factors * years[fit.drawn[:, None], sample].mean(axis=1)
    low, high = np.percentile(means, ENDS)
    return float(min(low, mean_pct)), float(min(max(high, mean_pct), 100))


def _levels(
    record: Record, fit: Fit, whole: np.ndarray, factors: np.ndarray, random: np.random.Generator
) -> tuple[dict[str, float], list[dict[str, float]]]:
    """P50, P75 and P90 of a year to come, which has a past one's weather, and of its months."""
    groups = 12 * record.season + record.month
    exposure = fit.candidates.exposure(np.ones(len(groups)), groups).reshape(-1, len(whole), 12)
    energies = np.bincount(groups, record.energy).reshape(-1, 12)
    season = random.choice(np.flatnonzero(whole), DRAWS)
    means = factors[:, None] * exposure[fit.drawn, season] * fit.winters(1, random)
    energy = energies[season]
    losses = np.minimum(fit.outcomes(means, random), energy)
    mean_losses = fit.expected(exposure[:, whole].mean(axis=1))

    def levels(shares: np.ndarray) -> dict[str, float]:
        return {f"p{level}_pct": float(np.percentile(100 * shares, level)) for level in _LEVELS}

    months = [
        {
            "month": (record.seasons[0].month - 1 + month) % 12 + 1,
            "mean_kwh": float(mean_losses[month] * record.year_kwh / 100),
            **levels(losses[:, month] / energy[:, month]),
        }
        for month in range(12)
    ]
    return levels(losses.sum(axis=1) / energy.sum(axis=1)), months
