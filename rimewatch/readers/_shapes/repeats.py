"""Rows that repeat a time and hold nothing, as in Greenbyte's yearly files."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rimewatch.quality.checks import ESSENTIAL
from rimewatch.readers._cells import values
from rimewatch.readers._cells.rows import Rows, positions_of
from rimewatch.readers._formats.table import Cells, RawTable

_EMPTY = ["", "NaN", "nan", "NA", "null"]
#: Fewer are left to the check for duplicates, which lists each.
_MANY = 100
NOTE = "Rows that repeat a time with no wind, power or temperature were passed over."


def _empty(columns: Sequence[pa.Array]) -> np.ndarray:
    empty = np.ones(len(columns[0]), bool)
    for cells in columns:
        if empty.any():
            blank = cells.is_null(nan_is_null=True)
            if values.is_text(cells):
                blank = pc.or_(blank, pc.is_in(cells, pa.array(_EMPTY, cells.type)))
            empty &= values.mask(blank)
    return empty


def without_empty_repeats(table: RawTable, chosen: Mapping[str, int]) -> RawTable:
    """Each time keeps one empty row at most, so that 80 repeats of a year are never in memory."""
    measured = [chosen[name] for name in ESSENTIAL if name in chosen]
    keys = positions_of(
        table, {k: at for k, at in chosen.items() if k in ("timestamp", "turbine_id")}
    )

    def blocks(positions: Sequence[int]) -> Iterator[Cells]:
        seen = np.zeros(0, np.uint64)
        for block in table.blocks(positions):
            if {*measured, *keys} <= {*positions}:
                rows = np.flatnonzero(_empty([block.columns[at] for at in measured]))
                if len(rows) >= _MANY:
                    key = _hashed([block.columns[at].take(rows) for at in keys])
                    again = pd.Index(key).duplicated() | np.isin(key, seen)
                    seen = np.union1d(seen, key)
                    kept = np.delete(np.arange(len(block.lines)), rows[again])
                    block = replace(block.take(kept), broken=block.broken)
            yield block

    return replace(table, blocks=blocks) if measured and not table.sparse else table


def _hashed(columns: list[pa.Array]) -> np.ndarray:
    frame = pd.DataFrame({at: cells.to_pandas() for at, cells in enumerate(columns)})
    return pd.util.hash_pandas_object(frame, index=False).to_numpy()


def drop_empty_twins(rows: Rows) -> None:
    """Leave out the empty rows of times that also have a row with values."""
    measured = [rows.cells[name] for name in ESSENTIAL if name in rows.cells]
    if not measured or rows.table.sparse or (empty := _empty(measured) & rows.kept).sum() < _MANY:
        return
    key = pd.MultiIndex.from_arrays([rows.turbines, rows.times])
    twins = empty & key.isin(key[rows.kept & ~empty])
    if twins.sum() >= _MANY:
        rows.kept &= ~twins
        rows.notes.append(NOTE)
