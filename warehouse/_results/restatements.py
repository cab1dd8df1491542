"""Keep the old figures of closed days that a re-scoring changes."""

import numpy as np
import pandas as pd

from rimewatch.series import values
from warehouse._db.runs import Run
from warehouse._db.store import now
from warehouse._db.tables import RESTATED, Restatement

_FIGURES = [name for name in RESTATED if not name.endswith("_version")]
_KEY = ["turbine_id", "method", "day"]
_OF_WINDOW = ["turbine_id", "method", "first_day", "closed_until", "reason", "changed_by"]


def record_restatements(run: Run, windows: pd.DataFrame, daily: pd.DataFrame) -> None:
    """Compare the stored closed days in ``windows`` with the totals that will replace them.

    A day that had no figures, or will have none, has changed too.
    """
    with run.warehouse.offering(windows):
        old = run.warehouse.frame(
            "SELECT daily.* FROM daily JOIN offered USING (turbine_id, method) "
            "WHERE day >= first_day AND day < closed_until ORDER BY ALL"
        )
    changed = _differences(old, daily).merge(windows.reindex(columns=_OF_WINDOW))
    inside = (changed["day"] >= changed["first_day"]) & (changed["day"] < changed["closed_until"])
    _store(run, changed[inside].drop(columns=["first_day", "closed_until"]))


def record_replaced(
    run: Run, old: pd.DataFrame, new: pd.DataFrame, reason: str, by: str | None
) -> None:
    """For changes that no scoring makes: whole frames of daily totals, before and after."""
    _store(run, _differences(old, new).assign(reason=reason, changed_by=by))


def _differences(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    before, after = (
        frame.assign(day=frame["day"].dt.as_unit("s")).set_index(_KEY)[RESTATED]
        for frame in (old, new)
    )
    before, after = before.align(after)
    same = [
        np.isclose(values(before, c), values(after, c), rtol=0, atol=1e-3, equal_nan=True)
        for c in _FIGURES
    ]
    both = pd.concat([before.add_prefix("old_"), after.add_prefix("new_")], axis="columns")
    return both[~np.all(same, axis=0)].reset_index()


def _store(run: Run, changed: pd.DataFrame) -> None:
    run.warehouse.append(Restatement, changed, created_utc=now(), run_id=run.run_id)
