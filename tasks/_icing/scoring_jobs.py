"""Make the jobs that score windows of history, for many turbines at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Detector
from rimewatch.fields._frames.columns import Columns, coded
from rimewatch.pipeline._steps.rescoring import Window
from warehouse._db.store import Warehouse
from warehouse._models import versions
from warehouse._results import results

#: How far back a seam is looked for that no event crosses.
_MOST_EARLIER_DAYS = 14


def at_quiet_seams(
    warehouse: Warehouse, planned: Sequence[tuple[str, Window]]
) -> list[tuple[str, Window]]:
    """Start each window where its detectors were at rest, so that it need not be widened."""
    choices = {
        window: [window._earlier(days) for days in range(_MOST_EARLIER_DAYS)]
        for window in {window for _, window in planned}
    }
    seams = {choice.written[0] for own in choices.values() for choice in own}
    crossed = results.crossed_seams(warehouse, sorted(seams)) if seams else set()

    def first_quiet(turbine_id: str, window: Window) -> Window:
        quiet = (one for one in choices[window] if (turbine_id, one.written[0]) not in crossed)
        return next(quiet, window)

    return [(turbine_id, first_quiet(turbine_id, window)) for turbine_id, window in planned]


def of_method(stored: Columns, method: str) -> Columns:
    codes, methods = coded(stored["method"])
    own = stored[codes == methods.index(method)] if method in methods else stored[:0]
    return own.filter(name for name in own.columns if name != "method")


@dataclass(eq=False)
class Assigner:
    """A row keeps the reference and model that first scored it, unless it is being restated."""

    _warehouse: Warehouse
    _active: Mapping[str, Mapping[str, Any]]
    _changes: Mapping[str, Sequence[Any]]

    def assign(
        self, turbine_id: str, method: str, stamps: np.ndarray, stored: Columns
    ) -> dict[str, np.ndarray]:
        """The versions for each stamp, given the method's stored intervals."""
        place = np.searchsorted(stored["timestamp"], stamps)
        was_scored = np.append(stored["timestamp"], np.datetime64("NaT"))[place] == stamps
        assigned = {}
        for column, model in (("reference_version", versions.REFERENCE), ("model_version", method)):
            kept = np.nan_to_num(np.append(stored[column], 0)[place]).astype(np.int64)
            assigned[column] = self._versions(turbine_id, model, stamps, kept * was_scored)
        return assigned

    def in_use(self, turbine_id: str, model: str) -> int:
        """0 if there is none."""
        found = self._active[model].get(turbine_id)
        return int(found.version) if found else 0

    def replace_lost(
        self, turbine_id: str, method: str, models: np.ndarray, loaded: Mapping[int, Detector]
    ) -> np.ndarray:
        """Rows of a model that no longer loads go to the one retrained in its place."""
        lost = [number for number in np.unique(models).tolist() if number not in loaded]
        current = self.in_use(turbine_id, method)
        return np.where(np.isin(models, lost), current, models) if lost and current else models

    def _versions(
        self, turbine_id: str, model: str, stamps: np.ndarray, kept: np.ndarray
    ) -> np.ndarray:
        current = self.in_use(turbine_id, model)
        numbers = np.where(kept == 0, current, kept)
        for change in self._changes.get(turbine_id, ()):
            if pd.isna(change.restate):
                continue
            times = pd.DatetimeIndex(stamps, tz="UTC")
            wanted = (
                current
                if change.restate == "current"
                else versions.of_the_time(self._warehouse, turbine_id, model, times)
            )
            inside = (times >= change.start_utc) & (times <= change.end_utc)
            numbers = np.where(inside, wanted, numbers)
        return numbers
