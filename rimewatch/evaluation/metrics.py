"""Judge what a method reported for one turbine against the truth, and sum up many turbines."""

from typing import Any

import numpy as np
import pandas as pd

from rimewatch.pipeline._steps.scoring import Scored
from rimewatch.series import hours, run_sums, runs, seconds, values

#: An event that costs less than this is not worth an alarm.
LARGE_EVENT_KWH = 500
_HOURS_PER_YEAR = 8766


def power_loss_errors(
    iced: np.ndarray, flagged: np.ndarray, deviation: np.ndarray, alpha: float = 0.5
) -> dict[str, float]:
    """PL, FPL and IPLE, in the unit of ``deviation``.

    ``deviation`` is each row's reference minus observed production.

    References
    ----------
    Ye and Ezzat (2024), equations (10) to (12).
    """
    size = np.abs(np.nan_to_num(deviation))
    found, false = float(size[iced & flagged].sum()), float(size[~iced & flagged].sum())
    true = float(size[iced].sum())
    return {
        "pl": found,
        "fpl": false,
        "true_pl": true,
        "iple": alpha * abs(found - true) + (1 - alpha) * false,
    }


def judge(scored: Scored, total: pd.Series, truth: pd.DataFrame) -> dict[str, Any]:
    """One turbine's figures. ``truth`` has ``iced`` and ``loss_kwh`` for each of its stamps."""
    rows, events = scored.intervals, scored.events
    known = truth.set_index("timestamp").reindex(rows["timestamp"])
    iced, true_kwh = values(known, "iced") > 0, np.nan_to_num(values(known, "loss_kwh"))
    time, flagged = seconds(rows["timestamp"]), rows["ice"].to_numpy() > 0

    begins, ends = (np.searchsorted(time, seconds(events[c])) for c in ("start_utc", "end_utc"))
    touched = run_sums(iced | (values(known, "anemometer_iced") > 0), begins, ends) > 0
    first, last = runs(iced)
    large = run_sums(true_kwh, first, last) > LARGE_EVENT_KWH
    first, last = first[large], last[large]
    found = run_sums(flagged | rows["anemometer_ice"].to_numpy(), first, last) > 0
    alarmed = (rows["alarm"].to_numpy() > 0) | rows["anemometer_alarm"].to_numpy()
    known_at = time + rows["interval_s"].to_numpy()
    deviation = (values(rows, "expected_kw") - values(rows, "power_kw")) * hours(rows)
    return {
        "years": hours(rows).sum() / _HOURS_PER_YEAR,
        "true_kwh": true_kwh.sum(),
        **total[["actual_kwh", "loss_kwh", "loss_low_kwh", "loss_high_kwh"]].astype(float),
        "false_events": int((~touched).sum()),
        "large_events": len(first),
        "found_events": int(found.sum()),
        "delays_h": [
            (known_at[a + np.argmax(alarmed[a:b])] - time[a]) / 3600
            for a, b in zip(first, last, strict=True)
            if alarmed[a:b].any()
        ],
        **power_loss_errors(iced, flagged, deviation),
    }


def summarise_judged(judged: pd.DataFrame) -> dict[str, float]:
    """The figures of one method on one data set; NaN for what the data set cannot show.

    A turbine whose loss the method calls unknown counts as one for which it found nothing.
    """
    reported = judged["loss_kwh"].fillna(0)
    iced, clean = judged["true_kwh"] > 0, judged["true_kwh"] == 0
    error = (reported / judged["true_kwh"] - 1)[iced]
    bounded = judged[iced & judged["loss_low_kwh"].notna()]
    width_kwh = bounded["loss_high_kwh"] - bounded["loss_low_kwh"]
    delays = [delay for delays in judged["delays_h"] for delay in delays]

    def percent(part: float, whole: float) -> float:
        return 100 * part / whole if whole else np.nan

    return {
        "turbine_years": judged["years"].sum(),
        "unknown_turbines": judged["loss_kwh"].isna().sum(),
        "recall_pct": percent(judged["found_events"].sum(), judged["large_events"].sum()),
        "false_events_per_year": judged["false_events"].sum() / judged["years"].sum(),
        "median_delay_hours": float(np.median(delays)) if delays else np.nan,
        "loss_error_pct": 100 * error.abs().mean(),
        "loss_bias_pct": 100 * error.mean(),
        "phantom_loss_pct": percent(reported[clean].sum(), judged["actual_kwh"][clean].sum()),
        "interval_coverage_pct": percent(
            bounded["true_kwh"].between(bounded["loss_low_kwh"], bounded["loss_high_kwh"]).sum(),
            len(bounded),
        ),
        "interval_width_pct": 100 * (width_kwh / bounded["true_kwh"]).median(),
        "iple_pct": percent(judged["iple"][iced].sum(), judged["true_pl"][iced].sum()),
    }
