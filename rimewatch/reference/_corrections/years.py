"""Older years keep a reference of their own time, and all of them list their changes of curve."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.reference._bins.model import Reference
from rimewatch.reference._corrections.changes import DAY_S
from rimewatch.series import seconds

_YEAR_S = 365 * DAY_S
#: A year learns from this much more, so that a change near its end is found.
_OVERLAP_S = 35 * DAY_S
#: Two references that overlap may date one change this differently.
_SAME_CHANGE_S = 21 * DAY_S
CHANGE_COLUMNS = ["changed_utc", "wind_change_pct", "full_power_change_pct", "reason"]


def old_years(
    rows: pd.DataFrame, window_days: int, earlier: Sequence[dict[str, Any]]
) -> Iterator[tuple[pd.DataFrame, int]]:
    """The rows and the end of each further year that begins before the newest window."""
    time = seconds(rows["timestamp"])
    start = earlier[-1]["until"] if earlier else int(time[0])
    while is_old(start, int(time[-1]), window_days):
        until = start + _YEAR_S
        yield rows[(time >= start) & (time < until + _OVERLAP_S)], until
        start = until


def is_old(start: float, newest: float, window_days: int) -> bool:
    """Whether the year from ``start`` is whole, and begins before the newest window."""
    return start < newest - max(window_days * DAY_S, _YEAR_S)


def unchanged_years(reference: Reference, changed_from: pd.Timestamp) -> list[dict[str, Any]]:
    """The older years that a successor can keep, if data has changed from this time on."""
    limit = changed_from.timestamp()
    return [year for year in reference.earlier if year["until"] + _OVERLAP_S <= limit]


def first_needed(
    first: pd.Timestamp, last: pd.Timestamp, window_days: int, kept: Sequence[dict[str, Any]]
) -> pd.Timestamp:
    """The time from which a turbine's rows are needed, to go on from the years that are kept."""
    start = pd.Timestamp(kept[-1]["until"], unit="s", tz="UTC") if kept else first
    newest_window = last - pd.Timedelta(days=window_days)
    return start if is_old(start.timestamp(), last.timestamp(), window_days) else newest_window


def all_neighbours(reference: Reference) -> list[str]:
    """Those of any of its years."""
    earlier = [name for year in reference.earlier for name in year["neighbours"]]
    return sorted({*reference.neighbours, *earlier})


def stored_year(reference: Reference, until: int) -> dict[str, Any]:
    """An item of ``Reference.earlier``."""
    bins = reference.bins[reference.bins["origin"] != "thin"].drop(columns="median").round(4)
    plain = bins.astype(object).where(bins.notna(), None).to_dict("list")
    return reference.to_state() | {"bins": plain, "until": until}


def curve_changes(reference: Reference | None) -> pd.DataFrame:
    """The changes of curve in all of a reference's years, in the columns ``CHANGE_COLUMNS``."""
    found: list[tuple[int, float, float]] = []
    for year in (*reference.earlier, reference.to_state()) if reference else ():
        learnt = year["corrections"]
        eras = zip(learnt.get("wind_logs", ()), learnt.get("power_factors", ()), strict=True)
        known = [time for time, _, _ in found]
        for time, (old, new) in zip(learnt.get("changes", ()), pairwise(eras), strict=True):
            if all(abs(time - other) > _SAME_CHANGE_S for other in known):
                wind_pct = 100 * np.expm1(old[0] - new[0])
                found.append((time, float(wind_pct), 100 * (new[1] / old[1] - 1)))
    found.sort()
    return pd.DataFrame(
        {
            "changed_utc": pd.to_datetime([row[0] for row in found], unit="s", utc=True),
            "wind_change_pct": np.array([row[1] for row in found], dtype=float),
            "full_power_change_pct": np.array([row[2] for row in found], dtype=float),
            "reason": pd.array([_in_words(*row[1:]) for row in found], dtype="str"),
        }
    )


def _in_words(wind_pct: float, power_pct: float) -> str:
    more = "more" if wind_pct > 0 else "less"
    wind = f"The same power now comes with {abs(wind_pct):.1f} % {more} measured wind"
    if abs(power_pct) < 0.1:
        return f"{wind}, as after work on the anemometer, the blades or the controller."
    higher = "higher" if power_pct > 0 else "lower"
    power = f"Full power is {abs(power_pct):.1f} % {higher}, as after a change of rating."
    return power if abs(wind_pct) < 1 else f"{power} {wind}."
