"""One turbine from rows to results."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Detector
from rimewatch.fields._frames.columns import Columns
from rimewatch.fields._frames.contracts import PREPARED, PreparedRows
from rimewatch.losses._totals.parts import bridge_parts
from rimewatch.pipeline._steps.rescoring import Window
from rimewatch.pipeline._steps.scoring import Results, judge_rows, sum_up
from rimewatch.reference import Reference
from rimewatch.reference._bins.model import each_under_its_own
from rimewatch.settings import SiteSettings


@dataclass
class Models:
    """Numbered references and detectors, and which of them judges each row."""

    references: dict[int, Reference] = field(default_factory=dict)
    detectors: dict[int, Detector] = field(default_factory=dict)
    assigned: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    """For each method to be run: every row's ``reference_version`` and ``model_version``."""


@dataclass
class Seams:
    """Where fresh results must join the stored ones."""

    window: Window
    stored: dict[str, Columns]
    """Each method's stored intervals."""


def run_turbine(
    turbine_id: str,
    rows: PreparedRows,
    models: Models,
    site: SiteSettings,
    seams: Seams | None = None,
    reviews: pd.DataFrame | None = None,
) -> dict[str, Results]:
    """Each method's intervals, events, alarms and daily totals.

    With ``seams``, only those in the window, and none at all if it is too narrow to be exact.
    ``reviews`` outrank the chosen method. The others stay as they are, for comparison.
    """
    PREPARED.check(rows)
    results = {}
    compared = None
    for method, assigned in models.assigned.items():
        numbers = assigned["reference_version"]
        if compared is None or (compared["reference_version"] != numbers).any():
            compared = rows.assign(
                reference_version=numbers, **each_under_its_own(rows, numbers, models.references)
            )
        decided = reviews if method == site.detection.method else None
        intervals = judge_rows(compared, assigned["model_version"], models.detectors, decided)
        if seams:
            if not seams.window.seams_hold(intervals, seams.stored[method]):
                return {}
            intervals = seams.window.inside(intervals)
        results[method] = sum_up(intervals, turbine_id, method, site)
    for method in results.keys() - {"t19"} if "t19" in results else ():
        own = results[method]
        bridge = bridge_parts(own.intervals, results["t19"].intervals["loss_kwh"], site.timezone)
        own.day_parts = Columns.stacked([own.day_parts, bridge])
    return results
