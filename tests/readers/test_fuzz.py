"""Any input gives a reading or a refusal. RIMEWATCH_FUZZ=5000 searches further, with new seeds."""

import io
import os
from contextlib import suppress

import numpy as np
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter

from rimewatch import InputError
from rimewatch.readers import read_log, read_scada, read_weather
from rimewatch.readers._columns.known import Known
from rimewatch.readers._kinds.forecasts import read_forecasts
from rimewatch.readers._kinds.prices import read_prices
from rimewatch.recordings.read import read_recordings
from rimewatch.settings.reading import InputSettings
from rimewatch.settings.recordings import RecordingSettings

FURTHER = int(os.environ.get("RIMEWATCH_FUZZ", 0))
fuzzing = settings(
    max_examples=FURTHER or 25, derandomize=not FURTHER, suppress_health_check=list(HealthCheck)
)
GIVEN = InputSettings(timezone="Europe/Oslo")
READERS = {
    "scada": lambda path: next(read_scada(path, GIVEN, Known())),
    "weather": lambda path: read_weather(path, GIVEN),
    "log": lambda path: read_log(path, GIVEN, "events", Known()),
    "prices": lambda path: read_prices(path, GIVEN, "EUR"),
    "forecasts": lambda path: read_forecasts(path, GIVEN),
}
#: A reader, a header, and a row in which {t} is a time and {n} a small number.
SHAPES = [
    ("scada", "Turbine,Time,Wind (m/s),Power (kW),Temp (°C),Quality", "A,{t},{n},{n}00,-{n},Good"),
    ("scada", "Time,Tag,Value", "{t},wind_speed,{n}\n{t},power,{n}00\n{t},temperature,{n}"),
    ("weather", "valid_time,t2m,u100,v100,tp", "{t},27{n},{n},1,0.00{n}"),
    ("weather", "time,temp,humidity,wind speed", "{t},-{n},9{n},{n}"),
    ("log", "Turbine,Start,End,Code,Message", "A,{t},{t},{n},Icing stop"),
    ("log", "Turbine,Time,Duration,Status", "A,{t},0{n}:00:00,on"),
    ("prices", "MTU (CET/CEST),Sequence,Price [EUR/MWh]", "{t} - {t},Sequence 1,{n}"),
    ("forecasts", "issued_utc,timestamp,wind_speed_ms,temperature_c", "{t},{t},{n},-{n}"),
]
TIMES = [
    "2024-01-13 0{n}:00",
    "13.01.2024 00:{n}0:00",
    "2024-10-27T0{n}:00+02:00",
    "1/2/24 {n}:00 PM",
    "17050{n}0000",
    "45304.{n}",
]
ODD_CELLS = (
    '| |"|,|;|\t|\n|\r|\x00|-|1e999|nan|inf|0|-1|1,2.3|999999999999999999999999999999|(|[|%|'
    "0000-00-00|9999-12-31 24:00|0001-01-01 00:00+14:00|2024-02-30|24:61|+99:99|1677-01-01|"
    "٣|²|\ufeff|Time|UTC+25|P9999Y"
)
ODD = st.sampled_from(ODD_CELLS.split("|")) | st.text(max_size=4)


def read_or_refuse(kind, path):
    with suppress(InputError):
        frame = READERS[kind](path).frame
        assert frame["start_utc" if kind == "log" else "timestamp"].notna().all()


@st.composite
def damaged_tables(draw):
    kind, header, row = draw(st.sampled_from(SHAPES))
    row = row.replace("{t}", draw(st.sampled_from(TIMES)))
    lines = [header, *(row.format(n=n) for n in range(1, draw(st.integers(1, 6))))]
    cells = [line.split(",") for line in "\n".join(lines).splitlines()]
    for _ in range(draw(st.integers(0, 3))):
        at = draw(st.integers(0, len(cells[0]) - 1))
        odd = draw(ODD)
        is_added = draw(st.booleans())
        for line in cells[1:] if draw(st.booleans()) else [draw(st.sampled_from(cells))]:
            line[at] = line[at] * is_added + odd
    text = "\n".join(map(draw(st.sampled_from(",;\t")).join, cells))
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])), "replace")
    return kind, content[: len(content) - draw(st.sampled_from([0, 0, 1, 7]))]


@fuzzing
@given(damaged_tables())
@example(("scada", b"Turbine;Time;Time;Power (kW);Temp\nA;2024-01-13 01:00;1;100;-1"))
@example(("log", b"Turbine,Time,?"))
@example(("weather", b"U;temp;U\n45304.1;-1;91\n45304.2;-2;92\n45304.3;-3;93"))
def test_a_damaged_table(tmp_path, table):
    kind, content = table
    (tmp_path / "a.csv").write_bytes(content)
    read_or_refuse(kind, tmp_path / "a.csv")


@fuzzing
@given(st.lists(st.tuples(st.integers(0, 220), st.integers(0, 255)), min_size=1, max_size=3))
@example([(20, 58)])
def test_a_damaged_tdms_file(tmp_path, changes):
    facts = {"wf_increment": 0.01, "wf_start_time": np.datetime64("2024-01-31T12:00:00")}
    written = io.BytesIO()
    with TdmsWriter(written) as writer:
        writer.write_segment([ChannelObject("g", "x", np.sin(np.arange(50.0)), facts)])
    content = bytearray(written.getvalue())
    for at, byte in changes:
        content[at] = byte
    (tmp_path / "a.tdms").write_bytes(content)
    with suppress(InputError):
        for recording in read_recordings(tmp_path / "a.tdms", RecordingSettings()):
            assert 0 < recording.rate_hz < np.inf and recording.samples.size <= len(content)
