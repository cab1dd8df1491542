"""Warn of a loss that may be wrong beyond its interval."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rimewatch.losses._totals.periods import cold_mostly_unknown, local_days
from rimewatch.losses._totals.sensor_cautions import SENSOR_KINDS, sensor_cautions, sensor_words

#: Under this, a few hours' production, a warning is not worth its noise.
_NOTABLE_KWH = 2000
_MOST_NAMED = 5
#: A turbine logs something every month. A longer silence is a time that the log does not cover.
_LONGEST_SILENCE = pd.Timedelta(days=31)
#: A turbine's stops count as marked if its records cover this share of its days.
_MARKED_SHARE = 0.9
_UNVERIFIED = "unverified_stops"
_LOWER_BOUND = "lower_bound"
_COLD_UNKNOWN = "cold_unknown"


def unverified_stops(stopped_kwh: pd.Series) -> list[str]:
    """``stopped_kwh`` is by turbine, from the times in which no status or log marks any stop."""
    doubted = stopped_kwh[stopped_kwh >= _NOTABLE_KWH].sort_values(ascending=False)
    if doubted.empty:
        return []
    return [
        f"{doubted.sum() / 1000:,.1f} MWh of the loss is from stops in the cold of "
        f"{_named(doubted.index)}. No status or log marks faults and maintenance at those times, "
        "so only the weather and the course of each stop speak for ice. "
        "Add the status column or the event log before you rely on the figure."
    ]


def _lower_bounds(hours: pd.Series) -> list[str]:
    if hours.empty:
        return []
    return [
        f"The loss of {_named(hours.sort_values(ascending=False).index)} is a lower bound. For "
        f"{hours.sum():,.0f} h the rotor stood while the anemometer read too low, and there was "
        "no other wind. Add neighbouring turbines, or a weather file with wind."
    ]


def _cold_unknown(turbine_ids: pd.Index) -> list[str]:
    if turbine_ids.empty:
        return []
    return [
        f"Most of the cold time of {_named(turbine_ids)} could not be judged, because its values "
        "are missing or were set aside. The loss is unknown, or a lower bound."
    ]


def _named(turbine_ids: pd.Index) -> str:
    more = len(turbine_ids) - _MOST_NAMED
    return ", ".join(turbine_ids[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def covered_days_of(daily: pd.DataFrame, records: pd.DataFrame, zone: str) -> np.ndarray:
    """For each row of ``daily``, whether a status or a log vouches for that day.

    ``records`` has the ``turbine_id``, ``start_utc`` and ``end_utc`` of each entry of a log, and
    of each stretch of a status column. They vouch for the time from the first to the last.
    """
    covered = np.zeros(len(daily), dtype=bool)
    if records.empty:
        return covered
    records = records.sort_values(["turbine_id", "start_utc"], ignore_index=True)
    turbine = records["turbine_id"]
    reach = records["end_utc"].fillna(records["start_utc"]).groupby(turbine).cummax()
    silence = records["start_utc"] - reach.groupby(turbine).shift()
    stretch = (~(silence <= _LONGEST_SILENCE)).cumsum()
    firsts = local_days(records["start_utc"].groupby(stretch).min(), zone)
    lasts = local_days(reach.groupby(stretch).max(), zone)
    places = daily.groupby("turbine_id").indices
    days = daily["day"].to_numpy(dtype="datetime64[D]")
    for turbine_id, first, last in zip(
        turbine.groupby(stretch).first(), firsts, lasts, strict=True
    ):
        if (own := places.get(turbine_id)) is not None:
            covered[own] |= (days[own] >= first) & (days[own] <= last)
    return covered


def marked_turbines(daily: pd.DataFrame, covered: np.ndarray) -> list[str]:
    share = pd.Series(covered, daily.index).groupby(daily["turbine_id"]).mean()
    return list(share.index[share >= _MARKED_SHARE])


def find_cautions(
    daily: pd.DataFrame,
    events: pd.DataFrame,
    covered: np.ndarray,
    warm_figures: Mapping[str, Mapping[str, float]] | None = None,
) -> pd.DataFrame:
    """One row per turbine and kind, with the loss and the hours that it is about.

    ``warm_figures`` are those of each turbine's model.
    """
    unconfirmed = (daily["stopped_kwh"] - daily["confirmed_kwh"].fillna(0)).clip(lower=0)
    stopped_kwh = (unconfirmed * ~covered).groupby(daily["turbine_id"]).sum()
    bounded = events[(events["wind_source"] == _LOWER_BOUND) & (events["kind"] != "anemometer")]
    bounds = bounded.groupby("turbine_id")[["loss_kwh", "stopped_hours"]].sum()
    found = [
        (name, _UNVERIFIED, kwh, np.nan, reason)
        for name, kwh in stopped_kwh[stopped_kwh >= _NOTABLE_KWH].items()
        for reason in unverified_stops(stopped_kwh[[name]])
    ] + [
        (name, _LOWER_BOUND, kwh, hours, reason)
        for name, kwh, hours in bounds.itertuples()
        for reason in _lower_bounds(bounds["stopped_hours"][[name]])
    ]
    cold = daily.groupby("turbine_id")[["cold_hours", "cold_unknown_hours", "known_hours"]].sum()
    found += [
        (name, _COLD_UNKNOWN, np.nan, np.nan, reason)
        for name in cold.index[cold_mostly_unknown(cold) & (cold["known_hours"] > 0)]
        for reason in _cold_unknown(pd.Index([name]))
    ]
    is_notable = daily.groupby("turbine_id")["loss_kwh"].sum() >= _NOTABLE_KWH
    for name, figures in (warm_figures or {}).items():
        found += [
            (name, kind, np.nan, np.nan, reason)
            for kind, reason in sensor_cautions(name, figures, is_notable.get(name, False))
        ]
    types = {
        "turbine_id": "str",
        "kind": "str",
        "loss_kwh": "float",
        "stopped_hours": "float",
        "reason": "str",
    }
    return pd.DataFrame(found, columns=list(types)).astype(types)


def for_farm(cautions: pd.DataFrame) -> list[str]:
    """Each kind in one text."""
    table = cautions.set_index("turbine_id")
    unverified = table["loss_kwh"][table["kind"] == _UNVERIFIED]
    bounded = table["stopped_hours"][table["kind"] == _LOWER_BOUND]
    blind = table.index[table["kind"] == _COLD_UNKNOWN]
    texts = unverified_stops(unverified) + _lower_bounds(bounded) + _cold_unknown(blind)
    for kind in SENSOR_KINDS:
        reasons = table["reason"][table["kind"] == kind]
        texts += [sensor_words(kind, _named(reasons.index))] if len(reasons) > 1 else list(reasons)
    return texts
