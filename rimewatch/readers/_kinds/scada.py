"""Reads a SCADA export."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch._reading.questions import Question
from rimewatch._reading.reading import OtherContent, Reading
from rimewatch.errors import InputError
from rimewatch.fields import measured_in
from rimewatch.fields._catalogue.inputs import MOISTURE
from rimewatch.readers._cells import values
from rimewatch.readers._cells.marks import blank_zero_gaps
from rimewatch.readers._cells.on_change import hold_unchanged
from rimewatch.readers._cells.plausibility import require_plausible_units
from rimewatch.readers._cells.rows import Rows, positions_of
from rimewatch.readers._columns.columns import (
    label,
    mapping_of,
    marks_the_end,
    unused_note,
)
from rimewatch.readers._columns.known import Known
from rimewatch.readers._formats import limits
from rimewatch.readers._formats.containers import read_tables
from rimewatch.readers._formats.parts import PART_ROWS, in_parts
from rimewatch.readers._formats.table import RawTable
from rimewatch.readers._kinds.choosing import Plan, plan_scada
from rimewatch.readers._shapes.long_form import merge_sparse_rows, sparse_grid
from rimewatch.readers._shapes.repeats import drop_empty_twins, without_empty_repeats
from rimewatch.readers._shapes.turbine_column import column_that_parts_stamps, unite_spellings
from rimewatch.readers._shapes.turbines import read_turbines, turbine_of_file
from rimewatch.readers._time.averaging import average_fast_rows
from rimewatch.readers._time.grid import far_from_the_rest, fit_grid
from rimewatch.settings.reading import InputSettings


class _TurbineColumnFound(Exception):
    """The table must be read again, with this column as the turbine."""


def read_scada(
    path: Path, settings: InputSettings, known: Known | None = None
) -> Iterator[Reading]:
    """Read a text file, workbook, Parquet file or archive of them, in parts that fit in memory.

    Ranges, duplicate stamps and the presence of wind, power and temperature are not judged here.
    ``known`` has what earlier files showed, and learns from this one.
    """
    read = partial(_read_table, settings=settings, known=known or Known())
    return read_tables(path, settings, read, _name_sheets)


def _read_table(table: RawTable, settings: InputSettings, known: Known) -> Iterator[Reading]:
    plan = plan_scada(table, settings, known)
    try:
        try:
            yield from _read_parts(plan, known)
        except _TurbineColumnFound as found:
            plan.chosen["turbine_id"] = at = found.args[0]
            header = plan.table.layout.headers[at]
            plan.notes.append(f"{header!r} was taken as the turbine: it makes the stamps unique.")
            yield from _read_parts(plan, known)
    except OtherContent:
        raise
    except InputError as error:
        question = error if isinstance(error, Question) else Question(str(error))
        question.mapping = mapping_of(plan.table, plan.chosen)
        raise question from None
    known.units |= plan.inferred_units
    known.add_mapping(mapping_of(plan.table, plan.chosen))


def _read_parts(plan: Plan, known: Known) -> Iterator[Reading]:
    chosen = plan.chosen
    settings = plan.settings
    table = without_empty_repeats(plan.table, chosen)
    positions = positions_of(table, chosen)
    spans: dict[str, list[tuple[pd.Timestamp, pd.Timestamp]]] = {}
    with in_parts(table, positions, chosen["timestamp"], chosen.get("turbine_id")) as parts:
        if parts.sample:
            settings = Rows(table, chosen, parts.sample, settings, []).settled()
        for cells in parts.cells:
            rows = Rows(table, chosen, cells, settings, list(plan.notes))
            reading = _read_part(rows, known, is_first=not spans)
            reading.candidates = plan.candidates
            reading.inferred_units = plan.inferred_units
            if parts.sample:
                _require_order(table.source, reading.frame, spans)
            yield reading


def _read_part(rows: Rows, known: Known, is_first: bool) -> Reading:
    table, settings = rows.table, rows.settings
    if "turbine_id" in rows.chosen:
        _read_turbines(rows)
    else:
        name, rows.sheet = turbine_of_file(table, settings)
        rows.names = [name]
    rows.read_times()
    drop_empty_twins(rows)
    unused = [at for at in range(len(table.layout.headers)) if at not in rows.used]
    is_open = "turbine_id" not in rows.chosen and is_first
    if is_open and (at := column_that_parts_stamps(rows, unused)) is not None:
        raise _TurbineColumnFound(at)
    unite_spellings(rows, known)
    if "turbine_id" not in rows.chosen:
        rows.notes.append(_named_note(rows.names[0]))
    interval_s = _place_on_grid(rows)
    rows.notes += unused_note(table, rows.used)
    reading = rows.reading(interval_s)
    stored = {
        name: values.mask(cells.is_valid())[rows.kept]
        for name, cells in rows.cells.items()
        if table.sparse
    }
    hold_unchanged(reading, stored, settings.stored)
    if table.sparse:
        merge_sparse_rows(reading)
    blank_zero_gaps(reading)
    reading = average_fast_rows(reading)
    require_plausible_units(table.source, reading, settings.units)
    return reading


def _named_note(name: str) -> str:
    return f"There is no turbine column, so the turbine is {name!r}."


def _read_turbines(rows: Rows) -> None:
    rows.names, rows.turbines = read_turbines(rows.table.source, rows.cells["turbine_id"])
    if "" in rows.names:
        rows.leave_out(rows.turbines == rows.names.index(""), "turbine_id", "no turbine is named")
    if not rows.kept.any():
        raise InputError(
            f"{rows.table.source}: column {label(rows.table, rows.chosen['turbine_id'])!r} is "
            "empty. Fill it, or remove it so that the file's name names the turbine."
        )


def _place_on_grid(rows: Rows) -> np.ndarray:
    source = rows.table.source
    rows.leave_out(
        far_from_the_rest(rows.times, rows.kept), "timestamp", "over a year from all other rows"
    )
    kept = rows.kept.copy()
    years = np.ptp(rows.times[kept]) / np.timedelta64(8766, "h")
    limits.require_within(
        source, "the time span in years", years, limits.MAX_SPAN_YEARS, "Check the dates."
    )
    if rows.table.sparse:
        grid = sparse_grid(rows)
    else:
        grid = fit_grid(source, rows.times[kept], rows.turbines[kept], rows.names, rows.notes)
    interval_s, stray = np.zeros(len(kept), "int64"), np.zeros(len(kept), bool)
    rows.times[kept], interval_s[kept], stray[kept] = grid
    header = label(rows.table, rows.chosen["timestamp"])
    if (rows.settings.stamps or ("end" if marks_the_end(header) else "start")) == "end":
        rows.times -= interval_s.astype("timedelta64[s]")
        rows.notes.append("Stamps mark the interval's end and were moved to its start.")
    rows.leave_out(stray, "timestamp", "the stamp lies between two intervals")
    return interval_s


def _require_order(
    source: str, frame: pd.DataFrame, spans: dict[str, list[tuple[pd.Timestamp, pd.Timestamp]]]
) -> None:
    """Parts are judged one by one, so two that cover the same time would hide each other's rows."""
    for turbine_id, stamps in frame.groupby("turbine_id")["timestamp"]:
        earlier = spans.setdefault(turbine_id, [])
        if sum(stamps.between(*span).mean() for span in earlier) > 0.2:
            raise InputError(
                f"{source}: turbine {turbine_id!r} has over {PART_ROWS:,} rows, and they go back "
                "and forth in time. Sort them, or name the turbine column with --column "
                "turbine_id=HEADER."
            )
        earlier.append((stamps.min(), stamps.max()))


def _name_sheets(readings: list[Reading]) -> list[Reading]:
    """Sheets are one turbine's periods or channels, unless they hold the same at the same time."""
    unnamed = [reading for reading in readings if reading.sheet]
    if any(_clash(one.frame, other.frame) for one, other in combinations(unnamed, 2)):
        for reading in unnamed:
            reading.notes.remove(_named_note(reading.frame["turbine_id"].iloc[0]))
            reading.notes.append("Each sheet was read as the turbine of its name.")
            reading.frame["turbine_id"] = reading.unreadable["turbine_id"] = reading.sheet
    return readings


def _clash(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    shared = one.columns.intersection(other.columns).difference(MOISTURE)
    names = [field.name for field in measured_in(shared)]
    both = one.merge(other.drop_duplicates("timestamp"), on="timestamp")
    if len(both) < 0.2 * min(len(one), len(other)):
        return False
    return any(not both[f"{name}_x"].equals(both[f"{name}_y"]) for name in names)
