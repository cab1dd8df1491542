"""Read stretches of many turbines with one query, which costs more than a few days' rows do."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from rimewatch.fields import field_named
from rimewatch.fields._frames.columns import Columns
from warehouse._db.store import Warehouse, frame_of

#: A turbine, the start of a stretch, and the time just after it.
Stretch = tuple[str, pd.Timestamp, pd.Timestamp]
#: The types that ``Columns`` hold as something else.
_STORED_TYPES = {"text": pa.string(), "bool": pa.bool_()}


def read_stretches(
    warehouse: Warehouse, table: str, columns: str, stretches: Sequence[Stretch]
) -> list[Columns]:
    """The rows of each stretch, in order of time. ``table`` and ``columns`` are SQL."""
    if not stretches:
        return []
    wanted = pd.DataFrame(stretches, columns=["wanted_id", "since", "until"])
    with warehouse.offering(wanted.assign(place=range(len(wanted)))):
        # The outer bounds let DuckDB skip most blocks.
        found = warehouse.columns(
            f"SELECT offered.place, {columns} FROM {table} AS own "
            "JOIN offered ON turbine_id = wanted_id AND timestamp >= since AND timestamp < until "
            "WHERE timestamp >= $start AND timestamp < $end AND turbine_id BETWEEN $low AND $high",
            start=wanted["since"].min(),
            end=wanted["until"].max(),
            low=wanted["wanted_id"].min(),
            high=wanted["wanted_id"].max(),
        )
    # Rows are nearly always stored in order, and ORDER BY would double the cost of reading.
    by_place = np.argsort(found["place"], kind="stable")
    edges = np.searchsorted(found["place"][by_place], np.arange(len(wanted) + 1))
    rows = found.filter(name for name in found.columns if name != "place")
    parts = []
    for first, last in pairwise(edges):
        own = by_place[first:last]
        parts.append(rows[own[np.argsort(rows["timestamp"][own], kind="stable")]])
    return parts


def stored_frame(rows: Columns) -> pd.DataFrame:
    """A stretch's rows as ``Warehouse.frame`` would give them."""
    arrays = {}
    for name in rows.columns:
        array = pa.array(rows[name], from_pandas=True)
        arrays[name] = array.cast(_STORED_TYPES.get(field_named(name).type, array.type))
    return frame_of(pa.table(arrays))
