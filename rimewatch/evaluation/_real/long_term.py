"""La Haute Borne's winters, each left out in turn and foretold from the others."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rimewatch._long_term.fit import fit_losses
from rimewatch._long_term.index import daily_index
from rimewatch._long_term.measured import Measured, measured_days
from rimewatch._long_term.record import build_record
from rimewatch._long_term.season import ENDS, season_name
from rimewatch.evaluation._real.la_haute_borne import SCADA
from rimewatch.losses._totals.periods import period_start
from rimewatch.pipeline.analysis import analyze_inputs
from rimewatch.readers.inputs import read_inputs
from rimewatch.settings import SiteSettings, parse_settings

ERA5 = "la_haute_borne/era5_1999_2020.csv.gz"


def la_haute_borne(folder: Path) -> pd.DataFrame:
    site = parse_settings({"defaults": {"rated_kw": 2050, "elevation_m": 411}}, "evaluation")
    inputs = read_inputs([folder / SCADA], [folder / ERA5], site)
    assert inputs.weather is not None
    measured = measured_days(analyze_inputs(inputs, site).table("daily"), site)
    return pd.DataFrame(left_out(measured, daily_index(inputs.weather, site.timezone), site))


def left_out(
    measured: Measured, index: pd.DataFrame, site: SiteSettings
) -> Iterator[dict[str, Any]]:
    """Each figure is for the measured days of the season, in % of their expected energy."""
    starts = period_start(measured.days.index.to_numpy("M8[D]"), "season", site)
    whole = build_record(measured, index, site)
    for start in np.unique(starts):
        others = measured.days[starts != start]
        record = build_record(replace(measured, days=others), index, site)
        random = np.random.default_rng(0)
        fit = fit_losses(record, measured.error, random)
        own = measured.days[starts == start]
        known = own["known"].reindex(record.days).fillna(0).to_numpy()
        exposure = fit.candidates.exposure(known, np.zeros(len(known), int))
        energy = known @ record.energy / 100
        low, high = np.percentile(fit.losses(exposure, random), ENDS) / energy
        yield {
            "season": season_name(whole, whole.seasons.get_loc(pd.Timestamp(start))),
            "days": len(own),
            "measured_pct": 100 * own["cost_kwh"].sum() / own["energy_kwh"].sum(),
            "foretold_pct": fit.expected(exposure)[0] / energy,
            "low_pct": low,
            "high_pct": high,
            "plain_pct": 100 * others["cost_kwh"].sum() / others["energy_kwh"].sum(),
        }
