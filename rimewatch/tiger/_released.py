"""Released functions on frames. The product's own stages work on ``Columns``."""

from collections.abc import Callable

import pandas as pd

from rimewatch.fields._frames.columns import Columns
from rimewatch.tiger._models.early_warning import warnings_in


def early_warnings(
    found: pd.DataFrame,
    turbine_id: str,
    threshold: float,
    max_gap_hours: float,
    horizon_s_of: Callable[[int], int] | None = None,
) -> pd.DataFrame:
    rows = Columns.of(found)
    return warnings_in(rows, turbine_id, threshold, max_gap_hours, horizon_s_of).frame()
