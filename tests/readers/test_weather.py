import pandas as pd
import pytest

from rimewatch.errors import InputError
from rimewatch.readers import read_weather
from rimewatch.settings.reading import InputSettings


def weather(tmp_path, headers, cells, **settings):
    (tmp_path / "w.csv").write_text(f"time,{headers}\n2024-01-01 12:00,{cells}\n")
    return read_weather(tmp_path / "w.csv", InputSettings(**settings)).frame


def test_era5_gives_air_temperature(shared_data):
    path = shared_data / "kelmarsh" / "era5_hourly.parquet"
    frame, expected = read_weather(path, InputSettings()).frame, pd.read_parquet(path)
    assert frame["timestamp"].tolist() == list(expected.index)
    assert frame["temperature_c"].tolist() == expected["2_m_temp_mean_deg-c"].tolist()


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
