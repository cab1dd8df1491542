import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import DAY, checked, chill, prepared, scale_power, settings, turbine

from rimewatch._chains.viterbi import bounded_sum, in_hindsight
from rimewatch.pipeline._steps.scoring import fit_detector
from rimewatch.pipeline.analysis import analyze_inputs
from rimewatch.reference import build_reference

COLD = 30 * DAY
A, B = 33 * DAY, 35 * DAY


def winter(**options):
    return chill(turbine(**options), COLD, None)


def analysed(*frames):
    analysis = analyze_inputs(checked(*frames), settings())
    return analysis.totals().iloc[0], analysis.turbines[0].scored


@given(st.lists(st.floats(-0.8, 0.8).map(lambda x: x + 0.01234567), min_size=1, max_size=8))
def test_the_path_is_the_best_of_all_paths(evidence):
    evidence = np.array([*evidence, -2])

    def merit(on):
        return evidence @ on - np.abs(np.diff([0, *on, 0])).sum() / 2

    resets = np.zeros(len(evidence), dtype=bool)
    found = in_hindsight(bounded_sum(evidence, resets), resets).astype(int)
    best = max(map(merit, itertools.product((0, 1), repeat=len(evidence))))
    assert merit(found) == pytest.approx(best)


@pytest.mark.parametrize(
    ("factor", "kind"), [(0.8, "reduced"), (0.4, "reduced"), (0, "standstill")]
)
def test_ice_is_one_event_through_calms_and_its_loss_is_in_the_interval(factor, kind):
    rows = winter()
    lost_kwh = scale_power(rows, A, B + DAY, factor)
    total, scored = analysed(rows)
    assert scored.events["kind"].tolist() == [kind]
    assert len(scored.alarms) == 1
    assert total["loss_kwh"] == pytest.approx(lost_kwh, rel=0.02)
    assert total["loss_low_kwh"] < lost_kwh < total["loss_high_kwh"]


def test_an_event_holds_through_a_gap_and_a_thaw_until_the_turbine_recovers():
    rows = chill(chill(turbine(), COLD, A + DAY), A + DAY, None, temperature_c=4)
    rows = rows.drop(range(A + 50, A + 70))
    lost_kwh = scale_power(rows, A, B, 0)
    total, scored = analysed(rows)
    assert len(scored.events) == 1
    assert total["loss_kwh"] == pytest.approx(lost_kwh, rel=0.02)


def test_calm_cold_weather_is_not_ice():
    rows = winter()
    rows.loc[A:B, "wind_speed_ms"], rows.loc[A:B, "power_kw"] = rows["wind_speed_ms"] / 6, -3.0
    total, scored = analysed(rows)
    assert (total["loss_kwh"], len(scored.events), len(scored.alarms)) == (0, 0, 0)


@pytest.mark.parametrize(("first", "status"), [(A, "FAULT"), (COLD - DAY, "OK"), (20 * DAY, "OK")])
def test_a_marked_fault_or_a_stop_that_began_warm_is_downtime(first, status):
    rows = winter()
    lost_kwh = scale_power(rows, first, first + 3 * DAY, 0)
    rows.loc[first : first + 3 * DAY - 1, "status"] = status
    total, scored = analysed(rows)
    assert scored.events.empty and scored.alarms.empty
    assert total["downtime_kwh"] == pytest.approx(lost_kwh, rel=0.02)


@pytest.mark.parametrize("level_kw", [150, 700, 1300, 1800])
def test_an_unmarked_cap_stays_out_of_the_reference_and_the_ice(level_kw):
    rows = winter()
    free = rows["power_kw"].copy()
    cap = level_kw + np.random.default_rng(1).normal(0, 3, len(rows))
    capped = (rows.index < 14 * DAY) | (rows.index > A)
    rows["power_kw"] = np.where(capped, np.minimum(free, cap), free)
    total, scored = analysed(rows)
    assert scored.events.empty and scored.alarms.empty
    assert total["expected_kwh"] == pytest.approx(free.sum() / 6, rel=0.01)
    assert total["curtailment_kwh"] == pytest.approx((free - rows["power_kw"]).sum() / 6, rel=0.06)


def test_a_ramp_down_in_a_storm_is_curtailment():
    rows = winter()
    storm = np.linspace(19, 24, DAY)
    rows.loc[A : A + DAY - 1, "wind_speed_ms"] = storm
    rows.loc[A : A + DAY - 1, "power_kw"] = 2000 - 300 * (storm - 19)
    total, scored = analysed(rows)
    assert scored.events.empty
    assert total["curtailment_kwh"] == pytest.approx(750 * 24, rel=0.03)


def test_pitched_out_blades_show_a_derating_that_follows_the_wind():
    rows = winter().assign(pitch_deg=0.5)
    scale_power(rows, A, B, 0.7)
    assert len(analysed(rows)[1].events) == 1
    rows.loc[A:B, "pitch_deg"] = 9.0
    assert analysed(rows)[1].events.empty


@pytest.mark.parametrize(
    "reading", [lambda wind: wind * 0.4, lambda wind: 0.0], ids=["slow", "stuck"]
)
def test_an_iced_anemometer_takes_the_neighbours_wind_or_leaves_the_loss_unknown(reading):
    rows = winter()
    lost_kwh = scale_power(rows, A + 30, B - 30, 0.7)
    rows.loc[A:B, "wind_speed_ms"] = reading(rows["wind_speed_ms"])
    total, scored = analysed(rows)
    cups = scored.events[scored.events["kind"] == "anemometer"]
    assert len(cups) == 1 and cups["loss_kwh"].isna().all()
    assert total["coverage_pct"] == pytest.approx(95, abs=1.5)

    neighbour = winter(turbine_id="B")
    also_iced = winter(turbine_id="C")
    also_iced.loc[A:B, "wind_speed_ms"] *= 0.5
    total, scored = analysed(rows, neighbour, also_iced)
    assert sorted(scored.events["kind"]) == ["anemometer", "reduced"]
    assert total["loss_kwh"] == pytest.approx(lost_kwh, rel=0.05)


def test_the_controllers_word_and_the_ice_sensor_are_used():
    rows = turbine()
    lost_kwh = scale_power(rows, A + 40, A + 43, 0)
    rows.loc[A + 40 : A + 42, "status"] = "Icing"
    assert analysed(rows)[0]["loss_kwh"] == pytest.approx(lost_kwh, rel=0.05)

    rows = winter()
    scale_power(rows, A, B, 0.96)
    assert analysed(rows)[1].events.empty
    assert analysed(rows.assign(ice_sensor=1.0 * rows.index.isin(range(A, B))))[0]["loss_kwh"] > 0


def test_heating_has_its_own_loss_and_consumption():
    rows = winter().assign(heating_on=False, heating_kw=0.0)
    lost_kwh = scale_power(rows, A, A + DAY, 0)
    rows.loc[A : A + DAY - 1, ["heating_on", "heating_kw"]] = True, 100.0
    total, _ = analysed(rows)
    assert (total["loss_kwh"], total["heating_kwh"]) == (0, pytest.approx(2400))
    assert total["heating_loss_kwh"] == pytest.approx(lost_kwh, rel=0.02)


def test_the_placebo_shows_what_warm_weather_would_be_charged():
    rows = winter()
    assert analysed(rows)[0]["placebo_loss_kwh"] == 0
    lost_kwh = scale_power(rows, 10 * DAY, 12 * DAY, 0)
    total, _ = analysed(rows)
    assert total["loss_kwh"] == 0
    assert total["placebo_loss_kwh"] == pytest.approx(lost_kwh, rel=0.02)


def test_an_alarm_never_rests_on_later_data():
    rows, site = winter(), settings()
    scale_power(rows, A, B, 0.6)
    rows.loc[B : B + DAY, "power_kw"] = rows["power_kw"].clip(upper=600)
    rows.loc[B + 2 * DAY :, "wind_speed_ms"] *= 0.5
    rows = prepared(rows)
    reference = build_reference(rows, site.defaults, site.reference)
    detector, compared = fit_detector(rows, reference, "path", site), reference.compare(rows)
    causal = ["score", "alarm", "anemometer_alarm"]
    whole = detector.detect(compared)[causal]
    for end in np.random.default_rng(0).integers(A, len(rows), 25):
        pd.testing.assert_frame_equal(detector.detect(compared[:end])[causal], whole[:end])
