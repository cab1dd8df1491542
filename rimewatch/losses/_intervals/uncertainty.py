"""A 90 % interval on the loss, from terms that can be added up over any days.

The loss is a sum of shortfalls from the reference, so its error is the reference's error over the
iced rows. That error is autocorrelated, and is measured as such in warm weather: the scatter of
daily means counts as independent between days, and that of monthly means as common to all of them.
Ice too slight for an event adds to the upper end only: the shortfall in the cold that nothing
explains, and a share of the loss found while running or heating, for the faint ice round each.
So do the doubtful events, and what a halved wind may hide. What would have been lost anyway adds to
the lower end only: unmarked curtailment, which cannot be seen under ice, and each event's chance of
another cause. For a method that weighs no causes, the placebo stands in for that chance.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Table
from rimewatch.series import hours, seconds, values

ERROR_TOTALS = [
    "loss_variance_kwh2",
    "loss_bias_kwh",
    "loss_missed_kwh",
    "loss_hidden_kwh",
    "loss_doubt_kwh",
]
ERROR_TERMS = ["error_kwh", "bias_kwh", "missed_kwh", "hidden_kwh", "doubt_kwh"]
_Z_90 = 1.645
#: Stand-ins for too few days or months, and floors: a winter is never quite like a summer.
_MIN_DAILY, _MIN_MONTHLY = 0.3, 0.15
_MIN_ROWS_PER_DAY = 6
#: Set on the simulator, whose ice grows and melts gradually.
_FAINT_SHARE = 0.2
#: Those come in a few lumps. Of an exponential, the 95th percentile is three times the mean.
_LUMPS = 3.0
#: An event is ice or it is not. From this chance of another cause on, all of it may fall away.
_WHOLLY_IN_DOUBT = 0.2
#: The deviation of a real year's loss, as a share of it, that comes from where events begin and
#: end, and from short stops and deratings inside them.
_EDGES_SHARE = 0.03
#: The share of an estimated wind's daily error that all days have in common.
_LASTING_WIND_SHARE = 0.5


def learn_scatter(warm: Table) -> dict[str, float]:
    """Deviation of the daily and of the monthly mean residual, in spreads."""
    spread = values(warm, "spread_kw")
    shortfall = values(warm, "expected_kw") - values(warm, "power_kw")
    usable = (spread > 0) & (values(warm, "expected_kw") > 0) & ~np.isnan(shortfall)
    day = seconds(warm["timestamp"])[usable] // 86_400

    def deviation(block: np.ndarray, floor: float) -> float:
        _, block = np.unique(block, return_inverse=True)
        weight = np.bincount(block, spread[usable])
        mean = np.bincount(block, shortfall[usable]) / weight
        enough = np.bincount(block) >= _MIN_ROWS_PER_DAY
        if enough.sum() < 3:
            return 2 * floor
        return max(floor, float(np.sqrt(np.average(mean[enough] ** 2, weights=weight[enough]))))

    return {
        "daily_spreads": deviation(day, _MIN_DAILY),
        "monthly_spreads": deviation(day // 30, _MIN_MONTHLY),
    }


def unmarked_curtailment_share(warm: Table, curtailed: np.ndarray) -> float:
    """The share of expected energy lost to curtailment that no status or set-point shows."""
    expected = values(warm, "expected_kw")
    unmarked = np.asarray(warm["normal"]) & np.isnan(values(warm, "power_limit_kw"))
    lost = np.nansum((expected - values(warm, "power_kw"))[curtailed & unmarked])
    return float(max(lost, 0) / max(np.nansum(expected), 1))


def scatter_share(warm: Table) -> float:
    """The share of expected energy that normal running lacks, as in starts and brief stops."""
    expected = values(warm, "expected_kw")
    return float(np.nansum(expected - values(warm, "power_kw")) / max(np.nansum(expected), 1))


def error_terms(
    rows: Table,
    spread_kw: np.ndarray,
    shortfall_kwh: np.ndarray,
    iced: np.ndarray,
    unexplained: np.ndarray,
    warm_figures: Mapping[str, float],
) -> dict[str, np.ndarray]:
    """Each interval's share of the error; missing for a method that gives no interval."""
    spread_kwh = np.where(iced, np.nan_to_num(spread_kw) * hours(rows), 0)
    cold = values(rows, "temperature_c") <= warm_figures.get("max_temperature_c", np.nan)
    expected_kwh = np.nan_to_num(shortfall_kwh + values(rows, "power_kw") * hours(rows))
    hidden_share = iced * warm_figures.get("curtailed_share", np.nan)
    # A method that weighs causes has set the placebo's stops against each event already.
    if "thermometer_offset_c" not in warm_figures:
        hidden_share += cold * warm_figures.get("placebo_pct", 0) / 100
    beyond_warm_kwh = shortfall_kwh - expected_kwh * warm_figures.get("scatter_share", 0)
    has_interval = 1.0 if "daily_spreads" in warm_figures else np.nan
    return {
        "error_kwh": spread_kwh * warm_figures.get("daily_spreads", np.nan),
        "bias_kwh": spread_kwh * warm_figures.get("monthly_spreads", np.nan),
        "missed_kwh": np.where(cold & unexplained, beyond_warm_kwh, 0) * has_interval,
        "hidden_kwh": expected_kwh * hidden_share,
        "doubt_kwh": np.full(len(rows), np.nan),
    }


def with_attribution(
    terms: dict[str, np.ndarray],
    found: Table,
    length_h: np.ndarray,
    iced: np.ndarray,
    loss_kwh: np.ndarray,
) -> dict[str, np.ndarray]:
    """The terms, with the error of estimated wind and the chance of other causes."""
    wind_error_kwh = values(found, "wind_error_kw") * length_h * iced
    bias_kwh = np.hypot(terms["bias_kwh"], _LASTING_WIND_SHARE * wind_error_kwh)
    unseen_kw = values(found, "unseen_kw") * iced + _LUMPS * values(found, "remote_kw")
    in_doubt = ((1 - values(found, "ice_probability")) / _WHOLLY_IN_DOUBT).clip(0, 1)
    in_doubt = np.where(in_doubt > 0, np.fmax(in_doubt, values(found, "doubt_share")), 0)
    return terms | {
        "error_kwh": np.hypot(terms["error_kwh"], wind_error_kwh),
        "bias_kwh": np.hypot(bias_kwh, _EDGES_SHARE * np.nan_to_num(loss_kwh)),
        "missed_kwh": terms["missed_kwh"] + unseen_kw * length_h,
        "hidden_kwh": np.fmax(
            terms["hidden_kwh"],
            values(found, "hidden_share") * iced * values(found, "expected_kw") * length_h,
        ),
        "doubt_kwh": np.nan_to_num(loss_kwh * in_doubt),
    }


def loss_interval(totals: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The lower and upper end, from summed terms."""
    variance = values(totals, "loss_variance_kwh2") + values(totals, "loss_bias_kwh") ** 2
    margin = _Z_90 * np.sqrt(variance)
    loss = values(totals, "loss_kwh")
    doubt = np.nan_to_num(np.asarray(totals.get("loss_doubt_kwh", 0), float))
    possible = np.nan_to_num(np.asarray(totals.get("possible_kwh", 0), float))
    below = np.hypot(margin, np.hypot(_LUMPS * values(totals, "loss_hidden_kwh"), doubt))
    running = sum(np.fmax(values(totals, name), 0) for name in ("reduced_kwh", "heating_loss_kwh"))
    missed = np.fmax(values(totals, "loss_missed_kwh"), _FAINT_SHARE * running)
    above = np.hypot(margin, missed + possible)
    low = np.maximum(loss - below, np.minimum(loss, 0))
    return pd.Series(low, totals.index), pd.Series(loss + above, totals.index)
