import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import (
    DAY,
    RATED_KW,
    chill,
    iced_turbine,
    prepared,
    rimewatch,
    rimewatch_process,
    settings,
    turbine,
)

from rimewatch.evaluation import icing, public_data
from rimewatch.evaluation._real.farms import without_real_ice
from rimewatch.evaluation._real.troubles import TROUBLES
from rimewatch.evaluation.metrics import power_loss_errors
from rimewatch.evaluation.written_ice import cold_copy, write_ice
from rimewatch.reference.density import density_factor


def test_iple_by_hand():
    iced, flagged = np.array([1, 1, 0, 0], bool), np.array([1, 0, 1, 0], bool)
    errors = power_loss_errors(iced, flagged, np.array([10, 4, -2, 50.0]))
    assert errors == {"pl": 10, "fpl": 2, "true_pl": 14, "iple": 0.5 * 4 + 0.5 * 2}


def test_a_cold_copy_has_frost_and_the_same_corrected_wind():
    rows = prepared(turbine(days=10).assign(temperature_c=np.linspace(5, 25, 10 * DAY)))
    cold = cold_copy(rows, RATED_KW)
    assert (cold["temperature_c"] < 0).mean() == pytest.approx(0.3, abs=0.01)
    np.testing.assert_allclose(*(r["wind_speed_ms"] * density_factor(r, 0) for r in (rows, cold)))


@given(st.integers(0, 2**31))
def test_written_ice_costs_what_the_truth_says(seed):
    clean = chill(turbine(days=60), 20 * DAY, 50 * DAY).assign(interval_s=600)
    iced, truth = write_ice(clean, seed)
    np.testing.assert_allclose(
        (clean["power_kw"] - iced["power_kw"]) / 6, truth["loss_kwh"], atol=1e-9
    )
    assert truth["iced"].any()
    assert (clean.loc[truth["iced"], "temperature_c"] < 0).all()
    assert not truth.loc[~truth["iced"], "loss_kwh"].any()


def test_a_missed_event_and_a_false_one_are_counted():
    rows, lost_kwh = iced_turbine()
    elsewhere = rows.index.isin(range(38 * DAY, 39 * DAY))
    truth = rows[["turbine_id", "timestamp"]].assign(
        iced=elsewhere, loss_kwh=elsewhere * 2 * lost_kwh / DAY
    )
    case = icing.Case("made up", False, rows.assign(interval_s=600), truth, settings())
    figures = icing.compare_methods(icing.judge_cases([case], ["path"])).iloc[0]
    assert figures["recall_pct"] == 0
    assert figures["false_events_per_year"] == pytest.approx(365.25 / 40)
    assert figures["loss_bias_pct"] == pytest.approx(-50, abs=2)
    assert figures["interval_coverage_pct"] == 0


def test_a_stop_under_a_cap_costs_only_the_cap():
    rows = chill(turbine(), 30 * DAY, None)
    rows.loc[32 * DAY : 37 * DAY, "power_kw"] = rows["power_kw"].clip(upper=500)
    stop = rows.index.isin(range(34 * DAY, 35 * DAY))
    truth = rows[["turbine_id", "timestamp"]].assign(
        iced=stop, loss_kwh=stop * rows["power_kw"] / 6
    )
    rows = rows.assign(power_kw=rows["power_kw"] * ~stop, interval_s=600)
    judged = icing.judge_cases([icing.Case("", False, rows, truth, settings())], ["path"])
    assert judged["loss_kwh"][0] == pytest.approx(truth["loss_kwh"].sum(), rel=0.05)


@pytest.mark.slow
def test_the_default_method_meets_its_targets_on_real_years(shared_data):
    years, site = public_data.real_years(shared_data)
    cases = icing.written_cases(without_real_ice(years), site, seed=77, rounds=4)
    judged = icing.judge_cases(cases, ["path"])
    figures = icing.compare_methods(judged).iloc[0]
    assert figures["loss_error_pct"] <= 8
    assert figures["phantom_loss_pct"] <= 0.08
    assert figures["false_events_per_year"] <= 1.5
    assert figures["recall_pct"] >= 92
    stops = public_data.logged_stops(shared_data, years, site, ["path", "t19"])
    assert stops["logged_kwh"][0] == pytest.approx(26_000, rel=0.05)
    assert stops["inside_events_pct"][0] >= 90 > stops["inside_events_pct"][1]
    assert stops["reported_kwh"][0] >= stops["touching_kwh"][0] >= 0.9 * stops["logged_kwh"][0]
    example = public_data.t19_example(shared_data, ["path"]).iloc[0]
    assert example["stray_events"] <= 2
    assert example["loss_kwh"] == pytest.approx(105_000, rel=0.05)


@pytest.mark.slow
@pytest.mark.long
def test_the_command_needs_no_public_data(tmp_path):
    options = ["--method", "path", "--rounds", 1, "--json"]
    printed = json.loads(rimewatch_process("evaluate", "icing", *options, cwd=tmp_path).stdout)
    results = pd.DataFrame(printed["results"])
    assert results["data_set"].tolist() == list(icing.FARMS)
    assert not results["real"].any()
    assert [row["trouble"] for row in printed["troubles"]] == list(TROUBLES)
    assert "lacks" in rimewatch("evaluate", "icing", "--data", tmp_path, status=2).stderr
