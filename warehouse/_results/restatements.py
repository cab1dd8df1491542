"""Compare figures before and after, and keep the old ones of closed days that changed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rimewatch.series import values
from warehouse._db.runs import Run
from warehouse._db.store import now
from warehouse._db.tables import RESTATED, Restatement

_FIGURES = [name for name in RESTATED if not name.endswith("_version")]
_KEY = ["turbine_id", "method", "day"]
_OF_WINDOW = ["turbine_id", "method", "first_day", "closed_until", "reason", "changed_by"]
_TOLERANCE = 1e-3


def differences(old: pd.DataFrame, new: pd.DataFrame, figures: Sequence[str]) -> pd.DataFrame:
    """By index, ``old_`` and ``new_`` columns side by side, where one of ``figures`` differs."""
    old, new = old.align(new)
    same = [
        np.isclose(values(old, name), values(new, name), rtol=0, atol=_TOLERANCE, equal_nan=True)
        for name in figures
    ]
    both = pd.concat([old.add_prefix("old_"), new.add_prefix("new_")], axis="columns")
    return both[~np.all(same, axis=0)].reset_index()


def record_restatements(run: Run, windows: pd.DataFrame, daily: pd.DataFrame) -> None:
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
    store_restatements(run, changed[inside].drop(columns=["first_day", "closed_until"]))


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
