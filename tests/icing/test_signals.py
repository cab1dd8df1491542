"""No single signal overturns a verdict, and a shortfall that follows a rule is no ice."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import DAY, checked, chill, curve_kw, scale_power, settings, turbine

from rimewatch._chains.forward_backward import Chains
from rimewatch.pipeline.analysis import analyze_inputs

COLD = 30 * DAY
A = 33 * DAY + 40
B = 34 * DAY + 40


def winter(days=40, temperature_c=-5.0, **options):
    return chill(turbine(days=days, **options), COLD, None, temperature_c)


def analysed(*frames, weather=None, **values):
    inputs = checked(*frames)
    inputs.weather = weather
    analysis = analyze_inputs(inputs, settings(**values))
    return analysis.totals().iloc[0], analysis.turbines[0]


def humid(rows, level_pct):
    return rows.assign(humidity_pct=level_pct + 2 * np.sin(rows.index / 9))


@given(st.integers(0, 2**31), st.integers(1, 4))
def test_a_chain_gives_the_sum_over_all_its_paths(seed, length):
    fresh, carried = np.random.default_rng(seed).uniform(0.01, 2, (2, length, 3))
    expected = np.zeros((length, 3))
    for path in itertools.product(range(3), repeat=length):
        weight = fresh[0, path[0]]
        for at in range(1, length):
            weight *= fresh[at, path[at]] + carried[at, path[at]] * (path[at] == path[at - 1])
        expected[np.arange(length), path] += weight
    chains = Chains(np.arange(length) - 1, fresh, carried)
    np.testing.assert_allclose(chains.both_ways(), expected / expected[0].sum())
    assert chains.forwards()[1] == pytest.approx(np.log(expected[0].sum()))


@pytest.mark.parametrize(
    "reading",
    [lambda pct: 0, lambda pct: 31.0, lambda pct: pct / 100],
    ids=["dead", "stuck", "in another scale"],
)
def test_a_broken_hygrometer_is_set_aside_and_named(reading):
    rows = humid(winter(), 90)
    rows.loc[COLD:, "humidity_pct"] = reading(rows["humidity_pct"])
    lost_kwh = scale_power(rows, A, B, 0)
    total, turbine = analysed(rows)
    assert total["loss_kwh"] == pytest.approx(lost_kwh, rel=0.02)
    assert len(turbine.scored.alarms) == 1
    assert "left out: the hygrometer" in turbine.scored.events["evidence"].item()
    assert turbine.warm_figures["distrusted hygrometer"] > 200


def test_a_sound_hygrometer_alone_leaves_the_loss_in_the_interval():
    rows = humid(winter(), 40)
    lost_kwh = scale_power(rows, A, B, 0)
    total, turbine = analysed(rows)
    assert total["loss_kwh"] == 0
    assert len(turbine.scored.doubtful) == 1
    assert total["loss_high_kwh"] >= 0.98 * lost_kwh


@pytest.mark.parametrize(("column", "stuck"), [("ice_sensor", 1.0), ("status", "ICING")])
def test_an_ice_signal_that_sticks_is_believed_no_longer(column, stuck):
    rows = winter(days=50).assign(ice_sensor=0.0)
    rows.loc[COLD:, column] = stuck
    scale_power(rows, 45 * DAY, 46 * DAY, 0)
    total, turbine = analysed(rows)
    assert turbine.scored.events["confidence"].iloc[-1] == "likely"
    assert total["icing_hours"] < 10 * 24


def test_a_thermometer_that_leaps_gives_way_to_the_neighbours():
    farm = [winter(turbine_id=name, seed=seed) for seed, name in enumerate("ABC")]
    scale_power(farm[0], A, B, 0)
    farm[0].loc[A - DAY : B + DAY, "temperature_c"] += 20
    event = analysed(*farm)[1].scored.events.query("kind == 'standstill'")
    assert "left out: the thermometer" in event["evidence"].item()


@pytest.mark.parametrize("row", [A + 8 * DAY - 1, A + 4 * DAY])
def test_a_record_confirms_and_alarms_from_its_own_time_on(row):
    rows = humid(winter(days=45), 40)
    after_kwh = scale_power(rows, row, A + 8 * DAY, 0)
    scale_power(rows, A, row, 0)
    rows.loc[row, "status"] = "ICING"
    total, turbine = analysed(rows)
    assert total["confirmed_kwh"] == pytest.approx(after_kwh, rel=0.02, abs=100)
    assert total["loss_low_kwh"] <= total["confirmed_kwh"]
    raised = turbine.scored.alarms["raised_utc"].item()
    assert raised == rows["timestamp"][row + 1]


def test_events_and_alarms_go_on_through_a_heater_that_achieves_nothing():
    rows = winter()
    rows["heating_on"] = rows.index >= COLD
    lost_kwh = scale_power(rows, A, B, 0)
    total, turbine = analysed(rows)
    assert turbine.scored.events["kind"].tolist() == ["standstill"]
    alarms = turbine.scored.alarms
    assert alarms["severity"].tolist() == ["critical", "warning"]
    assert alarms["kind"].iloc[1] == "heating"
    assert total["heating_loss_kwh"] == pytest.approx(lost_kwh, rel=0.03)


def test_the_thermometers_offset_is_not_taken_off_the_weather_files_readings():
    rows = winter(temperature_c=4.0)
    weather = rows[["timestamp", "temperature_c"]].copy()
    rows["temperature_c"] += 6
    rows.loc[A - DAY : B + DAY, "temperature_c"] = np.nan
    scale_power(rows, A, B, 0)
    attribution = {"thermometer_offset_c": 6}
    assert (
        analysed(rows, weather=weather, detection={"attribution": attribution})[0]["loss_kwh"] == 0
    )


def test_a_few_losses_in_mild_air_do_not_correct_the_thermometer():
    rows = winter(days=50, temperature_c=3.0)
    for day in (33, 38, 43):
        scale_power(rows, day * DAY, (day + 1) * DAY, 0)
    figures = analysed(rows)[1].warm_figures
    assert figures["thermometer_offset_c"] == 0 < figures["suspected_offset_c"]


def test_a_weather_station_in_colder_air_does_not_correct_the_thermometer():
    rows = winter(temperature_c=7.0)
    scale_power(rows, A, B, 0)
    valley = rows[["timestamp"]].assign(temperature_c=rows["temperature_c"] - 9)
    total = analysed(rows, weather=valley)[0]
    assert total["loss_kwh"] == 0
    assert total["thermometer_offset_c"] < 3


def _direction(rows):
    return (np.arange(len(rows)) * 0.9 + 60 * np.sin(np.arange(len(rows)) / 31)) % 360


RULES = {
    "a sector": lambda rows: (_direction(rows) - 310) % 360 < 75,
    "some hours": lambda rows: rows["timestamp"].dt.hour.between(9, 12),
    "weekends": lambda rows: rows["timestamp"].dt.weekday >= 5,
    "deep frost": lambda rows: rows["temperature_c"] < -9,
}


@pytest.mark.parametrize("kept", [0.6, 0])
@pytest.mark.parametrize("rule", RULES)
def test_what_follows_a_rule_is_no_ice_and_ice_is_found_beside_it(rule, kept):
    rows = turbine(days=90)
    air_c = np.where(rows.index < COLD, rows["temperature_c"], -7 + 4 * np.sin(rows.index / 37))
    rows["wind_speed_ms"] *= np.cbrt((air_c + 273.15) / 288.15)
    rows = rows.assign(temperature_c=air_c, wind_direction_deg=_direction(rows))
    rows.loc[RULES[rule](rows) & (rows.index >= COLD), "power_kw"] *= kept
    lost_kwh = scale_power(rows, 59 * DAY, 61 * DAY, 0.4)
    assert analysed(rows)[0]["loss_kwh"] == pytest.approx(lost_kwh, rel=0.06)


def test_a_share_that_changes_every_twenty_minutes_is_no_ice():
    rows = winter()
    shares = np.repeat(np.random.default_rng(0).uniform(0.3, 1, (B - A) // 2), 2)
    rows.loc[A : B - 1, "power_kw"] *= shares
    assert analysed(rows)[0]["loss_kwh"] == 0


def test_nine_days_standstill_may_be_a_repair():
    rows = winter(days=45)
    lost_kwh = scale_power(rows, A, A + 9 * DAY, 0)
    total = analysed(rows)[0]
    assert total["loss_low_kwh"] == 0
    assert total["loss_high_kwh"] >= 0.98 * lost_kwh


def test_hourly_means_give_the_loss_of_their_ten_minutes():
    rows = winter()
    rows["temperature_c"] += np.sin(rows.index / 20)
    lost_kwh = scale_power(rows, A, B, 0.5) + scale_power(rows, B, B + DAY, 0)
    hourly = rows.groupby(rows["timestamp"].dt.floor("h")).mean(numeric_only=True).reset_index()
    total = analysed(hourly.assign(turbine_id="A", interval_s=3600))[0]
    # The hour in which the turbine restarts may be missed, and costs rated power at most.
    assert total["loss_kwh"] == pytest.approx(lost_kwh, abs=2000)


def test_cups_that_drag_are_replaced_by_a_neighbours_wind():
    rows = winter()
    lost_kwh = scale_power(rows, A, B + DAY, 0.5)
    rows.loc[A : B + DAY - 1, "wind_speed_ms"] *= 0.88
    total, alone = analysed(rows)
    assert total["loss_kwh"] < 0.85 * lost_kwh
    assert alone.warm_figures["wind_checked"] == 0
    assert analysed(rows, winter(turbine_id="B", seed=1))[0]["loss_kwh"] == pytest.approx(
        lost_kwh, rel=0.06
    )


def test_a_lull_that_the_neighbour_does_not_have_is_no_loss():
    rows = winter()
    rows.loc[A : B - 1, "wind_speed_ms"] *= 0.85
    rows.loc[A : B - 1, "power_kw"] = curve_kw(0.85 * turbine()["wind_speed_ms"][A:B])
    total = analysed(rows, winter(turbine_id="B", seed=1))[0]
    assert total["loss_kwh"] == 0 < total["possible_kwh"]


def test_a_wake_is_no_iced_anemometer():
    free = winter(days=50, turbine_id="B", seed=1)
    rows = turbine(days=50)
    rows["wind_direction_deg"] = np.where(rows.index % (5 * DAY) < DAY, 200, 90) + np.sin(
        rows.index
    )
    rows["wind_speed_ms"] *= np.where(rows["wind_direction_deg"] > 190, 0.6, 1)
    rows["power_kw"] = ((rows["wind_speed_ms"] - 3) * 200).clip(0, 2000) + 20 * np.sin(rows.index)
    total, waked = analysed(chill(rows, COLD, None), free)
    assert (total["loss_kwh"], len(waked.scored.events)) == (0, 0)


def test_the_evidence_speaks_of_the_neighbours_as_most_of_them_ran():
    farm = [winter(turbine_id=name, seed=seed) for seed, name in enumerate("ABCD")]
    for iced in farm[:2]:
        scale_power(iced, A + 9 * (iced is farm[1]), B, 0.5)
    assert "neighbours" not in analysed(*farm)[1].scored.events["evidence"].item()
    scale_power(farm[2], A + 20, B, 0.5)
    assert "most neighbours fell short" in analysed(*farm)[1].scored.events["evidence"].item()


def test_the_placebo_weighs_causes_as_the_loss_does():
    rows = winter()
    shares = np.repeat(np.random.default_rng(0).uniform(0.3, 1, DAY // 2), 2)
    rows.loc[10 * DAY : 11 * DAY - 1, "power_kw"] *= shares
    assert analysed(rows)[0]["placebo_loss_kwh"] == 0


def test_a_fault_that_strikes_an_iced_standing_rotor_takes_only_its_own_hours():
    rows = winter()
    fault = rows.index[B - 72 : B - 60]
    fault_kwh = rows["power_kw"][fault].sum() / 6
    lost_kwh = scale_power(rows, A, B + DAY, 0)
    rows.loc[fault, "status"] = "Fault"
    total, _ = analysed(rows)
    assert fault_kwh > 1000
    assert total["loss_kwh"] == pytest.approx(lost_kwh - fault_kwh, rel=0.02)
