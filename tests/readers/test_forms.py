"""One table, saved in the ways that people save it, reads the same or is refused with a remedy."""

import bz2
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from made_up import settings, turbine

from rimewatch.errors import InputError
from rimewatch.readers import read_scada
from rimewatch.readers._formats import delimited, limits, parts
from rimewatch.readers.inputs import read_inputs
from rimewatch.settings.reading import InputSettings

FIELDS = ["wind_speed_ms", "temperature_c", "power_kw"]
CLEAN = turbine(days=14).drop(columns="status").round(dict.fromkeys(FIELDS, 1))
CLEAN["temperature_c"] = np.round(10 + 12 * np.sin(np.arange(len(CLEAN)) / 90), 1)
PLAIN = CLEAN.assign(timestamp=CLEAN["timestamp"].dt.tz_localize(None))
TEXT = PLAIN.to_csv(index=False)
STAMPS = CLEAN["timestamp"]


@pytest.fixture
def load(tmp_path):
    def load_content(content, name="A.csv", **given):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_inputs([tmp_path / name], [], settings(input=given))

    return load_content


def assert_clean(inputs, expected=CLEAN):
    pd.testing.assert_frame_equal(inputs.scada[expected.columns], expected, atol=1e-6)
    assert set(inputs.scada["interval_s"]) == {600}


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def booked(**sheets):
    book = io.BytesIO()
    with pd.ExcelWriter(book, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return book.getvalue()


def grouped(mark, decimal):
    power = PLAIN["power_kw"].map(lambda kw: f"{kw:_.1f}".replace(".", decimal).replace("_", mark))
    return PLAIN.assign(power_kw=power).to_csv(index=False, sep=";", decimal=decimal)


HEADER, *LINES = TEXT.splitlines()
FORMS = {
    "utf-16 with no mark": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "old Mac": TEXT.replace("\n", "\r"),
    "no last newline": TEXT.rstrip(),
    "ctrl-z": TEXT + "\x1a",
    "spaces": CLEAN.to_csv(index=False, sep=" ", date_format="%Y-%m-%dT%H:%M"),
    "padded quotes": "\n".join(
        ", ".join(f'"{c}"' for c in row.split(",")) for row in [HEADER, *LINES]
    ),
    "trailing separator": "\n".join([HEADER, *(f"{line}," for line in LINES)]),
    "padded header": "\n".join([HEADER.replace(",", " , ") + ",,", *LINES]),
    "title, gaps and footer": "\n".join(
        ["sep=,", "Report", "", HEADER, "", *LINES, ",,,,", "Total,,,,9", "End"]
    ),
    "repeated header": "\n".join([HEADER, *LINES[:99], HEADER, *LINES[99:]]),
    "repeated column": PLAIN[[*PLAIN.columns, "power_kw"]],
    "unsorted and doubled": pd.concat([PLAIN, PLAIN[:500]]).sample(frac=1, random_state=0),
    "pandas index": PLAIN.set_index("timestamp").rename_axis(None).to_csv(),
    "point thousands": grouped(".", ","),
    "space thousands": grouped("\u202f", ","),
    "apostrophe thousands": grouped("'", "."),
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "zip": zipped(
        **{
            "../a.csv": PLAIN[:900].to_csv(index=False),
            "b.gz": gzip.compress(PLAIN[900:].to_csv(index=False).encode()),
            "readme.txt": "Hello",
        }
    ),
    "channels in a zip": zipped(
        a=PLAIN.drop(columns="power_kw").to_csv(), b=PLAIN.drop(columns=FIELDS[:2]).to_csv()
    ),
    "parquet index": CLEAN.set_index(["turbine_id", "timestamp"])
    .rename_axis([None, None])
    .to_parquet(),
    "serials": PLAIN.assign(timestamp=(45292 + np.arange(len(PLAIN)) / 144).round(6)),
    "epoch": PLAIN.assign(timestamp=1704067200 + 600 * np.arange(len(PLAIN))),
    "epoch ms": PLAIN.assign(timestamp=1704067200_000 + 600_000 * np.arange(len(PLAIN))),
    "abbreviated zone": PLAIN.assign(timestamp=STAMPS.dt.tz_convert("CET").dt.strftime("%F %R %Z")),
    "named zone": PLAIN.assign(
        timestamp=STAMPS.dt.tz_convert("EET").dt.strftime("%F %R Europe/Helsinki")
    ),
    "kWh": PLAIN.assign(power_kw=PLAIN["power_kw"] / 6).rename(
        columns={"power_kw": "Energy [kWh]"}
    ),
    **{
        layout: PLAIN.assign(timestamp=STAMPS.dt.strftime(layout))
        for layout in (
            "%d.%m.%y %H:%M",
            "%y-%m-%d %H:%M",
            "%d-%b-%Y %T",
            "%b %d, %Y %I:%M %p",
            "%Y%m%d%H%M",
            "%Y%m%dT%H%M%SZ",
            "%d.%m.%Y %H.%M",
            "%F %T.000+0000",
        )
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_form_reads_like_the_clean_one(load, form):
    assert_clean(load(FORMS[form]))


@pytest.mark.parametrize(
    "headers",
    [
        "Anlage;Zeitstempel;Windgeschwindigkeit Ø [m/s];Außentemperatur [°C];Wirkleistung [kW]",
        "Éolienne;Horodatage;Vitesse du vent (m/s);Température extérieure;Puissance active moyenne",
        "Aerogenerador;Fecha y hora;Velocidad del viento;Temperatura ambiente (ºC);Potencia activa",
        "Turbin;Tidpunkt;Vindhastighet;Utomhustemperatur;Aktiv effekt (kW)",
        "Turbiini;Aikaleima;Tuulen nopeus;Ulkolämpötila;Teho",
        "StationId;TimeStamp;wtc_AcWindSp_mean;wtc_AmbieTmp_mean;wtc_ActPower_mean",
        "Turbine_ID;PCTimeStamp;Amb_WindSpeed_Avg;Amb_Temp_Avg;Grd_Prod_Pwr_Avg",
        "WEA;Time;WEC: ava. windspeed;Ambient temp.;WEC: ava. Power",
        "asset_id;time;WMET_HorWdSpd;WMET_EnvTmp;WTUR_W",
        "Turbine;Date and time;Wind speed (m/s);Nacelle ambient temperature (Â°C);Power (kW)",
    ],
)
def test_vendors_and_languages(load, headers):
    text = PLAIN.to_csv(index=False, sep=";", header=headers.split(";"))
    assert_clean(load(text.encode("cp1252"), name="other.csv"))


@pytest.mark.parametrize(
    ("field", "unit", "convert"),
    [
        ("power_kw", "MW", lambda kw: kw / 1000),
        ("power_kw", "W", lambda kw: kw * 1000),
        ("temperature_c", "F", lambda c: c * 1.8 + 32),
        ("temperature_c", "K", lambda c: c + 273.15),
        ("wind_speed_ms", "km/h", lambda ms: ms * 3.6),
        ("wind_speed_ms", "knots", lambda ms: ms * 3600 / 1852),
    ],
)
def test_an_unstated_unit_is_refused_until_it_is_set(load, field, unit, convert):
    rows = PLAIN.assign(**{field: convert(PLAIN[field])})
    with pytest.raises(InputError, match=f"--unit {field}="):
        load(rows)
    assert_clean(load(rows, units={field: unit}))


def test_points_that_may_group_thousands_are_refused_until_settled(load):
    whole = PLAIN.round(dict.fromkeys(FIELDS, 0)).astype(dict.fromkeys(FIELDS, int))
    rows = whole.assign(power_kw=whole["power_kw"].map(lambda kw: f"{kw:,}".replace(",", ".")))
    with pytest.raises(InputError, match="--decimal"):
        load(rows)
    assert load(rows, decimal="comma").scada["power_kw"].max() == whole["power_kw"].max()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TEXT + PLAIN.iloc[:, [0, 1, 4, 3, 2]].to_csv(index=False), "second header"),
        (
            PLAIN.assign(power_kw=PLAIN["power_kw"].cumsum()).to_csv(
                header=[*PLAIN.columns[:4], "Energy kWh"]
            ),
            "running total",
        ),
        ("time,power" + ",x" * limits.MAX_COLUMNS + "\n", "number of columns"),
        ("time,power\n" + "9" * 2 * limits.MAX_LINE_BYTES, "line's length"),
        ("time,power\n1950-01-01,1\n2024-01-01,1\n", "time span"),
        (zipped(a=zipped(b=zipped(c=zipped(d=TEXT)))), "nesting"),
        (PLAIN.drop(columns="temperature_c").to_csv(), "--weather"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_refusals_name_their_cause(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)


def test_an_archive_that_swells_is_refused_before_it_is_read(load):
    with pytest.raises(InputError, match="unpacked size"):
        load(zipped(a=b"1" * (limits.HARMLESS_BYTES + 1)))


def test_a_number_cut_off_at_the_end_is_set_aside(load):
    inputs = load(PLAIN[:50].to_csv(index=False)[:-4])
    assert np.isnan(inputs.scada["power_kw"].iloc[-1])
    assert "cut off" in inputs.quarantine["reason"].item()


def test_a_reset_clock_is_set_aside(load):
    inputs = load(TEXT + "A,1970-01-01 00:00,5,5,5\n")
    assert_clean(inputs)
    assert "over a year" in inputs.quarantine["reason"].item()


def test_code_pages(load):
    rows = PLAIN.assign(turbine_id="Åsen").to_csv(index=False)
    assert set(load(rows.encode() + b"\xff\n").scada["turbine_id"]) == {"Åsen"}
    russian = rows.replace("Åsen", "Ветер").encode("cp1251")
    assert any("--encoding" in note for note in load(russian).notes)
    assert set(load(russian, encoding="cp1251").scada["turbine_id"]) == {"Ветер"}


def test_stamps_at_the_end(load):
    assert_clean(load(PLAIN.assign(timestamp=STAMPS + pd.Timedelta("10min")), stamps="end"))


def test_sheets_are_periods_channels_or_turbines(load):
    rows, note = PLAIN.drop(columns="turbine_id")[:300], pd.DataFrame({"About": ["this"]})
    assert_clean(load(booked(Info=note, Jan=rows[:99], Feb=rows[99:]), "A.xlsx"), CLEAN[:300])
    assert_clean(load(booked(W=rows.iloc[:, :3], P=rows.iloc[:, [0, 3]]), "A.xlsx"), CLEAN[:300])
    both = load(booked(T1=rows, T2=rows.assign(power_kw=rows["power_kw"] / 2)), "A.xlsx").scada
    assert both["turbine_id"].value_counts().to_dict() == {"T1": 300, "T2": 300}


def test_a_folder_of_channels_merges_by_the_turbine_in_the_names(tmp_path):
    for field in FIELDS:
        PLAIN[["timestamp", field]].to_csv(tmp_path / f"A_{field}.csv", index=False)
    (tmp_path / "notes.txt").write_text("Exported on Monday")
    with pytest.raises(InputError, match="--turbine-pattern"):
        read_inputs([tmp_path], [], settings())
    assert_clean(read_inputs([tmp_path], [], settings(input={"turbine_pattern": "^[^_]+"})))


def test_fast_data_is_averaged(read):
    lines = [
        f"2024-01-01 "
        f"00:{minute:02d},{-273 if minute == 3 else 2},{minute},"
        f"{20 if minute % 2 else 350},{'STOP' if minute == 12 else 'OK'}"
        for minute in range(21)
    ]
    reading = read("time,temp,power,wind direction,status", *lines, lines[0])
    assert reading.frame[
        ["temperature_c", "power_kw", "wind_direction_deg", "status"]
    ].to_numpy().tolist() == [
        [2, 4.5, 5, "OK"],
        [2, 14.5, 5, "STOP"],
    ]
    assert reading.unreadable["line"].tolist() == [5, 22]


@pytest.mark.parametrize("step", ["10min", "1min"])
def test_a_file_read_in_parts_equals_the_file_read_whole(load, tmp_path, monkeypatch, step):
    stamps = pd.date_range("2024-01-12 12:00", periods=len(PLAIN), freq=step).strftime(
        "%m/%d/%Y %R"
    )
    farm = pd.concat(
        [PLAIN.assign(turbine_id=name, timestamp=stamps) for name in "ABC"]
    ).sort_index(kind="stable")
    text = farm.to_csv(index=False, sep=";", decimal=",") + "broken;row\n"
    whole = load(text)
    monkeypatch.setattr(parts, "PART_ROWS", 1000)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 20_000)
    cut = load(text)
    assert len(list(read_scada(tmp_path / "A.csv", InputSettings()))) > 3
    pd.testing.assert_frame_equal(cut.scada, whole.scada)
    assert cut.quarantine["line"].tolist() == whole.quarantine["line"].tolist() == [len(farm) + 2]


@pytest.mark.parametrize(
    ("name", "separator", "stamp", "power", "wind"),
    [
        ("engie_four_turbines.csv", ",", "Date_time", "P_avg", "Ws_avg"),
        ("engie_portal.csv", ";", "Date_time", "P_avg", "Ws_avg"),
        ("res_nine_turbines.parquet", None, "dtTimeStamp", "ActivePowerMean", "WindSpeedMean"),
    ],
)
def test_public_exports_agree_with_pandas(shared_data, name, separator, stamp, power, wind):
    path = shared_data / "exports" / name
    raw = pd.read_csv(path, sep=separator) if separator else pd.read_parquet(path).reset_index()
    (reading,) = read_scada(path, InputSettings())
    assert (reading.frame["timestamp"] == pd.to_datetime(raw[stamp], utc=True)).all()
    assert (reading.frame["turbine_id"] == raw.filter(regex="[nN]ame").iloc[:, 0]).all()
    np.testing.assert_allclose(reading.frame[["power_kw", "wind_speed_ms"]], raw[[power, wind]])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("sdwpf_no_dates.csv", "no date"),
        ("greenbyte_scada_head.csv", "no power column"),
        ("greenbyte_status_head.csv", "--events"),
        ("enercon_status.csv", "--events"),
    ],
)
def test_public_exports_are_refused_for_the_true_reason(shared_data, name, cause):
    with pytest.raises(InputError, match=cause):
        read_inputs([shared_data / "exports" / name], [], settings())
