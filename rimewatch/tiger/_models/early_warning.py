"""Alarms from the probability of ice within the horizon."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from rimewatch._chains.viterbi import known_then
from rimewatch.alarms._raising.find import alarm_columns, alarm_id
from rimewatch.fields._frames.columns import Columns, Table
from rimewatch.series import ends, gap_hours, held_s, runs, values
from rimewatch.tiger._inputs.windows import HORIZON_S

_QUIET_S = 2 * 3600
_BASES = {
    "forecast": "with the weather forecast",
    "history": "from history alone, with no forecast",
}


def warning_on(
    found: Table, threshold: float, max_gap_hours: float
) -> tuple[np.ndarray, np.ndarray]:
    """On from the threshold, until two hours have passed under half of it; and the long gaps."""
    ahead, long_gap = values(found, "probability_ahead"), gap_hours(found) > max_gap_hours
    quiet = held_s(ahead < threshold / 2, np.asarray(found["interval_s"])) >= _QUIET_S
    return known_then(np.select([ahead >= threshold, quiet], [1.0, 0.0], 0.5), long_gap), long_gap


def warnings_in(
    rows: Columns,
    turbine_id: str,
    threshold: float,
    max_gap_hours: float,
    horizon_s_of: Callable[[int], int] | None = None,
) -> Columns:
    """One turbine's alarms, from its probabilities in order of time.

    ``horizon_s_of`` gives the horizon of a model's version. Without it, that is an hour.
    """
    on, long_gap = warning_on(rows, threshold, max_gap_hours)
    end = ends(rows).astype("datetime64[us]")
    alarms = []
    silence = np.timedelta64(round(max_gap_hours * 3600), "s")
    firsts, lasts = runs(on, long_gap)
    for first, last in zip(firsts, lasts, strict=True):
        row = {name: rows[name][first] for name in rows.columns}
        cleared = None
        if last < len(rows):
            cleared = end[last - 1] + silence if long_gap[last] else end[last]
        horizon_s = horizon_s_of(int(row["model_version"])) if horizon_s_of else HORIZON_S
        horizon = "the hour" if horizon_s == 3600 else f"{horizon_s / 3600:g} hours"
        reason = (
            f"Ice within {horizon} has a probability of {row['probability_ahead']:.0%}, "
            f"{_BASES[row['basis']]}. That of ice now is {row['probability']:.0%}."
        )
        identity = alarm_id(turbine_id, "tiger", pd.Timestamp(end[first], tz="UTC"))
        alarms.append((identity, "tiger", "early_warning", end[first], cleared, "warning", reason))
    lineage = {name: rows[name][firsts] for name in ("reference_version", "model_version")}
    return alarm_columns(alarms).assign(**lineage)
