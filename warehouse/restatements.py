"""Keep the old figures of closed days that a re-scoring changes."""

import numpy as np
import pandas as pd

from rimewatch.series import values
from warehouse.runs import Run
from warehouse.store import now
from warehouse.tables import RESTATED, Restatement

_FIGURES = [name for name in RESTATED if not name.endswith("_version")]


def record_restatements(
    run: Run, turbine_id: str, method: str, old: pd.DataFrame, new: pd.DataFrame, reason: str
) -> None:
    """``old`` has the stored totals of the closed days among those that ``new`` replaces."""
    if old.empty:
        return
    before, after = (frame.set_index(frame["day"].dt.as_unit("s")) for frame in (old, new))
    after = after.reindex(before.index)
    same = [
        np.isclose(values(before, c), values(after, c), rtol=0, atol=1e-3, equal_nan=True)
        for c in _FIGURES
    ]
    changed = ~np.all(same, axis=0)
    if changed.any():
        both = pd.concat(
            [before[RESTATED].add_prefix("old_"), after[RESTATED].add_prefix("new_")], axis=1
        )
        made = {"reason": reason, "created_utc": now(), "run_id": run.run_id}
        run.warehouse.append(
            Restatement, both[changed].reset_index(), turbine_id=turbine_id, method=method, **made
        )
