"""On paths whose sums can be worked out, and on a turbine whose wind is known."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from made_up import DAY, RATED_KW, START, chill, curve_kw, scale_power, settings, turbine

import rimewatch
from rimewatch._outlook.day_ahead import day_ahead
from rimewatch._outlook.farm import farm_outlook
from rimewatch._outlook.issue import Outlook, Turbine, issue_outlook
from rimewatch._outlook.paths import Paths
from rimewatch.evaluation._real.net_production import energy_scores

HOUR = pd.Timedelta(hours=1)
NOON = START + pd.Timedelta(days=70.5)
BERLIN = settings(timezone="Europe/Berlin")


def forecast(first=NOON, hours=72, **values):
    stamps = pd.date_range(first, periods=hours, freq="h")
    usual = {"wind_speed_ms": 8.0, "temperature_c": 15.0, "humidity_pct": 50.0}
    return pd.DataFrame({"issued_utc": first, "timestamp": stamps, **usual, **values})


def steady(last_hours=0, **last):
    """Seventy days of 8 m/s and 1,000 kW, whose last hours may differ."""
    stamps = pd.date_range(START, NOON, freq="h", inclusive="left")
    usual = {"corrected_wind_ms": 8.0, "temperature_c": 15.0, "power_kw": 1000.0, "alarm": 0}
    usual |= {"expected_kw": 1000.0, "ice": 0, "loss_kwh": 0.0, "cause": "scatter"}
    rows = pd.DataFrame({"timestamp": stamps, "interval_s": 3600, **usual})
    for name, value in last.items():
        rows.loc[rows.index[-last_hours:], name] = value
    return Turbine(rows, rows[["timestamp"]], None, RATED_KW)


def ahead(own, **air):
    said = pd.concat([forecast(START, 70 * 24 + 12), forecast(**air)], ignore_index=True)
    return issue_outlook(own, said, NOON, BERLIN.outlook)


def net_share(own, **air):
    hours = ahead(own, **air).hours
    return (hours["net_kwh"] / hours["expected_kwh"]).to_numpy()


def test_a_turbine_that_stands_for_ice_makes_nothing_until_the_thaw():
    rows = chill(turbine(), 30 * DAY, None)[: 33 * DAY + 72]
    scale_power(rows, -DAY, None, 0)
    temperature = np.where(np.arange(72) < 12, -8.0, 12.0)
    said = forecast(START + 33.5 * 24 * HOUR, temperature_c=temperature, humidity_pct=80.0)
    found = rimewatch.outlook(rows, said, rated_kw=RATED_KW)
    assert found["net_kwh"][0] == pytest.approx(0, abs=1)
    assert found["net_kwh"][:4].max() < 0.05 * curve_kw(8)
    assert (found["net_kwh"][30:] > 0.9 * found["expected_kwh"][30:]).all()
    assert found["net_kwh"].between(found["net_low_kwh"], found["net_high_kwh"]).all()
    assert found["loss_kwh"].between(found["loss_low_kwh"], found["loss_high_kwh"]).all()
    assert (found["net_kwh"] <= found["expected_kwh"] - found["loss_kwh"] + 1e-6).all()


def test_an_old_fault_lasts_longer_than_a_new_one_and_is_no_loss_to_ice():
    assert net_share(steady()) == pytest.approx(1)
    new, old = (steady(hours, power_kw=0.0, cause="downtime") for hours in (2, 60))
    assert net_share(new)[0] == net_share(old)[0] == 0
    # (1 + 24 / (6 + 2)) ^ -0.95 and (1 + 24 / (6 + 60)) ^ -0.68 still stand after a day.
    assert (net_share(new)[24], net_share(old)[24]) == pytest.approx((0.73, 0.19), abs=0.02)
    assert ahead(old).hours["loss_kwh"].max() == 0


def test_a_calm_is_no_stop():
    assert net_share(steady(5, power_kw=0.0, expected_kw=0.0)) == pytest.approx(1)


def test_a_curtailed_turbine_starts_at_its_limit():
    found = ahead(steady(5, power_kw=300.0, cause="curtailment"))
    assert found.hours["net_kwh"][0] == pytest.approx(300, abs=1)
    assert found.hours["net_kwh"][71] > 0.8 * found.hours["expected_kwh"][71]
    assert "curtailed" in " ".join(found.notes)


def test_a_silent_turbine_may_stand_and_a_retired_one_does():
    own = steady()
    late = replace(own, intervals=own.intervals[:-10])
    assert net_share(replace(late, farm_end=NOON - 10 * HOUR))[0] == pytest.approx(1)
    assert net_share(replace(late, farm_end=NOON))[0] == pytest.approx(0.5, abs=0.03)
    retiring = ahead(replace(own, service_end=NOON + 12 * HOUR)).hours["net_kwh"]
    assert (retiring > 0).tolist() == [True] * 12 + [False] * 60


def test_the_heater_draws_what_it_drew_in_such_weather():
    own = steady(48, temperature_c=-10.0)
    heated = replace(own, moisture=own.moisture.assign(heating_kw=np.repeat([0, 80], [1644, 48])))
    air = {"temperature_c": np.repeat([-35.0, 40.0], 36), "humidity_pct": 20.0}
    drawn = ahead(own, **air).hours["net_kwh"] - ahead(heated, **air).hours["net_kwh"]
    assert drawn.tolist() == pytest.approx([80] * 36 + [0] * 36)


def test_the_range_is_that_of_forecasts_a_day_old():
    """Days of 6 and of 10 m/s. Each day's own forecast was right, and the one before said 8."""
    own = steady()
    own.intervals["corrected_wind_ms"] = np.resize(np.repeat([6.0, 10.0], 24), len(own.intervals))
    issues = [
        forecast(day, 48, wind_speed_ms=np.repeat([6 + 4 * (number % 2), 8], 24))
        for number, day in enumerate(pd.date_range(START, NOON))
    ]
    said = pd.concat([*issues, forecast()], ignore_index=True)
    found = issue_outlook(own, said, NOON, BERLIN.outlook).hours
    # The ordinary curve gives 20.5 % of rated power at 6 m/s, and 78.5 % at 10.
    assert (found["net_low_kwh"][30], found["net_high_kwh"][30]) == pytest.approx((410, 1570), 0.02)


def made_of(net, issued):
    hours = int(issued.timestamp()) // 3600 + np.arange(len(net))
    paths = Paths(hours, net, 0 * net, net)
    issues = pd.Series(int(issued.timestamp()), hours)
    return Outlook(pd.DataFrame({"issued_utc": [issued]}), [], pd.Series(), paths, issues)


def farm_of(issued, zone="Europe/Berlin", hours=72):
    """One turbine makes 0 to 100 kWh an hour on its paths, and the other always 300."""
    nets = np.tile(np.arange(101.0), (hours, 1)), np.full((hours, 101), 300.0)
    farm = farm_outlook([made_of(net, issued) for net in nets], zone)
    return farm.assign(data_end_utc=issued, left_out=None, reason=None)


def test_a_days_range_is_not_the_sum_of_its_hours_or_its_turbines():
    rising = np.tile(np.arange(101.0), (24, 1))
    swinging = np.where(np.arange(24)[:, None] % 2, rising, 100 - rising)
    for nets, day_kwh in (([swinging], 1200), ([rising, 100 - rising], 2400)):
        day = farm_outlook([made_of(net, START) for net in nets], "UTC").iloc[-1]
        assert day[["net_p10_kwh", "net_p90_kwh"]].tolist() == [day_kwh, day_kwh]


@pytest.mark.parametrize(
    "zone, day, hours",
    [
        ("Europe/Berlin", "2027-03-28", 23),
        ("Europe/Berlin", "2027-10-31", 25),
        ("Asia/Kolkata", "2027-01-10", 24),
        ("America/Havana", "2027-03-14", 23),
    ],
)
def test_a_delivery_day_has_all_its_periods(zone, day, hours):
    now = pd.Timestamp(day, tz="UTC") - 15 * HOUR
    for minutes, each in ((60, 1), (15, 4)):
        found = day_ahead(farm_of(now, zone), settings(timezone=zone), now, minutes=minutes)
        assert (found["day"], found["status"]) == (day, "ok")
        assert [one["net_p10_kwh"] for one in found["periods"]] == [310 / each] * hours * each
        assert found["total"]["net_p90_kwh"] == 390 * hours
        assert {one["start_local"][:10] for one in found["periods"]} == {day}


def test_old_or_partial_figures_say_so():
    farm = farm_of(NOON)

    def status(farm, now=NOON, day=None):
        found = day_ahead(farm, BERLIN, now, day)
        assert (found["periods"][0]["net_kwh"] is None) == (found["status"] == "missing")
        return found["status"], " ".join(found["problems"])

    assert status(farm) == ("ok", "")
    assert "SCADA data behind these figures is 7.0 hours old" in status(farm, NOON + 7 * HOUR)[1]
    assert status(farm.assign(forecast_utc=NOON - 25 * HOUR))[0] == "stale"
    assert status(farm.assign(left_out="B"))[0] == "incomplete"
    for lacking in (farm_of(NOON, hours=30), pd.DataFrame()):
        assert status(lacking)[0] == "missing"
    assert status(farm, day=date(2024, 3, 11))[0] == "missing"


def test_energy_scores_by_arithmetic():
    days = pd.DataFrame({"actual_kwh": [0, 10], "middle_kwh": [2, 7], "ice_free_kwh": [8, 8]})
    found = energy_scores(days.assign(low_kwh=1, high_kwh=12), pd.Series([True, False]))
    assert (found["held_pct"], found["held_iced_pct"]) == (50, 0)
    assert (found["iced_error_pct"], found["other_error_pct"]) == (25, 150)
