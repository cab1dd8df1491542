"""A day's forecast net production, against what was made and against a forecast with no ice."""

import numpy as np
import pandas as pd

from rimewatch._outlook.issue import Outlook
from rimewatch._outlook.timeline import HOUR_S
from rimewatch.series import seconds

_MIN_HOURS = 20


def hourly_kwh(scada: pd.DataFrame) -> pd.Series:
    """Of one turbine."""
    return scada.groupby(scada["timestamp"].dt.floor("h"))["power_kw"].mean()


def judge_day(found: Outlook, made_kwh: pd.Series) -> dict[str, float] | None:
    """Over the day's hours that were both measured and forecast. None if those are too few."""
    made_kwh = made_kwh.dropna()
    hours = seconds(made_kwh.index.to_series()) // HOUR_S
    judged = np.isin(found.paths.hours, hours)
    if judged.sum() < _MIN_HOURS or found.ice_free is None:
        return None
    low, middle, high = np.quantile(found.paths.net[judged].sum(axis=0), (0.1, 0.5, 0.9))
    return {
        "actual_kwh": made_kwh[np.isin(hours, found.paths.hours)].sum(),
        "low_kwh": low,
        "middle_kwh": middle,
        "high_kwh": high,
        "ice_free_kwh": np.median(found.ice_free.net[judged].sum(axis=0)),
    }


def energy_scores(days: pd.DataFrame, iced: pd.Series) -> dict[str, float]:
    """An error is the P50's mean absolute one, in % of that of the forecast with no ice."""
    is_iced = iced.reindex(days.index)
    held = days["actual_kwh"].between(days["low_kwh"], days["high_kwh"])
    errors = days[["middle_kwh", "ice_free_kwh"]].sub(days["actual_kwh"], axis=0).abs()

    def error_pct(chosen: pd.DataFrame) -> float:
        own, ice_free = chosen.sum()
        return 100 * own / ice_free if ice_free else np.nan

    return {
        "energy_days": len(days),
        "energy_iced_days": int(is_iced.sum()),
        "held_pct": 100 * held.mean(),
        "held_iced_pct": 100 * held[is_iced].mean(),
        "iced_error_pct": error_pct(errors[is_iced]),
        "other_error_pct": error_pct(errors[~is_iced]),
        "all_error_pct": error_pct(errors),
        "error_of_mean_day_pct": 100 * errors["middle_kwh"].mean() / days["actual_kwh"].mean(),
    }
