"""Released functions on frames. The product's own stages work on ``Columns``."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Detector
from rimewatch.fields._frames.columns import Columns
from rimewatch.pipeline._steps.scoring import Scored, judge_rows, sum_up
from rimewatch.settings import SiteSettings


def score_intervals(
    compared: pd.DataFrame,
    model_versions: np.ndarray,
    detectors: Mapping[int, Detector],
    reviews: pd.DataFrame | None = None,
) -> pd.DataFrame:
    intervals = judge_rows(Columns.of(compared), model_versions, detectors, reviews)
    return intervals.frame(compared.index)


def summarise(intervals: pd.DataFrame, turbine_id: str, method: str, site: SiteSettings) -> Scored:
    results = sum_up(Columns.of(intervals), turbine_id, method, site)
    return replace(results.frames(), intervals=intervals)
