"""How many onsets of ice TIGER warns of, on simulated farms with realistic forecasts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rimewatch import progress
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.reference import build_reference
from rimewatch.series import run_sums, runs
from rimewatch.settings import SiteSettings, TurbineSettings
from rimewatch.simulation.farm import FarmSettings, simulate_farm
from rimewatch.simulation.forecasts import simulate_forecasts
from rimewatch.tiger._inputs.forecasts import windows_with_forecasts
from rimewatch.tiger._inputs.windows import HORIZON_S, Windows, pooled, thinned
from rimewatch.tiger._models.early_warning import warning_on
from rimewatch.tiger._models.model import TigerModel, fit_model

FARMS, THRESHOLDS = 3, (0.5, 0.2)
#: The second was chosen on the farms of seeds 101 to 105, which the study does not use.
_HUMID_THRESHOLDS = (0.5, 0.35)
_TRAINING_DAYS, _TESTED_DAYS = 730, 365
_HOURS_PER_MONTH, _LATE_S = 730.5, 6 * 3600


def _farm_windows(seed: int, hygrometer: bool) -> list[Windows]:
    """The forecasts always have humidity; the turbines measure it or do not."""
    simulated = FarmSettings(
        turbines=4, days=_TRAINING_DAYS + _TESTED_DAYS, seed=seed, hygrometer=True
    )
    farm, site, parts = simulate_farm(simulated), SiteSettings(), []
    forecasts = simulate_forecasts(farm.scada, seed)
    turbine = TurbineSettings(rated_kw=simulated.rated_kw, elevation_m=simulated.elevation_m)
    labelled = farm.scada.merge(farm.truth[["turbine_id", "timestamp", "iced"]]).rename(
        columns={"iced": "ice_label"}
    )
    if not hygrometer:
        labelled = labelled.drop(columns="humidity_pct")
    for _, scada in labelled.groupby("turbine_id"):
        rows = prepare(Records(scada.assign(interval_s=600)), site)
        reference = build_reference(rows[: 144 * _TRAINING_DAYS], turbine, site.reference)
        parts.append(windows_with_forecasts(rows, forecasts, reference, HORIZON_S))
    return parts


def _score(windows: Windows, ahead: np.ndarray, threshold: float) -> dict[str, object]:
    stamps = pd.to_datetime(windows.stamp, unit="s", utc=True)
    found = pd.DataFrame({"timestamp": stamps, "interval_s": 600, "probability_ahead": ahead})
    on, long_gap = warning_on(found, threshold, 12)
    raised, cleared = runs(on, long_gap)
    onsets = runs(windows.now == 1)[0]
    onsets = onsets[onsets > 0]
    warned = onsets[on[onsets - 1]]
    began = raised[np.searchsorted(raised, warned - 1, side="right") - 1]
    soon = run_sums(on, onsets, np.searchsorted(windows.stamp, windows.stamp[onsets] + _LATE_S))
    return {
        "months": len(windows) / 6 / _HOURS_PER_MONTH,
        "onsets": len(onsets),
        "warned": len(warned),
        "found": int((soon > 0).sum()),
        "leads": list((windows.stamp[warned] - windows.stamp[began]) / 60),
        "false": int((run_sums(windows.ahead == 1, raised, cleared) == 0).sum()),
        "squared_error": float(((ahead - windows.ahead) ** 2).sum()),
        "windows": len(windows),
    }


#: A method's name, its probability ahead for each window, and the thresholds to try.
_Trial = tuple[str, np.ndarray, tuple[float, ...]]


def _trials(model: TigerModel, tested: Windows, hygrometer: bool) -> Iterator[_Trial]:
    def predicted(windows: Windows, column: str = "probability_ahead") -> np.ndarray:
        return model.probabilities(windows)[column].to_numpy()

    if hygrometer:
        yield "TIGER with a hygrometer and forecasts", predicted(tested), _HUMID_THRESHOLDS
        return
    yield "TIGER with forecast humidity alone", predicted(tested), _HUMID_THRESHOLDS
    dry = replace(tested, moisture=tested.moisture * np.nan)
    yield "TIGER with forecasts", predicted(dry), THRESHOLDS
    history = replace(dry, future=dry.future * np.nan)
    yield "TIGER from history alone", predicted(history), THRESHOLDS
    yield "It stays as TIGER finds it now", predicted(dry, "probability"), THRESHOLDS[:1]
    yield "It stays as it truly is now", tested.now, THRESHOLDS[:1]


def _farm_scores(farm_seed: int, hygrometer: bool, seed: int) -> Iterator[dict[str, object]]:
    turbines = _farm_windows(farm_seed, hygrometer)
    split = min(own.stamp[0] for own in turbines) + _TRAINING_DAYS * 86_400
    trained = [thinned(own[own.stamp < split - HORIZON_S], 10_000, seed) for own in turbines]
    model = fit_model(pooled(trained), 600)
    for own in turbines:
        tested = own[(own.stamp >= split) & np.isfinite(own.ahead) & own.unmarked]
        for method, ahead, thresholds in _trials(model, tested, hygrometer):
            for threshold in thresholds:
                yield {"method": method, "threshold": threshold, **_score(tested, ahead, threshold)}


def study_early_warning(seed: int) -> pd.DataFrame:
    """Each farm's model learns from two winters and is tested on the third.

    A method whose name speaks of neither a hygrometer nor humidity has no humidity at all.
    """
    records: list[dict[str, object]] = []
    farm_seeds = np.random.default_rng(seed).integers(2**31, size=FARMS).tolist()
    for done, farm_seed in enumerate(farm_seeds, start=1):
        for hygrometer in (True, False):
            records += _farm_scores(farm_seed, hygrometer, seed)
        progress.advance("Evaluating", done, FARMS)
    total = pd.DataFrame(records).groupby(["method", "threshold"], sort=False).sum()
    return pd.DataFrame(
        {
            "onsets": total["onsets"],
            "warned_pct": 100 * total["warned"] / total["onsets"],
            "median_lead_minutes": [
                np.median(leads) if leads else np.nan for leads in total["leads"]
            ],
            "found_within_6h_pct": 100 * total["found"] / total["onsets"],
            "false_warnings_per_month": total["false"] / total["months"],
            "brier": total["squared_error"] / total["windows"],
        }
    ).reset_index()
