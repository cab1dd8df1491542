import json

import numpy as np
import pandas as pd
import pytest
from made_up import DAY, RATED_KW, START, chill, curve_kw, scale_power, settings, turbine

import rimewatch
from rimewatch._outlook.ensemble import SPIN_UP_HOURS, default_weights, runs_through
from rimewatch._outlook.learning import learn
from rimewatch._outlook.load import Air, accretion_kg_m_h, collision_efficiency, ice_load_kg_m
from rimewatch._outlook.skill import skill_by_lead
from rimewatch._outlook.timeline import AIR, forecast_hours
from rimewatch.evaluation._real.outlook import scores, scores_of
from rimewatch.readers._kinds.forecasts import read_forecasts

HOUR = pd.Timedelta(hours=1)
NOON = START + pd.Timedelta(days=33.5)
FIGURES = ["probability", "expected_kwh", "loss_kwh", "loss_low_kwh", "loss_high_kwh"]


def air(temperature_c, humidity_pct, hours=1, **more):
    def full(value):
        return np.full(hours, float(value))

    extra = {name: full(value) for name, value in more.items()}
    return Air(full(temperature_c), full(12), full(humidity_pct), **extra)


def forecast(issued=NOON, hours=80, **values):
    usual = {"wind_speed_ms": 8.0, "temperature_c": -4.0, "humidity_pct": 98.0}
    stamps = pd.date_range(issued, periods=hours, freq="h")
    return pd.DataFrame({"issued_utc": issued, "timestamp": stamps, **usual, **values})


def clean_until_noon():
    return chill(turbine(), 30 * DAY, None)[: 33 * DAY + 72]


def look(rows, said, **more):
    return rimewatch.outlook(rows, said, rated_kw=RATED_KW, **more)


def test_accretion_is_makkonens_product():
    # Wind of 12 and the rotor's own 5 make 13 m/s: K = 1.133 and phi = 322.6, so
    # A = 0.3871, B = 0.8671, C = 0.04995, and E = 0.3871 - 0.028 - 0.04995 x 0.8217.
    assert collision_efficiency(np.array(13.0)) == pytest.approx(0.318, abs=0.001)
    in_cloud = 0.318 * 0.2e-3 * 13 * 0.03 * 3600
    assert accretion_kg_m_h(air(-5, 100)) == pytest.approx(in_cloud, rel=0.005)
    assert accretion_kg_m_h(air(-5, 90)) == pytest.approx(in_cloud / 2, rel=0.005)
    assert accretion_kg_m_h(air(-5, np.nan, cloud_base_m=150)) == pytest.approx(in_cloud / 2, 0.005)
    assert accretion_kg_m_h(air(-1, 60, precipitation_mm_h=2)) == pytest.approx(0.5 * 2 * 0.03)
    for harmless in (air(-5, 70), air(2, 100), air(-30, 100), air(-5, np.nan)):
        assert accretion_kg_m_h(harmless) == 0


def test_ice_goes_fast_in_a_thaw_and_slowly_in_dry_frost():
    def left(weather):
        return ice_load_kg_m(weather, np.ones(12), start_kg_m=1)[-1]

    assert left(air(4, 80, 12)) == 0
    assert 0.5 < left(air(-8, 50, 12)) < np.exp(-0.02 * 12)


def test_freezing_cloud_is_foreseen_from_when_it_comes():
    humidity = np.where(np.arange(80) < 24, 50.0, 98.0)
    found = look(clean_until_noon(), forecast(humidity_pct=humidity))
    assert found["timestamp"].tolist() == list(pd.date_range(NOON, periods=72, freq="h"))
    assert found["probability"][:24].max() < 0.01
    assert found["probability"][36:].min() > 0.8
    assert (found["loss_kwh"][36:] > 0.3 * found["expected_kwh"][36:]).all()


def test_it_starts_from_the_rotors_state():
    rows = clean_until_noon()
    dry = forecast(humidity_pct=60.0, temperature_c=np.where(np.arange(80) < 24, -8.0, 12.0))
    assert look(rows, dry)["probability"].max() < 0.01
    scale_power(rows, -DAY, None, 0.3)
    iced = look(rows, dry)["probability"]
    assert iced[:6].min() > 0.6
    assert iced[40:].max() < 0.01


def test_nothing_later_than_its_own_time_is_used():
    whole = chill(turbine(), 30 * DAY, None)
    scale_power(whole, 33 * DAY + 72, None, 0)
    said = forecast(humidity_pct=85.0)
    later = pd.concat([said, forecast(NOON + HOUR, temperature_c=20.0, wind_speed_ms=2.0)])
    expected = look(clean_until_noon(), said)
    pd.testing.assert_frame_equal(look(whole, later, at=NOON), expected)
    pd.testing.assert_frame_equal(look(clean_until_noon(), later), expected)
    assert look(whole, later, at=NOON + HOUR)["probability"].max() < expected["probability"].max()


def test_temperature_and_wind_are_corrected_to_the_turbines():
    rows = chill(turbine(), 30 * DAY, None)
    hourly = rows.set_index("timestamp")[["wind_speed_ms", "temperature_c"]].resample("h").mean()
    said = (hourly * [0.6, 1] + [0, 6]).reset_index().assign(issued_utc=START, humidity_pct=98.0)
    found = look(rows, said, at=NOON)
    assert found["temperature_c"].to_numpy() == pytest.approx(-5, abs=1.5)
    coming = rows[(rows["timestamp"] >= NOON) & (rows["timestamp"] < NOON + 72 * HOUR)]
    assert found["expected_kwh"].sum() == pytest.approx(coming["power_kw"].sum() / 6, rel=0.05)


def test_a_first_cold_day_has_an_outlook_that_says_what_it_lacks():
    rows = chill(turbine(days=1), 0, None)
    found = look(rows, forecast(START + 24 * HOUR))
    assert found["probability"][12:].min() > 0.8
    assert found["expected_kwh"].mean() == pytest.approx(curve_kw(8), rel=0.15)
    assert "no reference yet" in " ".join(found.attrs["notes"])
    blind = look(rows, forecast(START + 24 * HOUR).drop(columns="humidity_pct"))
    assert "cannot be foreseen" in " ".join(blind.attrs["notes"])


def test_a_forecast_of_other_times_is_refused():
    with pytest.raises(rimewatch.InputError, match="covers the hours after"):
        look(clean_until_noon(), forecast(START))


@pytest.mark.parametrize("is_iced_when_wet, trained", [(True, True), (False, False)])
def test_trained_weights_need_better_later_days(is_iced_when_wet, trained):
    """Every fourth day is wet at +5 °C, which by default brings no ice."""
    hour = np.arange(60 * 24)
    is_wet = hour // 24 % 4 == 0
    weather = pd.DataFrame(np.nan, hour, AIR).assign(
        temperature_c=np.where(is_wet, 5.5, 12), humidity_pct=np.where(is_wet, 99, 60)
    )
    runs = runs_through(weather, (is_wet & is_iced_when_wet).astype(float), 100)
    learnt = learn(runs, np.arange(SPIN_UP_HOURS + 12, len(hour) - 36, 24), default_weights(0))
    assert learnt.is_trained == trained
    probability = runs.ahead(np.array([55 * 24 + 12]), 36).probability[0, -1]
    assert (probability @ learnt.weights > 0.5) == is_iced_when_wet


def test_coarse_steps_are_joined_and_a_newer_issue_wins_between_them():
    old = forecast(NOON - HOUR, temperature_c=9.0)
    new = forecast(temperature_c=np.arange(80.0) / 10, precipitation_mm=3.0)[:7:3]
    found = forecast_hours(pd.concat([old, new]), NOON)
    assert found["temperature_c"][:9].tolist() == pytest.approx([9, *np.arange(7) / 10, 9])
    assert found["precipitation_mm"][1:8].tolist() == [1] * 7


def test_scores_by_arithmetic():
    days = pd.date_range("2024-01-01", periods=4)
    found = scores(
        pd.Series([0.5, 0.0, 1.0, 0.5], days), pd.Series([False, True, True, False], days)
    )
    assert found["brier_skill"] == pytest.approx(1 - (1.5 / 4) / 0.25)
    assert (found["detected_pct"], found["first_days_pct"]) == (50, 0)
    assert found["false_pct"] == pytest.approx(200 / 3)
    past = forecast(hours=2, probability=[0.9, 0.3])
    hour = int(NOON.timestamp()) // 3600
    skill = skill_by_lead(past, pd.Series([1.0, 0.0], [hour, hour + 1]))
    assert skill["brier_skill"].tolist() == pytest.approx([1 - 0.05 / 0.25])


def test_open_meteos_file_has_its_issue_time_in_its_name(tmp_path):
    hourly = {
        "time": [f"2026-01-15T{hour:02d}:00" for hour in range(24)],
        "temperature_2m": [-3.0] * 24,
        "relative_humidity_2m": [97] * 24,
        "precipitation": [0.2] * 24,
        "wind_speed_10m": [18.0] * 24,
        "wind_speed_120m": [36.0] * 24,
    }
    units = dict(zip(hourly, ["iso8601", "°C", "%", "mm", "km/h", "km/h"], strict=True))
    text = json.dumps({"utc_offset_seconds": 3600, "hourly_units": units, "hourly": hourly})
    (tmp_path / "f-20260115T0610Z.json").write_text(text)
    first = read_forecasts(tmp_path / "f-20260115T0610Z.json", settings().input).frame.iloc[0]
    assert first["issued_utc"] == pd.Timestamp("2026-01-15 06:10Z")
    assert first["timestamp"] == pd.Timestamp("2026-01-14 23:00Z")
    names = ["wind_speed_ms", "temperature_c", "humidity_pct", "precipitation_mm"]
    assert first[names].tolist() == pytest.approx([10, -3, 97, 0.2])
    (tmp_path / "f.json").write_text(text)
    with pytest.raises(rimewatch.InputError, match="needs its issue time"):
        read_forecasts(tmp_path / "f.json", settings().input)


@pytest.mark.long
def test_skill_and_false_warnings_in_a_real_winter(shared_data):
    """The target of 75 % of iced days warned of is missed, as docs/outlook.md says."""
    outlook, *_ = scores_of("02", shared_data, 0)
    assert outlook["brier_skill"] >= 0.5
    assert outlook["false_pct"] <= 30
    assert 70 <= outlook["held_pct"] <= 90
    assert outlook["iced_error_pct"] <= 70
