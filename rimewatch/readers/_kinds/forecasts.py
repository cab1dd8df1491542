"""Reads weather forecasts: wind and temperature by valid time, each with its issue time."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch._reading.reading import OtherContent, Reading, as_one
from rimewatch.fields._catalogue.inputs import MOISTURE
from rimewatch.operating_state._logs.logbook import EVERY_TURBINE
from rimewatch.readers._cells.plausibility import require_plausible_units
from rimewatch.readers._cells.ranges import set_aside_impossible
from rimewatch.readers._cells.rows import Rows, positions_of
from rimewatch.readers._columns.columns import choose_columns, listed, mapping_of
from rimewatch.readers._columns.optional import without_doubtful
from rimewatch.readers._columns.recognition import recognise
from rimewatch.readers._columns.scores import is_named
from rimewatch.readers._columns.weather_wind import choose_wind
from rimewatch.readers._formats.containers import read_tables
from rimewatch.readers._formats.table import RawTable
from rimewatch.readers._kinds.publishers import publisher_of, with_its_conventions
from rimewatch.readers._kinds.weather import choose_weather_columns
from rimewatch.readers._shapes.turbines import read_turbines
from rimewatch.settings.reading import InputSettings

_FIELDS = ("timestamp", "turbine_id", "wind_speed_ms", "temperature_c", "power_kw", *MOISTURE)
STAMP_IN_NAME = re.compile(r"(?<!\d)\d{4}-?\d\d-?\d\dT\d\d:?\d\d(:?\d\d)?Z")


def read_forecasts(path: Path, settings: InputSettings) -> Reading:
    """``issued_utc``, ``timestamp``, wind, temperature and any power and moisture. With no
    turbine, it is for all. With no issue time, the file's name must give it."""
    own = settings.model_copy(update={"units": {}, "columns": {}})

    def read(table: RawTable) -> Iterator[Reading]:
        notes: list[str] = []
        publisher = publisher_of(table)
        table, chosen, issued_at = _choose_columns(table, own, notes)
        positions = {*positions_of(table, chosen), *([] if issued_at is None else [issued_at])}
        loaded = table.load(sorted(positions))
        rows = Rows(table, chosen, loaded, own, notes)
        rows.names = [EVERY_TURBINE]
        if "turbine_id" in chosen:
            names, rows.turbines = read_turbines(table.source, rows.cells["turbine_id"])
            rows.names = [name or EVERY_TURBINE for name in names]
        # A time in the repeated hour gets its later reading: too late is the safe side.
        rows.read_times(later=True)
        if issued_at is None:
            issue_times = np.full(len(rows.lines), _issue_in_name(path, table.source, notes))
        else:
            issues = Rows(table, {"timestamp": issued_at}, loaded, own, notes)
            issues.read_times(later=True)
            issue_times = issues.times
        rows.leave_out(np.isnat(issue_times), "timestamp", "the issue time cannot be read")
        reading = rows.reading(np.full(len(rows.lines), 3600))
        require_plausible_units(table.source, reading, ())
        issued = pd.DatetimeIndex(issue_times[rows.kept], tz="UTC")
        reading.frame = reading.frame.assign(issued_utc=issued).drop(columns="interval_s")
        if issued_at is None:
            with_its_conventions(reading.frame, publisher, reading.notes)
        set_aside_impossible(reading, _FIELDS)
        yield reading

    return as_one(list(read_tables(path, own, read)))


def _choose_columns(
    table: RawTable, settings: InputSettings, notes: list[str]
) -> tuple[RawTable, dict[str, int], int | None]:
    """The table, its fields' positions, and that of the issue time if it has one."""
    headers = table.layout.headers
    issued_at = next((at for at, text in enumerate(headers) if is_named(text, "issued")), None)
    if issued_at is None:
        table, chosen = choose_weather_columns(table, settings, notes)
    else:
        chosen = choose_columns(table, {}, notes, only=_FIELDS)
        free = "wind_speed_ms" not in chosen
        if free and (wind := choose_wind(table, None, chosen.values(), notes)) is not None:
            chosen["wind_speed_ms"] = wind
        if "temperature_c" not in chosen:
            settled = settings.model_copy(update={"columns": mapping_of(table, chosen)})
            chosen = recognise(table, settled, notes, only=["temperature_c"]).chosen
    if not chosen.keys() >= {"wind_speed_ms", "temperature_c"}:
        raise OtherContent(
            f"{table.source}: a forecast needs the columns issued_utc, timestamp, "
            f"wind_speed_ms and temperature_c, and this has {listed(headers)}. Rename them."
        )
    return table, without_doubtful(table, chosen, MOISTURE, settings, notes), issued_at


def _issue_in_name(path: Path, source: str, notes: list[str]) -> np.datetime64:
    """A file's own date changes when it is copied, and would let an outlook see the future."""
    stamp = STAMP_IN_NAME.search(path.name)
    issued = pd.to_datetime(stamp[0] if stamp else "", utc=True, errors="coerce")
    if pd.isna(issued):
        raise OtherContent(
            f"{source}: a forecast needs its issue time. Add a column issued_utc, or put the UTC "
            "time at which it was fetched into its name, as in forecast-20260115T1200Z.json."
        )
    notes.append(f"By its name, it was issued at {issued:%Y-%m-%d %H:%M} UTC.")
    return np.datetime64(issued.tz_localize(None), "us")
