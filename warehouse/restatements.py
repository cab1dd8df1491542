"""Keep the old figures of closed days that a re-scoring changes."""

import numpy as np
import pandas as pd

from rimewatch.series import values
from warehouse.runs import Run
from warehouse.store import now
from warehouse.tables import RESTATED, Restatement

_FIGURES = [name for name in RESTATED if not name.endswith("_version")]


def record_restatements(run: Run, windows: pd.DataFrame, daily: pd.DataFrame) -> None:
    """Compare the stored closed days in ``windows`` with the totals that will replace them."""
    with run.warehouse.offering(windows):
        old = run.warehouse.frame(
            "SELECT daily.*, reason FROM daily JOIN offered USING (turbine_id, method) "
            "WHERE day >= first_day AND day < closed_until ORDER BY ALL"
        )
    before, after = (
        frame.assign(day=frame["day"].dt.as_unit("s")).set_index(["turbine_id", "method", "day"])
        for frame in (old, daily)
    )
    after = after.reindex(before.index)
    same = [
        np.isclose(values(before, c), values(after, c), rtol=0, atol=1e-3, equal_nan=True)
        for c in _FIGURES
    ]
    sides = [
        before[RESTATED].add_prefix("old_"),
        after[RESTATED].add_prefix("new_"),
        before["reason"],
    ]
    changed = pd.concat(sides, axis="columns")[~np.all(same, axis=0)]
    run.warehouse.append(Restatement, changed.reset_index(), created_utc=now(), run_id=run.run_id)
