import numpy as np
import pandas as pd
import pytest
from made_up import START, reading, settings, turbine

from rimewatch.operating_state._rating.rated import estimate_rated_kw
from rimewatch.operating_state.status import State, state_of, suggest_ok_statuses
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.settings import StatusSettings
from rimewatch.writers.spreadsheets import inert


def test_weather_fills_only_missing_temperature_and_only_from_the_past():
    rows = turbine(days=1).assign(temperature_c=np.nan)
    rows.loc[7, "temperature_c"] = 9.0
    times = START + pd.to_timedelta([1, 2], "h")
    weather = pd.DataFrame({"timestamp": times, "temperature_c": [-1.0, -2.0]})
    found = prepare(Records(reading(rows).frame, weather), settings())["temperature_c"]
    expected = [np.nan] * 6 + [-1, 9, -1, -1, -1, -1] + [-2] * 36 + [np.nan] * 96
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("value", "ok", "state"),
    [
        (" ok ", ("OK",), State.NORMAL),
        ("0.0", ("0",), State.NORMAL),
        ("17", ("0",), State.FAULT),
        ("17", (), State.NORMAL),
        ("Running", ("0",), State.FAULT),
        ("Icing stop", ("OK",), State.ICING),
        ("De-icing", (), State.HEATING),
        ("Service", (), State.MAINTENANCE),
        ("In service", (), State.NORMAL),
        ("Curtailed", (), State.CURTAILMENT),
        ("Not running", (), State.FAULT),
    ],
)
def test_status_meanings(value, ok, state):
    assert state_of(value, StatusSettings(ok=ok)) == state


def test_numeric_statuses_are_judged_by_production():
    rows = turbine(days=5).assign(status="100")
    rows.loc[20:90, ["status", "power_kw"]] = "7", 0.0
    assert suggest_ok_statuses(rows) == ("100",)


def test_rated_power_ignores_spikes_and_curtailment_and_needs_a_plateau():
    rows = turbine(noise_kw=5)
    assert estimate_rated_kw(rows[rows["wind_speed_ms"] < 9]) is None
    rows.loc[:2500, "power_kw"] = rows["power_kw"].clip(upper=800)
    rows.loc[[70, 3000], "power_kw"] = 9000
    assert estimate_rated_kw(rows) == pytest.approx(2000, rel=0.005)


def test_text_is_never_a_formula_and_numbers_stay_numbers():
    cells = ["=1+1", " @x", "-cmd", "-1.5", -2, "T1"]
    assert [inert(cell) for cell in cells] == ["'=1+1", "' @x", "'-cmd", "-1.5", -2, "T1"]
