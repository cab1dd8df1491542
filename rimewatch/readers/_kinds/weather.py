"""Reads the air and the wind from a weather station's, a mast's or a reanalysis file."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from rimewatch._reading.questions import Question, column_question
from rimewatch._reading.reading import OtherContent, Reading, as_one
from rimewatch.errors import InputError
from rimewatch.fields import field_named, measured_in
from rimewatch.fields._catalogue.inputs import MOISTURE
from rimewatch.fields._frames.contracts import WEATHER
from rimewatch.readers._cells.inferred_units import infer_units
from rimewatch.readers._cells.plausibility import require_plausible_units
from rimewatch.readers._cells.ranges import set_aside_impossible
from rimewatch.readers._cells.rows import Rows, positions_of
from rimewatch.readers._columns.columns import (
    columns_by_name,
    listed,
    mapping_of,
    no_time_column,
    unused_note,
)
from rimewatch.readers._columns.headers import BRACKETS
from rimewatch.readers._columns.known import Known
from rimewatch.readers._columns.meanings import meaning_of
from rimewatch.readers._columns.optional import without_doubtful
from rimewatch.readers._columns.recognition import Choice, recognise
from rimewatch.readers._columns.sample import Sample
from rimewatch.readers._columns.weather_wind import choose_wind, height_m
from rimewatch.readers._formats.containers import read_tables
from rimewatch.readers._formats.table import RawTable
from rimewatch.readers._kinds.publishers import (
    Publisher,
    as_published,
    published_date_order,
    publisher_of,
    with_its_conventions,
)
from rimewatch.readers._shapes.long_form import from_long_form
from rimewatch.readers._shapes.plain import with_good_values, with_time
from rimewatch.readers._time.own_order import own_date_order
from rimewatch.settings.reading import InputSettings

_FIELDS = ("timestamp", "temperature_c", *MOISTURE)
_OPTIONAL = ("wind_speed_ms", *MOISTURE)
_REANALYSIS_STEP = pd.Timedelta(hours=1)
_COARSEST_STEP = pd.Timedelta(hours=18)
_TELLING_STEPS = 3
_STUCK_ROWS = 5
_STILL_SHARE = 0.003
_REPEATED_SHARE = 0.4
_NAME_IT = "Head it 'temperature_c', or name it with --column temperature_c=HEADER."


def read_weather(path: Path, settings: InputSettings) -> Reading:
    """Read ``timestamp``, ``line`` and those columns of ``WEATHER`` that the file has.

    ``settings.columns`` describes the SCADA files, so it counts only for a header found here.
    """
    units = {name: unit for name, unit in settings.units.items() if name in MOISTURE}
    if "weather" in settings.units:
        units["temperature_c"] = settings.units["weather"]
    own = settings.model_copy(update={"units": units})

    def read(table: RawTable) -> Iterator[Reading]:
        notes: list[str] = []
        publisher = publisher_of(table)
        table, chosen = choose_weather_columns(table, own, notes)
        inferred = infer_units(Sample(table, own), chosen, Known())
        order = published_date_order(table) or own_date_order(table, chosen["timestamp"], own)
        settled = own.model_copy(update={"units": inferred | units, "date_order": order})
        chosen = without_doubtful(table, chosen, _OPTIONAL, settled, notes)
        if len(chosen) == 1:
            raise OtherContent(
                f"{table.source}: no air temperature among {listed(table.layout.headers)}. "
                f"{_NAME_IT}"
            )
        try:
            loaded = table.load(positions_of(table, chosen))
            rows = Rows(table, chosen, loaded, settled, notes, _OPTIONAL)
            rows.read_times()
            reading = rows.reading()
        except InputError as error:
            if "temperature_c" in chosen or isinstance(error, Question):
                raise
            raise OtherContent(str(error)) from None
        require_plausible_units(table.source, reading, settled.units)
        _check_times(table.source, reading)
        with_its_conventions(reading.frame, publisher, reading.notes)
        set_aside_impossible(reading, _OPTIONAL)
        if "wind_speed_ms" in chosen:
            _name_wind(reading, settings.wind, publisher)
        reading.notes += unused_note(table, rows.used)
        yield reading

    return as_one(list(read_tables(path, own, read)))


def choose_weather_columns(
    table: RawTable, settings: InputSettings, notes: list[str]
) -> tuple[RawTable, dict[str, int]]:
    table, named = as_published(table, settings, notes)
    headers = table.layout.headers
    named |= {
        name: text
        for name, text in settings.columns.items()
        if name in (*_FIELDS, "wind_speed_ms")
        and (text in headers or (not text and name in MOISTURE))
    }
    wind_header = named.pop("wind_speed_ms", None)
    shaped = with_time(table, settings.model_copy(update={"columns": named}), notes)
    table = shaped.table
    if shaped.times:
        raise column_question(table.source, "the time is open.", {"timestamp": shaped.times}, {})
    if not shaped.has_time:
        raise OtherContent(f"{table.source}: {no_time_column(table)}")
    timed = columns_by_name(table, shaped.settings.columns, [], only=["timestamp"]).chosen
    shaped.table = from_long_form(table, shaped.settings, timed, notes)
    # Each weather service has codes of its own, so only words are taken for flags.
    table = with_good_values(shaped, notes, by_codes=False).table
    choice = recognise(table, shaped.settings, notes, only=_FIELDS)
    chosen = choice.chosen
    if "temperature_c" not in chosen:
        _choose_thermometer(table, choice, notes)
    wind = None if wind_header == "" else choose_wind(table, wind_header, chosen.values(), notes)
    if wind is not None:
        chosen["wind_speed_ms"] = wind
    return table, chosen


def _choose_thermometer(table: RawTable, choice: Choice, notes: list[str]) -> None:
    """In a weather file any plain temperature is the air's. Of a mast's, the highest is read."""
    # One with a word that we do not know may be the sea's, unless its daily course has shown it.
    offered = [
        one.header
        for one in choice.open.get("temperature_c", [])
        if not meaning_of(BRACKETS.sub("", one.header)).unknown or height_m(one.header)
    ]
    heights = {text: height_m(text) or 0 for text in offered}
    best = [text for text in offered if heights[text] == max(heights.values())]
    if len(best) > 1:
        mapping = mapping_of(table, choice.chosen)
        raise column_question(table.source, "the temperature is open.", choice.open, mapping)
    if best:
        choice.chosen["temperature_c"] = table.layout.headers.index(best[0])
    else:
        notes.append(f"No air temperature was recognised. If there is one: {_NAME_IT}")


def _check_times(source: str, reading: Reading) -> None:
    stamps = reading.frame["timestamp"]
    steps = stamps.drop_duplicates().sort_values().diff().dropna()
    is_coarse = len(steps) >= _TELLING_STEPS and steps.median() > _COARSEST_STEP
    if is_coarse and "temperature_c" in reading.frame:
        raise InputError(
            f"{source}: this is daily data, or coarser. A day's mean hides its frost, and the loss "
            "would come out too low. Export hourly readings."
        )
    names = [field.name for field in measured_in(reading.frame.columns)]
    distinct = reading.frame.drop_duplicates(["timestamp", *names])
    if len(steps) >= _TELLING_STEPS and distinct["timestamp"].duplicated().mean() > _REPEATED_SHARE:
        how = {"line": "min"} | dict.fromkeys(names, "median")
        reading.frame = distinct.groupby("timestamp").agg(how).reset_index()
        reading.notes.append(
            "Most times have several rows, as from several stations or grid points. Their median "
            "was taken; export the nearest one alone to use that."
        )


def _name_wind(reading: Reading, setting: str | None, publisher: Publisher) -> None:
    """An anemometer can ice, and a model cannot."""
    wind_ms = reading.frame["wind_speed_ms"].dropna()
    step = reading.frame["timestamp"].drop_duplicates().sort_values().diff().median()
    is_stuck = (wind_ms.diff() == 0).rolling(_STUCK_ROWS).sum() == _STUCK_ROWS
    kind, why = next(
        (kind, why)
        for kind, why, holds in (
            (setting, "as set", setting),
            (publisher.wind, f"the file is of {publisher.name}", publisher.wind),
            ("mast", "the rows are under an hour apart", step < _REANALYSIS_STEP),
            ("mast", "it stands still at times", (is_stuck | (wind_ms == 0)).mean() > _STILL_SHARE),
            ("reanalysis", "the rows are an hour or more apart", True),
        )
        if holds
    )
    reading.frame = reading.frame.rename(columns={"wind_speed_ms": f"{kind}_wind_ms"})
    words = "a mast's wind" if kind == "mast" else "reanalysis wind"
    why = why if setting else f"because {why}"
    reading.notes.append(f"{reading.mapping['wind_speed_ms']!r} was read as {words}, {why}.")


def usable_weather(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Weather readings as ``WEATHER`` has them, and the rows with an impossible temperature.

    They are sorted and one per time. In each column, the last reading of a time wins.
    """
    spec = field_named("temperature_c")
    names = list(WEATHER.optional)
    read = frame.assign(**{name: float("nan") for name in names if name not in frame})
    impossible = (read["temperature_c"] < spec.low) | (read["temperature_c"] > spec.high)
    possible = read.assign(temperature_c=read["temperature_c"].mask(impossible.to_numpy()))
    kept = possible.groupby("timestamp")[names].last().dropna(how="all")
    return kept.reset_index(), read[impossible.to_numpy()]
