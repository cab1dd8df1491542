"""Reads status and event logs, icing labels and exclusions: entries that last for a time."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from rimewatch._reading.reading import (
    UNREADABLE_COLUMNS,
    OtherContent,
    Reading,
    all_unreadable,
    as_one,
)
from rimewatch.errors import InputError
from rimewatch.fields import REQUIRED
from rimewatch.operating_state._logs.logbook import EVERY_TURBINE, TEXTS
from rimewatch.readers._cells import values
from rimewatch.readers._columns.columns import label, listed, recognisable, unused_note
from rimewatch.readers._columns.headers import words_of
from rimewatch.readers._columns.known import Known
from rimewatch.readers._columns.log_columns import choose_log_columns
from rimewatch.readers._columns.sample import Sample
from rimewatch.readers._columns.scores import time_name
from rimewatch.readers._columns.vocabulary import CELLS, NAMES
from rimewatch.readers._formats.containers import read_tables
from rimewatch.readers._formats.table import RawTable
from rimewatch.readers._shapes.turbines import read_turbines, stated_turbine, turbine_of_file
from rimewatch.readers._time.stamps import join_date_and_clock, parse_stamps
from rimewatch.readers._time.zones import choose_zone, entries_to_utc
from rimewatch.settings.reading import InputSettings

_CLOCK_OF_DATE = {"startdate": "starttime", "enddate": "endtime"}
_DURATION_UNITS = {"s": "s sec secs seconds", "min": "min mins minutes", "h": "h hr hrs hours"}


def read_log(
    path: Path, settings: InputSettings, inbox: str = "events", known: Known | None = None
) -> Reading:
    """Read the columns of ``logbook.ENTRY_COLUMNS``. ``inbox`` is events, labels or exclusions."""
    read = partial(_read, settings=settings, inbox=inbox, known=known or Known())
    return as_one(list(read_tables(path, settings, read)))


def _read(table: RawTable, settings: InputSettings, inbox: str, known: Known) -> Iterator[Reading]:
    chosen = _choose(table, settings, inbox, known)
    notes = list(table.notes)
    clocks = {
        name: _clock_column(table, chosen[name]) for name in ("start", "end") if name in chosen
    }
    used = {*chosen.values(), *(at for pair in clocks.values() for at in pair)}
    loaded = table.load(sorted(used))
    cells = {name: loaded.columns[at] for name, at in chosen.items()}
    for name, pair in clocks.items():
        if pair and (joined := join_date_and_clock(*(loaded.columns[at] for at in pair))):
            cells[name] = joined
    texts = {
        name: pd.Series(values.parse_codes(column), dtype="str") for name, column in cells.items()
    }
    start, end = _times(table, chosen, cells, settings, notes)
    if "end" not in chosen and "duration" in chosen:
        end = start + _durations(table, chosen["duration"], texts["duration"])
    frame = pd.DataFrame(
        {
            **_turbines(table, cells.get("turbine"), settings, inbox),
            "inbox": inbox,
            "line": loaded.lines,
            "start_utc": pd.DatetimeIndex(start, tz="UTC").as_unit("us"),
            "end_utc": pd.DatetimeIndex(end, tz="UTC").as_unit("us"),
            "until_next": "end" not in chosen and "duration" not in chosen,
            **{
                column: texts.get(name, pd.Series(index=range(len(start)), dtype="str"))
                for name, column in TEXTS.items()
            },
        }
    )
    filled = pd.DataFrame(texts).notna().any(axis=1)
    closing = texts.get("end", texts.get("duration", pd.Series("", frame.index))).fillna("")
    faults = {
        "the start is not a date and time": (frame["start_utc"].isna(), texts["start"]),
        "the end cannot be read": (
            frame["end_utc"].isna() & ~closing.str.lower().isin(["", *CELLS["open"]]),
            closing,
        ),
        "the entry ends before it starts": (frame["end_utc"] < frame["start_utc"], closing),
        "no turbine is named": (frame["turbine_id"] == "", texts["start"]),
    }
    held = [pd.DataFrame(loaded.broken, columns=["line", "value", "reason"])]
    for reason, (bad, text) in faults.items():
        held.append(
            frame.assign(value=text, reason=reason, timestamp=frame["start_utc"])[bad & filled]
        )
        filled &= ~bad
    unreadable = all_unreadable(held).reindex(columns=UNREADABLE_COLUMNS)
    if len(unreadable) and not filled.any():
        first = unreadable.iloc[0]
        raise InputError(
            f"{table.source}, line {first['line']}: {first['reason']} ({first['value']!r}), and no "
            "entry can be read. Export stamps such as 2024-01-31 13:50."
        )
    mapping = {f"log_{name}": table.layout.headers[at] for name, at in chosen.items()}
    names = frame["turbine_id"].unique()
    frame = frame[filled].replace({"turbine_id": {name: known.renamed(name) for name in names}})
    if "switch" in chosen:
        frame = _paired(frame, texts["switch"][filled], notes)
    notes += unused_note(table, used)
    yield Reading(
        frame.reset_index(drop=True), mapping, notes, unreadable.assign(field="timestamp")
    )


def _paired(frame: pd.DataFrame, switch: pd.Series, notes: list[str]) -> pd.DataFrame:
    """Each row of "on" lasts until the next "off" of the same turbine, code and message."""
    rows = frame.assign(is_on=switch.str.lower().isin(CELLS["on"])).sort_values(
        "start_utc", kind="stable"
    )
    same = [rows[name].fillna("") for name in ("turbine_id", "code", "message")]
    offs = rows["start_utc"].mask(rows["is_on"])
    rows = rows.assign(end_utc=offs.groupby(same).bfill(), until_next=False)
    notes.append("Rows of on and off were paired into entries.")
    return rows[rows["is_on"]].drop(columns="is_on").sort_index()


def _choose(table: RawTable, settings: InputSettings, inbox: str, known: Known) -> dict[str, int]:
    headers = table.layout.headers
    if all(recognisable(table, name) for name in REQUIRED) and inbox != "labels":
        raise OtherContent(f"{table.source}: this is SCADA data, not a log. Give it as a FILE.")
    chosen = choose_log_columns(Sample(table, settings), known, has_switch=inbox == "events")
    needed = {
        "start": "start" in chosen,
        "message": inbox != "events" or not chosen.keys().isdisjoint(TEXTS),
        "end": not chosen.keys().isdisjoint(
            {"end", "duration", *(TEXTS if inbox != "exclusions" else ())}
        ),
    }
    for name in (name for name, there in needed.items() if not there):
        hint = " For icing labels use --labels, and for exclusions --exclusions." * (
            name == "message"
        )
        raise OtherContent(
            f"{table.source}: no column for an entry's {name} among {listed(headers)}. "
            f"Name it with --column log_{name}=HEADER.{hint}"
        )
    return chosen


def _clock_column(table: RawTable, position: int) -> tuple[int, ...]:
    """The date's and the clock's column, if this is one of such a pair."""
    names = [time_name(header) for header in table.layout.headers]
    for date, clock in (*_CLOCK_OF_DATE.items(), *product(NAMES["date"], NAMES["clock"])):
        if names[position] in (date, clock) and date in names and clock in names:
            return names.index(date), names.index(clock)
    return ()


def _times(
    table: RawTable,
    chosen: dict[str, int],
    cells: dict[str, pa.Array],
    settings: InputSettings,
    notes: list[str],
) -> tuple[np.ndarray, np.ndarray]:
    """Starts and ends are read together, so that either can show the order of day and month."""
    header, count = label(table, chosen["start"]), len(cells["start"])
    place = f"{table.source}, column {header!r}"
    both = [cells["start"], cells.get("end", pa.nulls(count, cells["start"].type))]
    if both[0].type != both[1].type:
        both = [values.as_text(column) for column in both]
    stamps = parse_stamps(place, pa.concat_arrays(both), settings.date_order, notes)
    times, naive = stamps.times, ~stamps.zoned & ~np.isnat(stamps.times)
    if naive.any():
        zone = choose_zone(
            place, stamps.zone_name or header, table.layout, settings.timezone, notes
        )
        times[naive] = entries_to_utc(times, np.arange(2 * count) < count, zone)[naive]
    return times[:count], times[count:]


def _durations(table: RawTable, position: int, texts: pd.Series) -> np.ndarray:
    clock = texts.str.extract(r"^(\d+):(\d\d)(?::(\d\d))?").astype(float)
    seconds = clock[0] * 3600 + clock[1] * 60 + clock[2].fillna(0)
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    if numbers.notna().any():
        header = label(table, position)
        units = [
            u for u, words in _DURATION_UNITS.items() if set(words.split()) & set(words_of(header))
        ]
        if not units:
            raise InputError(
                f"{table.source}: column {header!r} has no unit. Add [s], [min] or [h]."
            )
        seconds = seconds.fillna(numbers * pd.Timedelta(1, units[0]).total_seconds())
    return pd.to_timedelta(seconds.where(seconds.abs() < 1e9), "s").to_numpy()


def _turbines(
    table: RawTable, cells: pa.Array | None, settings: InputSettings, inbox: str
) -> dict[str, object]:
    if cells is not None:
        names, places = read_turbines(table.source, cells)
        every = {"*", "all", *([""] if inbox == "exclusions" else [])}
        names = [EVERY_TURBINE if name.lower() in every else name for name in names]
        return {
            "turbine_id": pd.array(np.array(names, object)[places], "str"),
            "named_by_file": False,
        }
    if stated_turbine(table):
        return {"turbine_id": stated_turbine(table), "named_by_file": False}
    return {"turbine_id": turbine_of_file(table, settings)[0], "named_by_file": True}
