"""Reads a SCADA export."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.fields import measured_in
from rimewatch.readers.columns import choose_columns, label, listed
from rimewatch.readers.containers import open_table
from rimewatch.readers.grid import fit_grid
from rimewatch.readers.headers import words_of
from rimewatch.readers.layout import stated
from rimewatch.readers.reading import Reading
from rimewatch.readers.rows import Rows
from rimewatch.readers.values import distinct_text
from rimewatch.settings.reading import InputSettings


def read_scada(path: Path, settings: InputSettings) -> Iterator[Reading]:
    """Read a CSV, XLSX or Parquet file, in parts that each hold whole turbines.

    Ranges, duplicate stamps and the presence of wind, power and temperature are not judged here.
    """
    table = open_table(path, settings)
    notes: list[str] = []
    chosen = choose_columns(table, settings.columns, notes)
    if not measured_in(chosen):
        raise InputError(
            f"{path}: no measured field was recognised among {listed(table.layout.headers)}. "
            "Name them, as in --column wind_speed_ms=HEADER --column power_kw=HEADER."
        )
    rows = Rows(table, chosen, notes)
    _read_turbines(rows, path.stem)
    rows.read_times(settings)
    unused = [at for at in range(len(table.layout.headers)) if at not in rows.used]
    if "turbine_id" not in chosen:
        _refuse_merged_turbines(rows, unused)
    interval_s = _place_on_grid(rows)
    if headers := [table.layout.headers[at] for at in unused if table.layout.headers[at]]:
        notes.append(f"Columns not used: {listed(headers)}.")
    yield rows.reading(interval_s)


def _read_turbines(rows: Rows, stem: str) -> None:
    if "turbine_id" not in rows.cells:
        rows.names = [stated(rows.table.layout, "turbine(?: name| id)?") or stem]
        rows.notes.append(f"There is no turbine column, so the turbine is {rows.names[0]!r}.")
        return
    text, places = distinct_text(rows.cells["turbine_id"])
    # Trimming may have made two spellings one.
    names, merged = distinct_text(text)
    rows.names, rows.turbines = names.to_pylist(), merged[places]
    if "" in rows.names:
        rows.leave_out(rows.turbines == rows.names.index(""), "turbine_id", "no turbine is named")
    if not rows.kept.any():
        raise InputError(
            f"{rows.table.source}: column {label(rows.table, rows.chosen['turbine_id'])!r} is "
            "empty. Fill it, or remove it so that the file's name names the turbine."
        )


def _refuse_merged_turbines(rows: Rows, unused: list[int]) -> None:
    """A turbine column under an unknown name would make a whole farm pass for one turbine."""
    stamps, distinct = pd.factorize(rows.times[rows.kept])
    if not unused or len(distinct) > 0.75 * len(stamps):
        return
    most = np.bincount(stamps).max()
    for position, cells in rows.table.load(unused).columns.items():
        names, places = distinct_text(cells)
        pairs = pd.unique(stamps * len(names) + places[rows.kept])
        if len(names) <= 2 * most and len(pairs) >= 0.95 * len(stamps):
            header = rows.table.layout.headers[position]
            raise InputError(
                f"{rows.table.source}: the stamps repeat, once for each value of {header!r}. If "
                "that column names the turbine, say so with --column turbine_id=HEADER; "
                "otherwise export one row per turbine and stamp."
            )


def _place_on_grid(rows: Rows) -> np.ndarray:
    kept = rows.kept.copy()
    grid = fit_grid(
        rows.table.source, rows.times[kept], rows.turbines[kept], rows.names, rows.notes
    )
    interval_s, stray = np.zeros(len(kept), "int64"), np.zeros(len(kept), bool)
    rows.times[kept], interval_s[kept], stray[kept] = grid
    if {"end", "ending"} & set(words_of(label(rows.table, rows.chosen["timestamp"]))):
        rows.times -= interval_s.astype("timedelta64[s]")
        rows.notes.append("Stamps mark the interval's end and were moved to its start.")
    rows.leave_out(stray, "timestamp", "the stamp lies between two intervals")
    return interval_s
