import numpy as np
import pandas as pd
import pytest

from rimewatch.errors import InputError
from rimewatch.fields._frames.contracts import WEATHER
from rimewatch.readers import read_weather
from rimewatch.readers._kinds.forecasts import read_forecasts
from rimewatch.readers._kinds.weather import usable_weather
from rimewatch.settings.reading import InputSettings


def weather(tmp_path, headers, cells, **settings):
    (tmp_path / "w.csv").write_text(f"time,{headers}\n2024-01-01 12:00,{cells}\n")
    return read_weather(tmp_path / "w.csv", InputSettings(**settings)).frame


def test_era5_gives_air_temperature(shared_data):
    path = shared_data / "kelmarsh" / "era5_hourly.parquet"
    frame, expected = read_weather(path, InputSettings()).frame, pd.read_parquet(path)
    assert frame["timestamp"].tolist() == list(expected.index)
    assert frame["temperature_c"].tolist() == expected["2_m_temp_mean_deg-c"].tolist()


def test_era5_gives_moisture_and_the_wind_at_100_m(shared_data):
    path = shared_data / "kelmarsh" / "era5_hourly.parquet"
    frame = read_weather(path, InputSettings()).frame
    expected = pd.read_parquet(path)
    for name, header in {
        "humidity_pct": "2_m_rh_mean_%",
        "dew_point_c": "2_m_dew_point_temp_deg-c",
        "cloud_base_m": "cloud_base_height_m",
        "reanalysis_wind_ms": "100_m_hws_mean_mps",
    }.items():
        np.testing.assert_array_equal(frame[name], expected[header])


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("relative_humidity_2m (%)", 93, "humidity_pct", 93),
        ("Dew point [°F]", 23, "dew_point_c", -5),
        ("Cloud base (ft)", 1000, "cloud_base_m", 304.8),
        ("Precipitation [in]", 0.1, "precipitation_mm", 2.54),
        ("wind_speed_100m (km/h)", 36, "reanalysis_wind_ms", 10),
        ("wind_speed_ms", 7, "reanalysis_wind_ms", 7),
    ],
)
def test_spellings_and_units(tmp_path, header, cell, name, value):
    assert weather(tmp_path, f"temp,{header}", f"1,{cell}")[name][0] == pytest.approx(value)


def test_a_dew_point_has_the_unit_of_the_temperature(tmp_path):
    frame = weather(tmp_path, "t2m,d2m", "273.15,271.15", units={"weather": "K"})
    assert frame["dew_point_c"][0] == -2


def test_fast_wind_is_a_masts_and_needs_no_temperature(tmp_path):
    lines = ["time,ws_10m,ws_80m,ws_140m", "2024-01-01 12:00,4,6,8", "2024-01-01 12:10,4,99,8"]
    (tmp_path / "w.csv").write_text("\n".join(lines) + "\n")
    reading = read_weather(tmp_path / "w.csv", InputSettings())
    np.testing.assert_array_equal(reading.frame["mast_wind_ms"], [6, np.nan])
    assert reading.unreadable["line"].tolist() == [3]
    assert any("'ws_80m' was read as a mast's wind" in note for note in reading.notes)


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("RH,rh", "80,90"),
        ("humidity", "damp"),
        ("humidity", "0.93"),
        ("dew point", "270"),
        ("ws_90m,ws_110m", "5,6"),
        ("wind_speed_ms,wind_speed_ms", "5,6"),
    ],
)
def test_a_doubtful_column_is_left_out_with_a_note(tmp_path, headers, cells):
    assert list(weather(tmp_path, f"temp,{headers}", f"1,{cells}")) == [
        "timestamp",
        "line",
        "temperature_c",
    ]
    notes = read_weather(tmp_path / "w.csv", InputSettings()).notes
    assert any(repr(headers.split(",")[0]) in note for note in notes)


def test_files_merge_column_by_column(tmp_path):
    first = weather(tmp_path, "temp,rh", "1,80")
    second = weather(tmp_path, "temp,rh,ws", "99,90,7")
    kept, impossible = usable_weather(pd.concat([first, second]))
    assert list(kept) == ["timestamp", *WEATHER.optional]
    assert kept.drop(columns="timestamp").dropna(axis="columns").to_dict("records") == [
        {"temperature_c": 1, "humidity_pct": 90, "reanalysis_wind_ms": 7}
    ]
    assert impossible["temperature_c"].tolist() == [99]


def test_scada_and_forecasts_have_moisture_too(read, tmp_path):
    lines = ["time,wind,power,rain,RH,rh"]
    lines += [f"2024-01-01 12:0{minute},5,{minute}00,0.1,80,90" for minute in range(10)]
    frame = read(*lines).frame
    assert frame["precipitation_mm"].tolist() == pytest.approx([1.0])
    assert "humidity_pct" not in frame
    path = tmp_path / "f.csv"
    path.write_text("issued,time,wind,temp,rh\n2024-01-01 00:00,2024-01-01 06:00,5,-1,97\n")
    assert read_forecasts(path, InputSettings()).frame["humidity_pct"].tolist() == [97]


def test_zone_applies_and_columns_are_only_a_hint(tmp_path):
    settings = {"timezone": "Europe/Oslo", "columns": {"temperature_c": "X", "power_kw": "temp"}}
    assert weather(tmp_path, "temp,power_kw", "-3,9", **settings).to_dict("records") == [
        {"timestamp": pd.Timestamp("2024-01-01 11:00Z"), "line": 2, "temperature_c": -3}
    ]
    assert weather(tmp_path, "temp,X", "-3,4", **settings)["temperature_c"][0] == 4


@pytest.mark.parametrize(
    ("header", "cause"), [("dew point temperature", "no air temperature"), ("t2m", "its unit")]
)
def test_refusals(tmp_path, header, cause):
    with pytest.raises(InputError, match=cause):
        weather(tmp_path, header, "270")
