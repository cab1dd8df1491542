import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import settings

from rimewatch.alarms.find import find_alarms
from rimewatch.losses._totals.periods import roll_up, with_shares
from rimewatch.losses.accounting import account
from rimewatch.losses.events import find_events
from rimewatch.losses.ice_class import ice_classes
from rimewatch.losses.periods import daily_totals

CAUSE_COLUMNS = [
    f"{cause}_kwh"
    for cause in "reduced stopped heating_loss curtailment downtime scatter unknown".split()
]


def intervals(power, ice, expected=600.0, state=0, start="2024-01-31 22:30", steps=None):
    steps = np.arange(len(power)) if steps is None else np.array(steps)
    rows = pd.DataFrame(
        {
            "timestamp": pd.Timestamp(start, tz="UTC") + pd.to_timedelta(steps * 10, "min"),
            "interval_s": 600,
            "corrected_wind_ms": 7.0,
            "temperature_c": -4.0,
            "power_kw": np.array(power, dtype=float),
            "expected_kw": expected,
            "state": state,
            "rated_kw": 2000.0,
        }
    )
    found = pd.DataFrame({"score": 0.0, "alarm": ice, "ice": ice})
    return account(rows, found).assign(reference_version=1, model_version=2)


def test_slowing_stopping_and_restarting_is_one_event():
    (event,) = find_events(
        intervals([600, 300, 0, 0, 480, 600], [0, 1, 2, 2, 1, 0]), 12
    ).itertuples()
    assert (event.kind, event.ongoing) == ("standstill", False)
    assert event.loss_kwh == pytest.approx((300 + 600 + 600 + 120) / 6)
    assert (f"{event.start_utc:%H:%M}", f"{event.end_utc:%H:%M}") == ("22:40", "23:20")


def test_a_short_gap_lowers_an_events_coverage_and_a_long_one_ends_it():
    events = find_events(intervals([0, 0, 0], [2, 2, 2], steps=[0, 3, 100]), 12)
    assert events["coverage_pct"].tolist() == pytest.approx([50, 100])
    assert events["ongoing"].tolist() == [False, True]


def test_an_alarm_is_raised_when_its_interval_ends_and_keeps_its_id_as_it_goes_on():
    scored = intervals([480, 480, 0, 600], [0, 1, 2, 0])
    (early,), (late,) = (
        find_alarms(rows, "A", "m", 12).itertuples() for rows in (scored[:2], scored)
    )
    assert early.alarm_id == late.alarm_id
    assert (f"{early.raised_utc:%H:%M}", early.severity) == ("22:50", "warning")
    assert pd.isna(early.cleared_utc)
    assert (f"{late.cleared_utc:%H:%M}", late.severity) == ("23:10", "critical")
    assert "480 kW" in late.reason and "600 kW" in late.reason and "-4.0 °C" in late.reason


def test_months_follow_the_sites_zone_and_one_without_data_is_unknown():
    scored = intervals([0] * 7, [2] * 7, steps=[0, 1, 2, 3, 4, 5, 144 * 65])
    daily = daily_totals(scored, "Europe/Oslo").assign(turbine_id="A")
    months = roll_up(daily, "month", settings(timezone="Europe/Oslo"))
    assert months["month"].dt.month.tolist() == [1, 2, 3, 4]
    np.testing.assert_allclose(months["loss_kwh"], [300, 300, np.nan, 100])
    np.testing.assert_allclose(months["coverage_pct"], [50 / 744, 50 / 696, 0, 100 / 6 / 720])
    (season,) = roll_up(daily, "season", settings()).itertuples()
    assert (f"{season.season:%Y-%m}", season.loss_pct) == ("2023-07", pytest.approx(100))


kilowatts = st.one_of(st.just(np.nan), st.floats(0, 2000))


@given(st.lists(st.tuples(kilowatts, st.integers(0, 2), kilowatts, st.integers(0, 5)), min_size=1))
def test_the_causes_add_up_to_expected_minus_actual(rows):
    power, ice, expected, state = map(list, zip(*rows, strict=True))
    scored = intervals(power, ice, expected, state)
    total = daily_totals(scored, "UTC").sum(numeric_only=True)
    shortfall = (np.nansum(expected) - np.nansum(power)) / 6
    assert total[CAUSE_COLUMNS].sum() == pytest.approx(shortfall, abs=1e-6)
    assert total["loss_kwh"] == pytest.approx(find_events(scored, 12)["loss_kwh"].sum(), abs=1e-6)


def test_ice_classes_overlap_and_need_a_full_year():
    found = ice_classes(pd.Series([0.2, 4, 22, 4]), pd.Series([99, 99, 99, 50]))
    assert found.fillna("").tolist() == ["1", "2 or 3", "4 or 5", ""]


def test_money_and_the_interval_derive_from_the_totals():
    totals = {"loss_kwh": 1000.0, "expected_kwh": 5000.0, "actual_kwh": 4000.0, "reduced_kwh": 0}
    errors = {"loss_variance_kwh2": 30.0**2, "loss_bias_kwh": 40.0, "loss_missed_kwh": 0.0}
    errors |= {"loss_hidden_kwh": 20.0, "heating_loss_kwh": 0.0}
    site = settings(losses={"price_per_mwh": 80})
    (row,) = with_shares(pd.DataFrame([totals | errors]), site).itertuples()
    assert (row.loss_pct, row.loss_of_actual_pct, row.loss_money) == (20, 25, 80)
    assert (row.loss_low_kwh, row.loss_high_kwh) == pytest.approx(
        (1000 - np.hypot(1.645 * 50, 3 * 20), 1000 + 1.645 * 50)
    )
