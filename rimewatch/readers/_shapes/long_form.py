"""A historian's export: a row for each time and tag, with its value."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from rimewatch._reading.reading import Reading
from rimewatch.fields import measured_in
from rimewatch.quality.checks import ESSENTIAL
from rimewatch.readers._cells import values
from rimewatch.readers._cells.quality import without_bad_values
from rimewatch.readers._cells.rows import Rows, positions_of
from rimewatch.readers._cells.units import states_a_unit
from rimewatch.readers._columns.meanings import meaning_of
from rimewatch.readers._columns.sample import Sample
from rimewatch.readers._columns.scores import CLEAR, header_score, is_named
from rimewatch.readers._formats import limits
from rimewatch.readers._formats.table import Cells, RawTable
from rimewatch.readers._time.grid import DEFAULT_INTERVAL_S, Grid, fit_grid
from rimewatch.settings.reading import InputSettings

_MOST_COLUMNS = 14


def from_long_form(
    table: RawTable, settings: InputSettings, named: Mapping[str, int], notes: list[str]
) -> RawTable:
    """With a column for each tag, if the table is of this shape. It is then held in memory."""
    headers = table.layout.headers
    times = positions_of(table, {"timestamp": named["timestamp"]})
    free = [at for at, header in enumerate(headers) if header and at not in times]
    if not 2 <= len(free) <= _MOST_COLUMNS or "wind_speed_ms" in named:
        return table
    sample = Sample(table, settings)
    sample.load(free)
    tag = _tag_column(sample, free)
    value = _value_column(sample, [at for at in free if at != tag])
    if tag is None or value is None:
        return table
    others = [at for at in free if at not in (tag, value)]
    units = [at for at in others if any(map(states_a_unit, set(sample.texts(at))))][:1]
    keys = times + [
        at
        for at in others
        if at == named.get("turbine_id")
        or (at not in units and header_score("turbine_id", headers[at]) >= 0.5)
    ]
    notes.append(f"Each name in {headers[tag]!r} was read as a column, from {headers[value]!r}.")
    table = without_bad_values(table, sample, [*keys, tag, *units], notes)
    loaded = table.load(sorted({*keys, tag, value, *units}))
    return _pivoted(table, loaded, keys, tag, value, units)


def _tag_column(sample: Sample, free: list[int]) -> int | None:
    """The one whose cells read as headers of wind, power or temperature, or is headed as tags."""
    for at in free:
        tags = list(dict.fromkeys(sample.texts(at)))[:500]
        is_text = np.isnan(sample.numbers(at)).all()
        are_units = all(len(tag) <= 4 and states_a_unit(tag) for tag in tags)
        are_signals = any(header_score(name, tag) >= CLEAR for tag in tags for name in ESSENTIAL)
        is_message = is_named(sample.table.layout.headers[at], "log_message")
        if is_text and are_signals and not are_units and not is_message:
            return at
    headers = sample.table.layout.headers
    if any(meaning_of(headers[at]).has("value") for at in free):
        return next((at for at in free if is_named(headers[at], "tag")), None)
    return None


def _value_column(sample: Sample, free: list[int]) -> int | None:
    meanings = {at: meaning_of(sample.table.layout.headers[at]) for at in free}
    plain = [at for at in free if meanings[at].senses.isdisjoint({"statistic", "name", "turbine"})]
    for found in (
        [at for at in plain if meanings[at].has("mean")],
        [at for at in plain if meanings[at].has("value")],
        [at for at in plain if np.isfinite(sample.numbers(at)).any()],
        [at for at in plain if (sample.numbers(at) % 1 > 0).any()],
    ):
        if len(found) == 1:
            return found[0]
    return None


def _pivoted(
    table: RawTable, loaded: Cells, keys: list[int], tag: int, value: int, units: list[int]
) -> RawTable:
    names, tags = values.distinct_text(loaded.columns[tag])
    remedy = "Export fewer signals."
    limits.require_within(
        table.source, "the number of tags", len(names), limits.MAX_COLUMNS, remedy
    )
    codes = pd.DataFrame({at: values.distinct_text(loaded.columns[at])[1] for at in keys})
    # A time that a tag has twice, as when the clocks go back, makes two rows.
    codes["pass"] = codes.assign(tag=tags).groupby([*keys, "tag"], sort=False).cumcount()
    row = codes.groupby(list(codes.columns), sort=False).ngroup().to_numpy()
    first = np.unique(row, return_index=True)[1]

    def column(at: int) -> pa.Array:
        if at < len(keys):
            return loaded.columns[keys[at]].take(first)
        source = np.full(len(first), -1)
        own = np.flatnonzero(tags == at - len(keys))
        source[row[own]] = own
        return loaded.columns[value].take(pa.array(source, mask=source < 0))

    def blocks(positions: Sequence[int]) -> Iterator[Cells]:
        yield Cells({at: column(at) for at in positions}, loaded.lines[first], loaded.broken)

    tag_units = [""] * len(names)
    for at in units:
        tag_units = values.as_text(
            loaded.columns[at].take(np.unique(tags, return_index=True)[1])
        ).to_pylist()
    layout = replace(
        table.layout,
        headers=[table.layout.headers[at] for at in keys] + names.to_pylist(),
        units=[table.layout.units[at] for at in keys] + tag_units,
    )
    return replace(table, layout=layout, blocks=blocks, sparse=True)


def sparse_grid(rows: Rows) -> Grid:
    """The grid of the kept rows. The tag of power sets the interval, and the others join it."""
    times = rows.times[rows.kept]
    turbines = rows.turbines[rows.kept]
    leader = next(
        (rows.cells[name] for name in ("power_kw", "wind_speed_ms") if name in rows.cells), None
    )
    leads = (
        np.ones(len(times), bool) if leader is None else values.mask(leader.is_valid())[rows.kept]
    )
    leads |= ~np.isin(turbines, turbines[leads])
    grid = fit_grid(rows.table.source, times[leads], turbines[leads], rows.names, rows.notes)
    of_turbine = np.zeros(len(rows.names), "int64")
    of_turbine[turbines[leads]] = grid.interval_s
    step = of_turbine[turbines] * 1_000_000
    micros = times.astype("int64")
    placed = ((micros + step // 10) // step * step).astype("datetime64[us]")
    placed[leads] = grid.times
    stray = np.zeros(len(times), bool)
    stray[leads] = grid.stray
    return Grid(placed, of_turbine[turbines], stray)


def merge_sparse_rows(reading: Reading) -> None:
    """One row for each interval. Faster rows are left to be averaged as any others are."""
    frame = reading.frame
    key = ["turbine_id", "timestamp"]
    if (frame["interval_s"] < DEFAULT_INTERVAL_S).any() or not frame.duplicated(key).any():
        return
    means = [f.name for f in measured_in(frame.columns) if f.type == "float" and f.unit != "°"]
    how = {name: "mean" if name in means else "first" for name in frame if name not in key}
    reading.frame = frame.groupby(key, sort=False).agg(how).reset_index()[frame.columns]
