"""Compare figures before and after, and keep the old ones of closed days that changed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.series import values
from warehouse._db.runs import Run
from warehouse._db.store import now
from warehouse._db.tables import RESTATED, Restatement
from warehouse._results.changes import NEIGHBOUR_DATA, NEW_DATA

_FIGURES = [name for name in RESTATED if not name.endswith("_version")]
_KEY = ["turbine_id", "method", "day"]
_OF_WINDOW = ["turbine_id", "method", "first_day", "closed_until", "reason", "changed_by"]
_TOLERANCE = 1e-3
_MOST_NAMED = 5


def differences(old: pd.DataFrame, new: pd.DataFrame, figures: Sequence[str]) -> pd.DataFrame:
    """By index, ``old_`` and ``new_`` columns side by side, where one of ``figures`` differs."""
    old, new = old.align(new)
    same = [
        np.isclose(values(old, name), values(new, name), rtol=0, atol=_TOLERANCE, equal_nan=True)
        for name in figures
    ]
    both = pd.concat([old.add_prefix("old_"), new.add_prefix("new_")], axis="columns")
    return both[~np.all(same, axis=0)].reset_index()


def record_restatements(
    run: Run,
    windows: pd.DataFrame,
    daily: pd.DataFrame,
    changes: Mapping[tuple[str, str], Sequence[Any]] | None = None,
) -> None:
    """Compare the stored closed days in ``windows`` with the totals that will replace them.

    A day that had no figures, or will have none, has changed too.
    """
    with run.warehouse.offering(windows):
        old = run.warehouse.frame(
            "SELECT daily.* FROM daily JOIN offered USING (turbine_id, method) "
            "WHERE day >= first_day AND day < closed_until ORDER BY ALL"
        )
    changed = changed_days(old, daily).merge(windows.reindex(columns=_OF_WINDOW))
    inside = (changed["day"] >= changed["first_day"]) & (changed["day"] < changed["closed_until"])
    changed = changed[inside].drop(columns=["first_day", "closed_until"])
    changed = changed.astype({"reason": "str", "changed_by": "str"})
    for key, own in changed.groupby(["turbine_id", "method"]):
        if behind := (changes or {}).get(key):
            days = own["day"].dt.tz_localize(run.settings.timezone, True, "shift_forward")
            changed.loc[own.index, ["reason", "changed_by"]] = _causes(days, behind)
    store_restatements(run, changed)


def _causes(days: pd.Series, changes: Sequence[Any]) -> list[tuple[str, str | None]]:
    """Of each day, the changes within it. If there is none, the nearest reached into it."""
    start_s = np.array([change.start_utc.timestamp() for change in changes])
    # New data is recorded from the old last row, which it does not change.
    start_s += [change.reason == NEW_DATA for change in changes]
    end_s = np.array([change.end_utc.timestamp() for change in changes])
    found = []
    for day in days:
        last_s = (day + pd.DateOffset(days=1)).timestamp() - 1
        away_s = np.maximum(start_s - last_s, day.timestamp() - end_s).clip(min=0)
        nearest = [changes[at] for at in np.flatnonzero(away_s == away_s.min())]
        nearest.sort(key=lambda change: change.reason == NEIGHBOUR_DATA)
        makers = [change.changed_by for change in nearest if pd.notna(change.changed_by)]
        found.append((_listed([change.reason for change in nearest]), _listed(makers) or None))
    return found


def _listed(texts: list[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    more = len(distinct) - _MOST_NAMED
    return "; ".join(distinct[:_MOST_NAMED]) + f"; and {more} more" * (more > 0)


def changed_days(
    old: pd.DataFrame, new: pd.DataFrame, figures: Sequence[str] = _FIGURES
) -> pd.DataFrame:
    """Of two frames of daily totals."""
    kept = list(dict.fromkeys([*RESTATED, *figures]))
    before, after = (
        frame.assign(day=frame["day"].dt.as_unit("s")).set_index(_KEY)[kept] for frame in (old, new)
    )
    return differences(before, after, figures)


def store_restatements(run: Run, changed: pd.DataFrame, **cause: str | None) -> None:
    """``reason`` and ``changed_by`` are columns of ``changed``, or are given for all its rows."""
    run.warehouse.append(Restatement, changed, **cause, created_utc=now(), run_id=run.run_id)
