"""Eras, older years, and corrections on top of the bins."""

import numpy as np
import pandas as pd
import pytest
from made_up import DAY, START, checked, chill, prepared, scale_power, settings, turbine

from rimewatch.pipeline.analysis import analyze_inputs
from rimewatch.reference import build_reference


def analysed(rows):
    analysis = analyze_inputs(checked(rows), settings())
    return analysis.totals().iloc[0], analysis.changes()


@pytest.mark.parametrize("cold_days", [20, 60], ids=["with warm days before", "with none"])
def test_a_new_anemometer_is_dated_and_makes_no_loss(cold_days):
    rows = chill(turbine(days=120), 0, cold_days * DAY)
    lost_kwh = scale_power(rows, 5 * DAY, 7 * DAY, 0.5)
    rows.loc[60 * DAY :, "wind_speed_ms"] *= 0.94
    total, changes = analysed(rows)
    assert changes["changed_utc"].tolist() == [START + pd.Timedelta(days=60)]
    assert changes["wind_change_pct"].item() == pytest.approx(-6, abs=0.3)
    assert total["loss_kwh"] == pytest.approx(lost_kwh, rel=0.03)


def test_an_upgrade_is_dated_and_makes_no_loss():
    rows = chill(turbine(days=120), 0, 20 * DAY)
    rows.loc[60 * DAY :, "power_kw"] *= 1.08
    total, changes = analysed(rows)
    assert changes["changed_utc"].tolist() == [START + pd.Timedelta(days=60)]
    assert changes["full_power_change_pct"].item() == pytest.approx(8, abs=0.3)
    assert total["loss_kwh"] == 0


@pytest.mark.parametrize("cold_days", [25, 60])
def test_weeks_of_ice_that_comes_and_goes_are_no_change_of_curve(cold_days):
    rows = chill(turbine(days=60 + cold_days), 60 * DAY, None)
    depths = np.random.default_rng(1).choice([0, 0.2, 0.3, 0.4], cold_days)
    lost_kwh = sum(
        scale_power(rows, day * DAY, (day + 1) * DAY, 1 - depth)
        for day, depth in enumerate(depths, start=60)
    )
    total, changes = analysed(rows)
    assert changes.empty
    assert total["loss_kwh"] == pytest.approx(lost_kwh, rel=0.05)


def test_an_old_year_is_judged_by_a_reference_of_its_own_time():
    """The anemometer drifts by 8 % in three years, too slowly for any step."""
    rows = chill(turbine(days=1100)[::3].reset_index(drop=True), 0, 30 * 48)
    rows["wind_speed_ms"] *= np.linspace(1.08, 1, len(rows))
    total, changes = analysed(rows.assign(interval_s=1800))
    assert changes.empty
    assert total["loss_kwh"] == 0
    assert abs(total["scatter_kwh"]) < 0.003 * total["actual_kwh"]


def test_a_rule_for_the_prevailing_wind_is_no_change_of_curve():
    rows = turbine(days=120)
    rows["wind_direction_deg"] = (rows.index // 9 * 47.0) % 360
    held_down = (rows["wind_direction_deg"] < 250) & (rows.index >= 70 * DAY)
    rows.loc[held_down, "power_kw"] *= 0.6
    assert analysed(rows)[1].empty


def test_a_wake_in_one_direction_is_corrected():
    rows = turbine(days=60)
    rows["wind_direction_deg"] = (rows.index // 36 * 90.0) % 360 + rows.index // DAY % 2 * 0.5
    east = rows["wind_direction_deg"].between(80, 100)
    rows.loc[east, "wind_speed_ms"] *= 1.04
    rows = prepared(rows)

    def bias_pct(site):
        expected = build_reference(rows, site.turbine("A"), site.reference).expected_kw(rows)
        return 100 * abs(rows["power_kw"][east].sum() / expected[east].sum() - 1)

    assert bias_pct(settings(reference={"corrections": {"enabled": False}})) > 2
    assert bias_pct(settings()) < 0.7
