"""A farm's hours and local days, each with its own range, from its turbines' paths."""

from collections.abc import Collection, Mapping
from functools import reduce

import numpy as np
import pandas as pd

from rimewatch._outlook.issue import Outlook
from rimewatch._outlook.paths import Paths, hourly_energy
from rimewatch._outlook.timeline import HOUR_S
from rimewatch.series import seconds

#: Production stays under these with a chance of 10, 50 and 90 %.
QUANTILES = {"net_p10_kwh": 0.1, "net_p50_kwh": 0.5, "net_p90_kwh": 0.9}
#: Every zone's midnight falls on a quarter of an hour.
_QUARTERS_S = np.arange(0, HOUR_S, 900)


def farm_outlook(outlooks: Collection[Outlook], zone: str) -> pd.DataFrame:
    """A row for each hour that every turbine has, and for each day's part of those hours."""
    hours = reduce(np.intersect1d, [one.paths.hours for one in outlooks])
    if not len(hours):
        return pd.DataFrame()

    def added(name: str) -> np.ndarray:
        parts = [getattr(one.paths, name)[np.isin(one.paths.hours, hours)] for one in outlooks]
        return np.sum(parts, axis=0)

    energies = [added(name) for name in ("expected", "loss", "net")]
    quarters = pd.to_datetime((hours[:, None] * HOUR_S + _QUARTERS_S).ravel(), unit="s", utc=True)
    day = quarters.tz_convert(zone).date.reshape(len(hours), -1)
    days, first = np.unique(day, return_index=True)
    # By period and hour: the part of the hour that lies in the period.
    parts = np.vstack([np.eye(len(hours)), (day == days[:, None, None]).mean(axis=2)])
    sums = Paths(np.arange(len(parts)), *(parts @ energy for energy in energies))
    forecast_s = np.min([one.forecast_s.loc[hours] for one in outlooks], axis=0)
    oldest_s = [forecast_s[part > 0].min() for part in parts]
    starts_s = np.append(hours * HOUR_S, seconds(pd.Series(quarters[first])))
    farm = pd.DataFrame(
        {
            "issued_utc": max(one.hours["issued_utc"].max() for one in outlooks),
            "period": ["hour"] * len(hours) + ["day"] * len(days),
            "timestamp": pd.to_datetime(starts_s, unit="s", utc=True).as_unit("us"),
            "hours": parts.sum(axis=1),
            **hourly_energy(sums),
            **{name: np.quantile(sums.net, level, axis=1) for name, level in QUANTILES.items()},
            "forecast_utc": pd.to_datetime(oldest_s, unit="s", utc=True).as_unit("us"),
        }
    )
    return farm.drop(columns=["net_low_kwh", "net_high_kwh"])


def farm_notes(outlooks: Mapping[str, Outlook]) -> list[str]:
    """Each note once, after the turbines that it is about, unless that is all of them."""
    about: dict[str, list[str]] = {}
    for turbine_id, one in outlooks.items():
        for note in one.notes:
            about.setdefault(note, []).append(turbine_id)
    return [
        note if len(names) == len(outlooks) else f"{', '.join(names)}: {note}"
        for note, names in about.items()
    ]
