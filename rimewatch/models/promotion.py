"""Whether a new reference or model may replace the one in use, and whether a curve has drifted."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Detector
from rimewatch.operating_state.curtailment import IDLE_SHARE
from rimewatch.pipeline._steps.scoring import warm_figures
from rimewatch.reference import Reference, recent
from rimewatch.reference._corrections.years import curve_changes
from rimewatch.reference.build import warm_and_normal
from rimewatch.series import hours, run_sums, runs, values
from rimewatch.settings import ReferenceSettings, SiteSettings

#: A new curve may fit the old one's own data this much worse, as a factor and a share of power.
_ERROR_FACTOR, _ERROR_ALLOWANCE_PCT = 1.25, 0.5
_MIN_HOURS = 100
DRIFT_DAYS = 30
#: A new model may add this to the placebo, in points, and find this share less of the trial ice.
_PLACEBO_ALLOWANCE_PCT, _RECALL_ALLOWANCE = 0.5, 0.3
#: The trial ice takes half of the power for half a day, every fourth day.
_TRIAL_DAYS, _TRIAL_PERIOD_H, _TRIAL_H, _TRIAL_DEPTH = 30, 96, 12, 0.5


@dataclass
class Validation:
    """Figures for the registry, and the objection if there is one."""

    figures: dict[str, float] = field(default_factory=dict)
    objection: str | None = None


def _running_warm(
    rows: pd.DataFrame, reference: Reference, settings: ReferenceSettings
) -> pd.DataFrame:
    producing = values(rows, "power_kw") > IDLE_SHARE * reference.rated_kw
    return rows[warm_and_normal(rows, settings) & producing]


def _error_pct(warm: pd.DataFrame, reference: Reference) -> float:
    """The median distance from the curve, as a share of mean power; NaN with too little data."""
    power = values(warm, "power_kw")
    error = np.abs(power - reference.expected_kw(warm))
    enough = hours(warm)[~np.isnan(error)].sum() >= _MIN_HOURS
    return float(100 * np.nanmedian(error) / power.mean()) if enough else np.nan


def validate_reference(
    rows: pd.DataFrame,
    new: Reference,
    old: Reference | None,
    old_until: pd.Timestamp | None,
    settings: ReferenceSettings,
) -> Validation:
    """The new curve must fit the period that the old one came from, as that data now stands.

    So a flood of wrong new data cannot bend the curve, while a corrected export can mend it.
    """
    warm = _running_warm(rows, new, settings)
    figures = {"warm_hours": new.warm_hours, "error_pct": _error_pct(warm, new)}
    objection = None
    if old is not None:
        proven = warm[warm["timestamp"] <= old_until]
        was, now = _error_pct(proven, old), _error_pct(proven, new)
        figures |= {"earlier_error_pct": now, "predecessor_error_pct": was}
        if now > _ERROR_FACTOR * was + _ERROR_ALLOWANCE_PCT:
            objection = (
                f"it misses the earlier warm data by {now:.1f} %, the one in use by {was:.1f} %"
            )
        objection = objection or _implausible_change(new, old, settings)
    return Validation(
        {name: value for name, value in figures.items() if np.isfinite(value)}, objection
    )


def _implausible_change(new: Reference, old: Reference, settings: ReferenceSettings) -> str | None:
    """A curve can follow any step by giving it an era, even one that a wrong file makes."""
    limit = settings.corrections.largest_change_pct

    def large_steps(reference: Reference) -> pd.DataFrame:
        changes = curve_changes(reference)
        return changes[
            changes[["wind_change_pct", "full_power_change_pct"]].abs().max(axis=1) > limit
        ]

    steps = large_steps(new)
    if len(steps) <= len(large_steps(old)):
        return None
    step = steps.iloc[-1]
    return (
        f"its curve steps by over {limit:g} % on {step['changed_utc']:%Y-%m-%d}, as with wrong data"
    )


def drift_pct(rows: pd.DataFrame, reference: Reference, settings: ReferenceSettings) -> float:
    """How far the latest warm production lies from the curve, on its slope; NaN if it cannot be
    told."""
    warm = _running_warm(recent(rows, DRIFT_DAYS), reference, settings)
    # The seasonal level follows a slow drift, which is just what is looked for here.
    level: dict[str, Any] = reference.corrections | {"season_times": [], "season_logs": []}
    expected = replace(reference, corrections=level).expected_kw(warm)
    slope = (expected > 0.1 * reference.rated_kw) & (expected < 0.9 * reference.rated_kw)
    if hours(warm)[slope].sum() < _MIN_HOURS:
        return np.nan
    return float(100 * (np.median(values(warm, "power_kw")[slope] / expected[slope]) - 1))


def validate_detector(
    rows: pd.DataFrame,
    reference: Reference,
    new: Detector,
    old: Detector | None,
    site: SiteSettings,
) -> Validation:
    """On the same warm data, the new model must be about as quiet and as keen as the old one."""
    if old is None:
        return Validation()
    compared = reference.compare(recent(rows, site.reference.window_days))
    was, now = (
        figures.get("placebo_pct", np.nan)
        for figures in (warm_figures(old, compared, site), new.warm_figures_)
    )
    warm = rows[warm_and_normal(rows, site.reference)]
    found, finds = (_trial_recall(warm, reference, model) for model in (old, new))
    objection = None
    if now > was + _PLACEBO_ALLOWANCE_PCT:
        objection = f"its placebo loss is {now:.2f} %, that of the one in use {was:.2f} %"
    elif finds < found - _RECALL_ALLOWANCE:
        objection = f"it finds {finds:.0%} of the trial ice, the one in use {found:.0%}"
    figures = {
        "trial_recall": finds,
        "predecessor_trial_recall": found,
        "predecessor_placebo_pct": was,
    }
    return Validation(
        {name: value for name, value in figures.items() if np.isfinite(value)}, objection
    )


def _trial_recall(warm: pd.DataFrame, reference: Reference, detector: Detector) -> float:
    """The share of events, written into the latest warm weather, that raise an alarm."""
    elapsed_h = np.cumsum(hours(warm))
    latest = elapsed_h > elapsed_h.max(initial=0) - 24 * _TRIAL_DAYS
    trial, iced = warm[latest], (elapsed_h % _TRIAL_PERIOD_H < _TRIAL_H)[latest]
    if not iced.any():
        return np.nan
    written = trial.assign(power_kw=values(trial, "power_kw") * (1 - _TRIAL_DEPTH * iced))
    alarm = detector.ungated().detect(reference.compare(written))["alarm"].to_numpy()
    return float(np.mean(run_sums(alarm > 0, *runs(iced)) > 0))
