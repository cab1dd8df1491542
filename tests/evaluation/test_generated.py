"""The generator writes what it says, and the method meets its targets on real years."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import DAY, chill, settings, turbine

from rimewatch.evaluation._generated import cases, report, trials
from rimewatch.evaluation._generated.troubles import FAMILIES, HOW, WHEN, Trouble
from rimewatch.evaluation._generated.years import ICE, Year, cold_years, with_ice
from rimewatch.evaluation._real import la_haute_borne
from rimewatch.evaluation._real.farms import REAL_ICE
from rimewatch.evaluation._real.figure import within

ROWS = chill(turbine(days=60), 20 * DAY, 50 * DAY).assign(
    interval_s=600, wind_direction_deg=lambda rows: rows.index * 0.7 % 360
)


@given(st.integers(0, 2**31), st.sampled_from(FAMILIES), st.sampled_from(ICE))
def test_the_ice_costs_what_the_truth_says_beside_any_trouble(seed, family, ice):
    random = np.random.default_rng(seed)
    trouble = Trouble.drawn(family, ROWS, random)
    year = with_ice(Year(ROWS, settings()), ice, trouble, random)
    lost_kwh = (trouble.written_into(ROWS)["power_kw"] - year.scada["power_kw"]) / 6
    np.testing.assert_allclose(lost_kwh, year.truth["loss_kwh"], atol=1e-9)
    assert year.truth["iced"].any() == (ice != "none")
    assert (ROWS.loc[year.truth["iced"], "temperature_c"] < 0).all()


def test_every_way_and_time_of_trouble_is_both_fitted_on_and_held_out():
    for held_out in (True, False):
        own = [family for family in FAMILIES if family.held_out == held_out]
        assert {family.how for family in own} == HOW.keys()
        assert {family.when for family in own} == WHEN.keys()


def test_the_reliability_table_by_hand():
    segments = pd.DataFrame({"probability": [0.1, 0.9, 1, 0.95, 0.95], "iced": [0, 1, 1, 1, 0]})
    assert report.reliability(segments).to_numpy().tolist() == [
        ["0 to 0.15", 1, pytest.approx(10), 0],
        ["0.9 to 1", 4, pytest.approx(95), 75],
    ]


@pytest.fixture(scope="module")
def real_year(la_haute_borne_data):
    inputs, site = la_haute_borne.read_farm(la_haute_borne_data)
    inputs.scada = inputs.scada.query("turbine_id == 'R80790'")
    inputs.scada = inputs.scada[~within(inputs.scada, REAL_ICE)]
    inputs.weather = None
    return next(cold_years(inputs, site))


@pytest.mark.long
@pytest.mark.parametrize(
    ("case", "figure", "most_pct"),
    [
        ("a balancing market in winter", "loss_kwh", 0.3),
        ("a sector held down by 40 % in winter", "loss_kwh", 0.3),
        ("a nine-day repair in frost", "loss_low_kwh", 0),
    ],
)
def test_a_real_year_without_ice_has_next_to_no_loss(real_year, case, figure, most_pct):
    year = cases.NAMED[case](real_year, np.random.default_rng(7))
    figures = trials.tried(year, *trials.referenced(year)).figures
    assert 100 * figures[figure] / figures["actual_kwh"] <= most_pct
