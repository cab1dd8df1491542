"""Each rival cause against ice, on turbines whose loss can be worked out on paper."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from made_up import DAY, checked, chill, curve_kw, prepared, scale_power, settings, turbine

from rimewatch.pipeline._steps.scoring import fit_detector
from rimewatch.pipeline._steps.weather import relative_humidity_pct
from rimewatch.pipeline.analysis import analyze_inputs
from rimewatch.reference import build_reference

COLD = 60 * DAY
A = 63 * DAY + 40
B = 65 * DAY + 40


def winter(temperature_c=-5.0, **options):
    return chill(turbine(days=80, **options), COLD, None, temperature_c)


def analysed(*frames, weather=None, **values):
    inputs = checked(*frames)
    inputs.weather = weather
    analysis = analyze_inputs(inputs, settings(**values))
    return analysis.totals().iloc[0], analysis.turbines[0].scored, analysis


def test_an_event_gives_its_evidence_and_every_cause_a_probability():
    rows = winter()
    scale_power(rows, A, B, 0.5)
    (event,) = analysed(rows)[1].events.itertuples()
    probabilities = json.loads(event.probabilities)
    assert len(probabilities) == 8
    assert sum(probabilities.values()) == pytest.approx(1, abs=0.005)
    assert probabilities["ice"] == pytest.approx(event.probability, abs=0.001)
    assert (event.confidence, event.wind_source) == ("likely", "own")
    assert "began at -5.0 °C" in event.evidence


def test_a_status_of_icing_confirms_the_loss():
    rows = winter()
    lost_kwh = scale_power(rows, A, B, 0)
    rows.loc[A : B - 1, "status"] = "ICING"
    total, scored, _ = analysed(rows)
    assert scored.events["confidence"].tolist() == ["confirmed"]
    assert total["confirmed_kwh"] == pytest.approx(lost_kwh, rel=0.02)


@pytest.mark.parametrize(("humidity_pct", "counted"), [(97, True), (45, False)])
def test_dry_air_makes_no_ice(humidity_pct, counted):
    rows = winter()
    rows["humidity_pct"] = humidity_pct + np.sin(rows.index / 9)
    lost_kwh = scale_power(rows, A, B, 0)
    assert analysed(rows)[0]["loss_kwh"] == pytest.approx(lost_kwh * counted, rel=0.02)


def test_a_dew_point_gives_the_tabulated_humidity():
    """Saturation pressure is 12.28 hPa at 10 °C and 23.39 hPa at 20 °C."""
    assert relative_humidity_pct(20.0, 10.0) == pytest.approx(100 * 12.28 / 23.39, abs=0.1)


def test_a_doubtful_event_is_not_counted_and_widens_the_upper_end():
    rows = winter()
    lost_kwh = scale_power(rows, A, B, 0)
    total, scored, _ = analysed(rows, detection={"attribution": {"likely_probability": 0.9999}})
    assert scored.events.empty
    assert scored.doubtful["confidence"].tolist() == ["possible"]
    assert total["loss_kwh"] == 0
    assert total["possible_kwh"] == pytest.approx(scored.doubtful["loss_kwh"].sum())
    assert total["possible_kwh"] == pytest.approx(lost_kwh, rel=0.02)
    assert total["loss_high_kwh"] >= total["possible_kwh"]


def test_stops_that_also_come_in_warm_weather_are_no_ice():
    rows = winter()
    for day in range(1, 80, 2):
        first = day * DAY + 6 * (day % 17)
        scale_power(rows, first, first + 24, 0)
    total = analysed(rows)[0]
    assert total["loss_kwh"] == 0
    assert total["curtailment_kwh"] + total["downtime_kwh"] > 100_000


def test_a_stop_in_extreme_cold_is_low_temperature_downtime():
    rows = chill(chill(chill(turbine(days=80), COLD, A), A, B, -32), B, None)
    lost_kwh = scale_power(rows, A, B, 0)
    total = analysed(rows)[0]
    assert total["loss_kwh"] == 0
    assert total["low_temperature_kwh"] == pytest.approx(lost_kwh, rel=0.02)
    assert total["downtime_kwh"] >= total["low_temperature_kwh"]


def test_a_night_mode_is_curtailment_and_ice_within_it_costs_only_what_the_mode_allows():
    rows = winter()
    night = (rows.index >= COLD) & ((rows["timestamp"].dt.hour + 2) % 24 < 8)
    withheld_kwh = 0.2 * rows.loc[night, "power_kw"].sum() / 6
    rows.loc[night, "power_kw"] *= 0.8
    total = analysed(rows)[0]
    assert total["loss_kwh"] == 0
    assert total["curtailment_kwh"] == pytest.approx(withheld_kwh, rel=0.05)
    lost_kwh = scale_power(rows, A, B, 0)
    assert analysed(rows)[0]["loss_kwh"] == pytest.approx(lost_kwh, rel=0.03)


def test_a_thermometer_is_set_right_by_its_neighbours():
    farm = [winter(-1.0, turbine_id=name, seed=seed) for seed, name in enumerate("ABC")]
    farm[0]["temperature_c"] += 4
    lost_kwh = scale_power(farm[0], A, B, 0.5)
    total = analysed(*farm)[0]
    assert total["thermometer_offset_c"] == pytest.approx(4, abs=0.7)
    assert total["loss_kwh"] == pytest.approx(lost_kwh, rel=0.06)


def test_a_stop_that_begins_in_mild_air_and_runs_into_frost_is_ice():
    rows = chill(chill(turbine(days=80), COLD, A + 18, 1.8), A + 18, None, -4)
    lost_kwh = scale_power(rows, A - 24, A, 0.6) + scale_power(rows, A, B, 0)
    assert analysed(rows)[0]["loss_kwh"] == pytest.approx(lost_kwh, rel=0.03)


def test_a_fault_code_after_running_ice_is_ice_and_a_sudden_one_is_not():
    rows = winter()
    lost_kwh = 0
    for first in (62 * DAY, 66 * DAY, 70 * DAY):
        lost_kwh += scale_power(rows, first, first + DAY, 0.5)
        lost_kwh += scale_power(rows, first + DAY, first + 2 * DAY, 0)
        rows.loc[first + DAY : first + 2 * DAY - 1, "status"] = "FAULT"
    fault_kwh = scale_power(rows, 76 * DAY, 77 * DAY, 0)
    rows.loc[76 * DAY : 77 * DAY - 1, "status"] = "FAULT"
    total = analysed(rows)[0]
    assert total["loss_kwh"] == pytest.approx(lost_kwh, rel=0.03)
    assert total["downtime_kwh"] == pytest.approx(fault_kwh, rel=0.03)


def halved():
    """A stop from good wind on, in which the anemometer reads half. With it, the true wind."""
    rows = winter()
    wind = rows[["timestamp", "wind_speed_ms"]].copy()
    first = A + int(np.argmax(curve_kw(rows["wind_speed_ms"][A:]) > 1200))
    lost_kwh = scale_power(rows, first, B, 0)
    rows.loc[first : B - 1, "wind_speed_ms"] /= 2
    return rows, wind, lost_kwh


@pytest.mark.parametrize(
    ("column", "source", "step"),
    [("mast_wind_ms", "mast", 1), ("reanalysis_wind_ms", "reanalysis", 6)],
)
def test_another_wind_is_calibrated_and_stands_in(column, source, step):
    rows, wind, lost_kwh = halved()
    weather = wind[["timestamp"]].assign(**{column: 0.8 * wind["wind_speed_ms"] + 0.5})[::step]
    total, scored, _ = analysed(rows, weather=weather)
    assert scored.events.query("kind == 'standstill'")["wind_source"].tolist() == [source]
    assert total["loss_kwh"] == pytest.approx(lost_kwh, rel=0.08)
    assert total["estimated_wind_kwh"] > 0.9 * total["loss_kwh"]
    assert total["loss_low_kwh"] < lost_kwh < total["loss_high_kwh"]


def test_with_no_other_wind_the_loss_is_a_lower_bound_and_says_so():
    rows, _, lost_kwh = halved()
    total, scored, analysis = analysed(rows)
    (event,) = scored.events.query("kind == 'standstill'").itertuples()
    assert event.wind_source == "lower_bound"
    assert "lower bound" in event.evidence
    assert any("lower bound" in caution for caution in analysis.cautions)
    assert total["loss_kwh"] < lost_kwh / 2
    assert total["loss_high_kwh"] > 0.9 * lost_kwh


def test_the_one_healthy_anemometer_is_not_accused():
    farm = [winter(turbine_id=name, seed=seed) for seed, name in enumerate("ABCD")]
    for iced in farm[1:]:
        scale_power(iced, A, B, 0)
        iced.loc[A : B - 1, "wind_speed_ms"] /= 2
    events = analysed(*farm)[2].table("events")
    assert set(events.query("kind == 'anemometer'")["turbine_id"]) == {"B", "C", "D"}
    assert "A" not in set(events["turbine_id"])


@pytest.fixture(scope="module")
def fitted():
    rows = winter()
    scale_power(rows, A, A + DAY, 0.5)
    scale_power(rows, A + DAY, B, 0)
    rows.loc[A + DAY : B, "wind_speed_ms"] /= 2
    rows = prepared(rows)
    site = settings()
    reference = build_reference(rows, site.turbine("A"), site.reference)
    return rows[COLD - DAY : B + 2 * DAY], reference, fit_detector(rows, reference, "path", site)


@examples(max_examples=12)
@given(count=st.integers(4 * DAY, 8 * DAY))
def test_an_alarm_owes_nothing_to_later_rows(fitted, count):
    rows, reference, detector = fitted
    known_then = ["score", "alarm", "anemometer_alarm"]
    whole = detector.detect(reference.compare(rows))[known_then]
    assert whole["alarm"].any()
    part = detector.detect(reference.compare(rows[:count]))[known_then]
    pd.testing.assert_frame_equal(part, whole[:count])
