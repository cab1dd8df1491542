"""The latest measured winter, against the same dates of the other winters and of the budget."""

from typing import Any

import numpy as np

from rimewatch._long_term.fit import Fit
from rimewatch._long_term.record import PLACES, Record
from rimewatch.settings import SiteSettings

ENDS = (5, 95)
#: Until this much of its usual icing has been measured, a season has not had its winter.
_BEGUN = 0.05


def season_name(record: Record, season: int) -> str:
    start = record.seasons[season]
    return str(start.year) if start.month == 1 else f"{start.year}/{(start.year + 1) % 100:02}"


def this_season(
    record: Record, fit: Fit, whole: np.ndarray, year_pct: np.ndarray, site: SiteSettings
) -> dict[str, Any]:
    """``whole`` marks the seasons to compare with. ``year_pct`` has draws of each one's loss."""
    random = np.random.default_rng(1)
    shares = np.bincount(record.season, fit.usual * record.known)
    season = int(np.flatnonzero(shares >= min(_BEGUN, shares.max()))[-1])
    is_own = record.season == season
    # The same dates of every season, each for as much of it as was measured in this one.
    dates = np.bincount(record.place[is_own], record.known[is_own], PLACES)[record.place]
    overlap = np.minimum(dates, record.known)
    measured = np.bincount(record.season, record.cost * overlap / np.maximum(record.known, 1e-9))
    exposure = fit.candidates.exposure(dates - overlap, record.season)
    others = whole & (np.arange(len(whole)) != season)
    cost = max(float(measured[season]), 0.0)
    drawn = (measured + fit.losses(exposure, random))[:, others]
    # Winters without any loss share the places at the end.
    low, rank = np.percentile(1 + (drawn > cost).sum(axis=1), (ENDS[0], 50), method="nearest")
    high = np.percentile(1 + (drawn >= cost).sum(axis=1), ENDS[1], method="nearest")
    usual_low, usual, usual_high = np.percentile(drawn, (10, 50, 90))
    days = record.days[is_own & (record.known > 0)]
    kwh = record.year_kwh / 100
    share = float(shares[season] / fit.usual[is_own].sum())

    budget = None
    settings = site.long_term
    budget_pct = settings.budget_pct
    if settings.budget_mwh is not None:
        budget_pct = 1000 * settings.budget_mwh / kwh
    if budget_pct is not None:
        # A budget in energy stays as it is in a windy year, and a share grows with it.
        energy = 100 if settings.budget_pct is None else float(record.energy[is_own].sum())
        budget_kwh = budget_pct * energy / 100 * kwh
        season_kwh = year_pct[:, season] / 100 * record.energy[is_own].sum() * kwh
        budget = {
            "budget_pct": budget_pct,
            "budget_kwh": budget_kwh,
            "to_date_kwh": share * budget_kwh,
            "over_kwh": cost * kwh - share * budget_kwh,
            "overrun_probability": float((season_kwh > budget_kwh).mean()),
        }
    return {
        "season": f"{record.seasons[season]:%Y-%m-%d}",
        "name": season_name(record, season),
        "first_day": f"{days[0]:%Y-%m-%d}",
        "last_day": f"{days[-1]:%Y-%m-%d}",
        "measured_pct": 100 * share,
        "loss_kwh": cost * kwh,
        "usual_kwh": float(usual) * kwh,
        "usual_low_kwh": float(usual_low) * kwh,
        "usual_high_kwh": float(usual_high) * kwh,
        "rank": int(rank),
        "rank_low": int(low),
        "rank_high": int(high),
        "rank_of": int(others.sum()) + 1,
        "budget": budget,
    }
