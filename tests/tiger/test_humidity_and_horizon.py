import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_up import DAY, chill, prepared, settings, turbine

from rimewatch._outlook.load import Air, accretion_kg_m_h, ice_load_kg_m
from rimewatch.evaluation.tiger import time_split
from rimewatch.reference import build_reference
from rimewatch.simulation.forecasts import simulate_forecasts
from rimewatch.tiger._inputs.forecasts import forecast_hours, windows_with_forecasts
from rimewatch.tiger._inputs.method_labels import MethodEvents, spread_over
from rimewatch.tiger._inputs.moisture import measured_air, moisture_ahead, recent_load_kg_m
from rimewatch.tiger._inputs.windows import cut_windows, thinned
from rimewatch.tiger._models.model import TigerModel, fit_model
from rimewatch.tiger.early_warning import early_warnings


def cloudy():
    """Cloud on every third cold day. Ice follows an hour later, and never shows in the power."""
    rows = chill(turbine(days=44), 20 * DAY, None).assign(ice_label=False)
    rows["humidity_pct"] = np.random.default_rng(0).uniform(60, 80, len(rows))
    for day in range(21, 44, 3):
        rows.loc[day * DAY : (day + 1) * DAY - 1, "humidity_pct"] = 99
        rows.loc[day * DAY + 6 : (day + 1) * DAY - 1, "ice_label"] = True
    return prepared(rows)


ROWS = cloudy()
REFERENCE = build_reference(ROWS, settings().defaults, settings().reference)
FORECASTS = simulate_forecasts(ROWS, 0)
T0 = ROWS["timestamp"][0]


def windows(rows=ROWS, forecasts=FORECASTS):
    return windows_with_forecasts(rows, forecasts, REFERENCE, 3600)


@pytest.fixture(scope="module")
def model():
    return fit_model(thinned(windows(ROWS[: 38 * DAY]), 400, 0), 600)


@pytest.mark.slow
def test_humidity_warns_before_ice_and_is_not_needed(model):
    later = windows(ROWS[40 * DAY :])
    found = model.probabilities(later)["probability_ahead"].to_numpy()
    assert found[np.argmax(later.now == 1) - 1] > 0.5
    assert np.mean(found[later.ahead == 0] > 0.5) < 0.02
    dry = replace(later, moisture=np.zeros(0))
    never_humid = replace(thinned(windows(ROWS[: 38 * DAY]), 400, 0), moisture=np.zeros(0))
    pd.testing.assert_frame_equal(
        model.probabilities(dry), fit_model(never_humid, 600).probabilities(later)
    )


@pytest.mark.parametrize("hygrometer", [True, False])
def test_a_window_rests_on_the_last_two_days_and_nothing_later(hygrometer):
    rows = ROWS if hygrometer else ROWS.drop(columns="humidity_pct")
    whole = windows(rows)
    for last in (24 * DAY + 3, 27 * DAY + 71, 30 * DAY + 100, 34 * DAY + 5):
        known = FORECASTS[FORECASTS["issued_utc"] <= rows["timestamp"][last + 1]]
        part = windows(rows[last - 2 * DAY : last + 1], known)
        (same,) = whole.moisture[whole.stamp == part.stamp[-1]]
        assert np.isfinite(same).all()
        np.testing.assert_array_equal(part.moisture[-1], same)


def test_the_recent_load_forgets_all_before_the_last_day():
    rows = ROWS[: 3 * DAY].assign(temperature_c=-5.0, wind_speed_ms=8.0, humidity_pct=100.0)
    air = measured_air(rows, np.full(len(rows), np.nan))
    whole = ice_load_kg_m(air, np.full(len(rows), 1 / 6))
    recent = recent_load_kg_m(rows, air)
    np.testing.assert_allclose(recent[:216], whole[:216])
    np.testing.assert_allclose(recent[216:288], whole[144:216])


def test_a_forecast_starts_from_what_is_measured():
    now = Air(np.array([-5.0]), np.array([8.0]), np.array([100.0]))
    missing = np.full((1, 2), np.nan)
    humidity, _ = moisture_ahead(now, np.ones(1), Air(missing, missing, np.full((1, 2), 70.0)), 6)
    assert humidity[0] == pytest.approx([100, 70 + 30 / np.e])
    _, load = moisture_ahead(now, np.ones(1), Air(missing, missing, missing), 6)
    assert load[0] == pytest.approx(1 + accretion_kg_m_h(now) * [6, 12])


def test_a_horizon_sets_the_label_and_the_forecasts_steps():
    rows = ROWS[:60].assign(ice_label=np.arange(60) == 35)
    found = cut_windows(rows, REFERENCE, horizon_s=3 * 3600)
    np.testing.assert_array_equal(found.ahead, [0] * 6 + [1] * 19 + [0] * 6 + [np.nan] * 18)
    forecast = pd.DataFrame({"timestamp": pd.date_range(T0, periods=9, freq="h")})
    forecast = forecast.assign(issued_utc=T0, wind_speed_ms=8.0, temperature_c=np.arange(9.0))
    steps = forecast_hours(rows, forecast, REFERENCE, 3 * 3600)
    assert steps[5, 2] == pytest.approx([1, 1.5, 2, 2.5, 3, 3.5])


@pytest.mark.slow
def test_the_horizon_is_stored_and_is_an_hour_where_it_was_not(model):
    state = json.loads(json.dumps(replace(model, horizon_s=7200).to_state()))
    assert TigerModel.from_state(state).horizon_s == 7200
    del state["horizon_s"]
    assert TigerModel.from_state(state).horizon_s == 3600


def test_each_warning_names_the_horizon_of_its_own_model():
    found = ROWS[:40].assign(
        probability=0.1,
        probability_ahead=([0.9] + [0.0] * 19) * 2,
        basis="history",
        reference_version=1,
        model_version=[2] * 20 + [3] * 20,
    )
    first, second = early_warnings(found, "A", 0.5, 12, {2: 3600, 3: 21_600}.get)["reason"]
    assert first.startswith("Ice within the hour has")
    assert second.startswith("Ice within 6 hours has")


def test_events_are_iced_doubt_is_unknown_and_the_rest_of_the_scored_time_is_clean():
    def stretch(first, last):
        stamps = ROWS["timestamp"]
        return pd.DataFrame({"start_utc": [stamps[first]], "end_utc": [stamps[last]]})

    labels = MethodEvents(stretch(0, 7), stretch(1, 3), stretch(4, 5)).labels(ROWS[:8])
    np.testing.assert_array_equal(labels, [0, 1, 1, 0, np.nan, 0, 0, np.nan])


@pytest.mark.parametrize(("most", "chosen"), [(3, "ACE"), (9, "ABCDEF"), (0, "")])
def test_turbines_are_spread_over_the_farm(most, chosen):
    assert spread_over(list("ABCDEF"), most) == list(chosen)


def test_the_split_by_time_trains_on_nothing_later_than_it_tests():
    cut = cut_windows(ROWS, REFERENCE)
    trained, tested = time_split(cut, cut.now, np.random.default_rng(0))
    assert cut.stamp[tested].min() - cut.stamp[trained].max() >= 6 * 3600
    assert set(cut.now[trained]) == set(cut.now[tested]) == {0, 1}
