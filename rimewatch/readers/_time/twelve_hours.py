"""Refuse stamps from which AM and PM were lost."""

import numpy as np
import pandas as pd

from rimewatch.errors import InputError


def refuse_12_hour_clock(place: str, wall: np.ndarray, turbines: np.ndarray) -> None:
    """No hour is 0 or over 12, and the time steps back: from 12 to 1, or to the same hour again."""
    hour = (wall - wall.astype("datetime64[D]")) // np.timedelta64(1, "h")
    if hour.min() < 1 or hour.max() > 12 or len(np.unique(hour)) < 12:
        return
    if pd.DataFrame({"wall": wall, "turbine": turbines}).duplicated().mean() > 0.2:
        raise InputError(
            f"{place}: the hours run from 1 to 12 twice a day. This is a 12-hour clock with no AM "
            "and PM. Export the stamps with a 24-hour clock."
        )
