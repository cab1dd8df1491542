"""Run the default method on one generated year, by the steps of `analyze`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rimewatch._icing.causes import Cause
from rimewatch._icing.weighing import Evidence, weigh
from rimewatch.evaluation._generated.years import Year
from rimewatch.evaluation.metrics import judge
from rimewatch.fields._frames.columns import Columns
from rimewatch.losses._totals.periods import VERSIONS
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.pipeline._steps.scoring import fit_compared
from rimewatch.pipeline._steps.turbine import Models, run_turbine
from rimewatch.pipeline.analysis import Analysis, TurbineAnalysis
from rimewatch.readers import Reading
from rimewatch.readers.inputs import check_readings
from rimewatch.reference import Reference, build_reference
from rimewatch.series import values
from rimewatch.settings.methods import DEFAULT_METHOD


@dataclass
class Trial:
    figures: dict[str, Any]
    """As ``metrics.judge`` gives them."""
    evidence: Evidence
    segments: pd.DataFrame
    """Each one's ``lacking_kwh``, whether it was ``iced``, and the ``probability`` that it got."""


def referenced(year: Year) -> tuple[Columns, Reference]:
    """Its checked and prepared rows, and their reference."""
    frame = year.scada.assign(line=np.arange(len(year.scada)))
    scada = check_readings([(year.turbine_id, Reading(frame, {}))], None, year.site).scada
    rows = prepare(Records(scada, neighbours=year.neighbours), year.site)
    turbine = year.site.turbine(year.turbine_id)
    return Columns.of(rows), build_reference(rows, turbine, year.site.reference)


def tried(year: Year, rows: Columns, reference: Reference) -> Trial:
    assert year.truth is not None
    compared = rows.assign(**reference.residuals(rows))
    detector: Any = fit_compared(compared, reference, DEFAULT_METHOD, year.site)
    assigned = {DEFAULT_METHOD: dict.fromkeys(VERSIONS, np.ones(len(rows), dtype=int))}
    models = Models({1: reference}, {1: detector}, assigned)
    scored = run_turbine(year.turbine_id, rows, models, year.site)[DEFAULT_METHOD].frames()
    turbine = TurbineAnalysis(year.turbine_id, reference, scored)
    total = Analysis(DEFAULT_METHOD, year.site, [turbine], [], []).totals().iloc[0]

    found, evidence = detector.examine(compared)
    truth = year.truth.set_index("timestamp").reindex(scored.intervals["timestamp"])
    lacking = found.course.short_kwh.clip(min=0)
    lacking_kwh = found.total(lacking)
    segments = {
        "start_s": found.course.time[found.first],
        "length_h": found.length_h,
        "lacking_kwh": lacking_kwh,
        "iced": found.total(values(truth, "loss_kwh")) > 0.3 * lacking_kwh,
        "probability": weigh(evidence, detector.state_["causes"]["weights"], hindsight=True)[
            :, Cause.ICE
        ],
    }
    return Trial(judge(scored, total, year.truth), evidence, pd.DataFrame(segments))
