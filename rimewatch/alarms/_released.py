"""Released functions on frames. The product's own stages work on ``Columns``."""

import pandas as pd

from rimewatch.alarms._raising.find import alarms_in
from rimewatch.fields._frames.columns import Columns


def find_alarms(
    intervals: pd.DataFrame, turbine_id: str, method: str, max_gap_hours: float
) -> pd.DataFrame:
    return alarms_in(Columns.of(intervals), turbine_id, method, max_gap_hours).frame()
