"""Runs and durations along one turbine's rows, which are sorted by time."""

from typing import Any

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Table
from rimewatch.fields._frames.contracts import require_optional

_STORED_TIME = np.dtype("datetime64[us]")
_NO_TIME = np.iinfo(np.int64).min


def seconds(stamps: pd.Series | np.ndarray) -> np.ndarray:
    """Stamps as whole seconds since 1970."""
    plain = stamps.values if isinstance(stamps, pd.Series) else stamps
    if isinstance(plain, np.ndarray) and plain.dtype == _STORED_TIME:
        # Dividing is several times as fast as numpy's change of unit.
        ticks = plain.view(np.int64)
        if ticks.min(initial=0) != _NO_TIME:
            return ticks // 1_000_000
    return np.asarray(stamps, dtype="datetime64[s]").astype(np.int64)


def hours(rows: Table) -> np.ndarray:
    """The length of each row's interval."""
    return np.asarray(rows["interval_s"], dtype=float) / 3600


def ends(rows: Table) -> pd.Series:
    """The end of each row's interval."""
    length = np.asarray(rows["interval_s"], dtype=np.int64).astype("timedelta64[s]")
    return rows["timestamp"] + length


def gap_hours(rows: Table) -> np.ndarray:
    """The time without data before each row; infinite before the first."""
    start = seconds(rows["timestamp"])
    gaps = np.full(len(rows), np.inf)
    gaps[1:] = (start[1:] - start[:-1] - np.asarray(rows["interval_s"])[:-1]) / 3600
    return gaps


def values(rows: Table, column: str) -> np.ndarray:
    """A column as floats; all NaN for an optional one that the site does not have.

    Raises ``MissingColumn`` for any other that is absent, such as a mistyped one.
    """
    if column not in rows:
        require_optional(column, rows.columns)
        return np.full(len(rows), np.nan)
    return np.asarray(rows[column], dtype=float)


def with_columns(rows: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    """As ``assign``, which is slow for many columns."""
    replaced = [name for name in columns if name in rows]
    kept = rows.drop(columns=replaced) if replaced else rows
    return pd.concat([kept, pd.DataFrame(columns, index=rows.index)], axis="columns")


def runs(mask: np.ndarray, breaks: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """First and one-past-last positions of each run of True. A break begins a new run."""
    joined = np.zeros(len(mask) + 1, dtype=bool)
    joined[1:-1] = mask[1:] & mask[:-1]
    if breaks is not None:
        joined[:-1] &= ~breaks
    return np.flatnonzero(mask & ~joined[:-1]), np.flatnonzero(mask & ~joined[1:]) + 1


def last_position(mask: np.ndarray) -> np.ndarray:
    """For each row, the position of the latest True up to and including it; -1 before the first."""
    return np.maximum.accumulate(np.where(mask, np.arange(len(mask)), -1))


def held_s(
    mask: np.ndarray, interval_s: np.ndarray, breaks: np.ndarray | None = None
) -> np.ndarray:
    """For how many seconds the mask has been True without a break, at the end of each row."""
    total = np.cumsum(np.where(mask, interval_s, 0), dtype=np.int64)
    restart = ~mask if breaks is None else ~mask | breaks
    before = np.where(restart, total - np.where(mask, interval_s, 0), 0)
    return total - np.maximum.accumulate(before)


def run_sums(per_row: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The sum over each run, with missing values as zero."""
    if not len(first):
        return np.zeros(0)
    padded = np.zeros(len(per_row) + 1)
    padded[:-1] = per_row
    padded[np.isnan(padded)] = 0
    edges = np.empty(2 * len(first), dtype=np.intp)
    edges[::2] = first
    edges[1::2] = last
    return np.add.reduceat(padded, edges)[::2]


def day_start(time: pd.Timestamp, zone: str) -> pd.Timestamp:
    """When the day that holds ``time`` began in a zone, in UTC."""
    midnight = time.tz_convert(zone).tz_localize(None).normalize()
    return midnight.tz_localize(zone, ambiguous=True, nonexistent="shift_forward").tz_convert("UTC")
