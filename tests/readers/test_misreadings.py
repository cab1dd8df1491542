"""Files that could be read wrongly in silence, each with the right value by arithmetic."""

import numpy as np
import pandas as pd
import pytest
from made_up import DAY, configure, drop, iced_turbine, new_site

from rimewatch import InputError, analyze
from rimewatch.readers import read_scada, read_weather
from rimewatch.readers._columns.known import Known
from rimewatch.readers._kinds.prices import read_prices
from rimewatch.settings.reading import InputSettings
from warehouse._db.reading import peek_warehouse

HOURS = pd.date_range("2024-01-13", periods=48, freq="h")
AIR_C = (-3 + 2 * np.sin((HOURS.hour - 9) / 24 * 2 * np.pi)).to_numpy().round(1)


def written(tmp_path, content):
    path = tmp_path / "a.csv"
    text = content if isinstance(content, str) else content.to_csv(index=False)
    path.write_text(text, encoding="utf-8")
    return path


def scada(tmp_path, content, **given):
    parts = read_scada(written(tmp_path, content), InputSettings(**given), Known())
    return pd.concat(part.frame for part in parts)


def weather(tmp_path, preamble="", **columns):
    text = preamble + pd.DataFrame(columns).to_csv(index=False)
    return read_weather(written(tmp_path, text), InputSettings(timezone="Asia/Tokyo")).frame


def plain_rows():
    rows = iced_turbine()[0].drop(columns="status").round({"wind_speed_ms": 2, "power_kw": 1})
    drift = np.sin(np.arange(len(rows)) / DAY * 2 * np.pi)
    return rows.assign(temperature_c=(rows["temperature_c"] + drift).round(1))


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Quality", "Good", "Bad_CommFailure"),
        ("OPC quality", 192, 24),
        ("StatusCode quality", 0, 0x80050000),
        ("IsValid", True, False),
        ("Questionable", False, True),
        ("Qualität", "gut", "schlecht"),
    ],
)
@pytest.mark.parametrize("is_long", [False, True])
def test_values_of_bad_quality_are_missing(tmp_path, header, good, bad, is_long):
    rows = plain_rows()[: 3 * DAY]
    cut = rows["timestamp"][DAY]
    given = rows.melt(["turbine_id", "timestamp"], var_name="tag") if is_long else rows.copy()
    given[header] = [bad if is_bad else good for is_bad in given["timestamp"].dt.day == cut.day]
    found = scada(tmp_path, given).dropna(subset="power_kw")
    assert (
        found["power_kw"].tolist() == rows[rows["timestamp"].dt.day != cut.day]["power_kw"].tolist()
    )


@pytest.mark.parametrize("late_s", [0, 7])
def test_values_stored_on_change_give_the_loss_of_the_sampled_ones(tmp_path, late_s):
    rows = plain_rows()
    long = rows.melt(["turbine_id", "timestamp"], var_name="tag")
    long["timestamp"] += pd.to_timedelta(long["tag"].factorize()[0] * late_s, "s")
    changed = long[long.groupby("tag")["value"].diff() != 0].sort_values("timestamp")
    found = analyze(written(tmp_path, changed), rated_kw=2000).totals["loss_kwh"][0]
    assert found == pytest.approx(iced_turbine()[1], rel=0.03)


def test_a_sampled_signal_that_falls_silent_is_not_held(tmp_path):
    rows = plain_rows()
    rows.loc[34 * DAY : 36 * DAY - 1, "power_kw"] = np.nan
    long = rows.melt(["turbine_id", "timestamp"], var_name="tag").dropna()
    assert scada(tmp_path, long)["power_kw"].isna().sum() == 2 * DAY


@pytest.mark.parametrize("size", [65536, 6553.6, 655.36])
def test_frost_in_an_unsigned_register(tmp_path, size):
    rows = plain_rows()
    found = scada(tmp_path, rows.assign(temperature_c=(rows["temperature_c"] % size).round(2)))
    np.testing.assert_allclose(found["temperature_c"], rows["temperature_c"], atol=1e-6)


@pytest.mark.parametrize("header", ["specific humidity (g/kg)", "absolute_humidity", "Humidity"])
def test_grams_of_water_are_no_relative_humidity(tmp_path, header):
    assert "humidity_pct" not in weather(tmp_path, time=HOURS, temp=AIR_C, **{header: AIR_C + 7})


@pytest.mark.parametrize("header", ["sea_surface_temperature", "Wassertemperatur", "soil temp"])
def test_what_is_not_the_air_is_not_taken_for_it(tmp_path, header):
    with pytest.raises(InputError, match="air temperature"):
        weather(tmp_path, time=HOURS, **{header: 3 + np.arange(48) / 100})


def test_open_meteos_clear_sky_miles_and_sums(tmp_path):
    columns = {
        "temperature_2m (°C)": AIR_C,
        "cloud_base (m)": [0, 120] * 24,
        "wind_speed_100m (mp/h)": 10.0,
        "precipitation (mm)": [0, 0.4, 0] * 16,
    }
    found = weather(tmp_path, "latitude,utc_offset_seconds\n60,0\n\n", time=HOURS, **columns)
    assert found["cloud_base_m"][:2].fillna(-1).tolist() == [-1, 120]
    assert found["reanalysis_wind_ms"][0] == pytest.approx(4.4704)
    assert found["precipitation_mm"][:3].tolist() == [0.4, 0, 0]


@pytest.mark.parametrize("hours_summed", [1, (HOURS.hour - 1) % 24 + 1], ids=["ERA5", "ERA5-Land"])
def test_steady_rain_by_the_hour_and_summed_from_midnight(tmp_path, hours_summed):
    found = weather(tmp_path, valid_time=HOURS, t2m=AIR_C + 273.15, tp=hours_summed * 0.0005)
    np.testing.assert_allclose(found["precipitation_mm"][:-1], 0.5)


def test_nasa_powers_solar_time_and_merras_capitals(tmp_path):
    header = (
        "-BEGIN HEADER-\nNASA/POWER in LST\nLocation: Latitude 65 Longitude 29.5\n-END HEADER-\n"
    )
    parts = {"YEAR": 2024, "MO": 1, "DY": HOURS.day, "HR": HOURS.hour}
    first = weather(tmp_path, header, **parts, T2M=AIR_C)["timestamp"][0]
    assert first == pd.Timestamp("2024-01-12 22:00Z")
    found = weather(tmp_path, time=HOURS, T2M=AIR_C + 273.15, U50M=3.0, V50M=-4.0).iloc[0]
    assert (found["timestamp"], found["reanalysis_wind_ms"]) == (HOURS[0].tz_localize("UTC"), 5)


def test_a_wind_in_an_unknown_unit_is_not_metres_a_second(tmp_path):
    found = weather(tmp_path, time=HOURS, temp=AIR_C, **{"wind speed (furlong/day)": AIR_C + 9})
    assert not [name for name in found if "wind" in name]


@pytest.mark.parametrize(("zone", "first"), [("CET/CEST", 23), ("EET/EEST", 22), ("UTC", 0)])
def test_one_day_of_entso_es_older_layout(tmp_path, zone, first):
    lines = [f'"MTU ({zone})","Day-ahead Price [EUR/MWh]","Currency","BZN|FI"']
    for hour, start in enumerate(pd.date_range("2024-02-03", periods=24, freq="h")):
        end = start + pd.Timedelta(hours=1)
        lines.append(f'"{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}","{hour - 3}.50","EUR"')
    given = InputSettings(timezone="America/Denver", date_order="month-first")
    found = read_prices(written(tmp_path, "\n".join(lines)), given, "EUR").frame
    assert found["timestamp"].iloc[0] == pd.Timestamp(2024, 2, 2 if first else 3, first, tz="UTC")
    assert found["price_per_mwh"].iloc[[0, -1]].tolist() == [-3.5, 20.5]


@pytest.mark.slow
def test_each_folder_can_have_settings_of_its_own(tmp_path, steps):
    def first_times():
        steps.ingest(str(site.folder))
        with peek_warehouse(site) as warehouse:
            query = "SELECT min(timestamp)::VARCHAR FROM weather GROUP BY file_id ORDER BY 1"
            return [time for (time,) in warehouse.execute(query).fetchall()]

    site = new_site(tmp_path, input={"timezone": "Asia/Tokyo"})
    (site.inbox("weather") / "mast").mkdir()
    drop(site, "a.csv", pd.DataFrame({"time": HOURS, "temp": AIR_C}), "weather")
    later = HOURS + pd.Timedelta(days=5)
    drop(site, "mast/b.csv", pd.DataFrame({"time": later, "temp": AIR_C}), "weather")
    assert first_times() == ["2024-01-12 15:00:00", "2024-01-17 15:00:00"]
    own = {"weather": {"timezone": "UTC"}, "weather/mast": {"timezone": "Europe/Oslo"}}
    configure(site, input={"timezone": "Asia/Tokyo"}, inputs=own)
    assert first_times() == ["2024-01-13 00:00:00", "2024-01-17 23:00:00"]
