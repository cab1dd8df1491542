"""One measured figure of a real farm."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Figure:
    farm: str
    figure: str
    value: float
    unit: str


def within(rows: pd.DataFrame, periods: Iterable[tuple[str, str]]) -> np.ndarray:
    """The rows in any of the periods, each given by its first and its last day."""
    day = rows["timestamp"].dt.tz_convert(None).to_numpy(dtype="datetime64[D]")
    inside = np.zeros(len(rows), dtype=bool)
    for first, last in periods:
        inside |= (day >= np.datetime64(first)) & (day <= np.datetime64(last))
    return inside
