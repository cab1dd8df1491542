"""The whole cost of ice, from intervals to what people read."""

import numpy as np
import pandas as pd
import pytest
from made_up import DAY, iced_turbine, rimewatch, settings

from rimewatch.alarms._messages.wording import subject_and_body
from rimewatch.losses._totals.cost import has_heating
from rimewatch.losses._totals.periods import roll_up, with_shares
from rimewatch.losses.accounting import account
from rimewatch.losses.events import find_events
from rimewatch.losses.periods import daily_totals
from rimewatch.report._html.doubt import review_queue

PRICED = settings(losses={"price_per_mwh": 80})


def scored(power, ice, heating_on, heating_kw=60.0, **found):
    """Hours in which 600 kW are expected."""
    rows = pd.DataFrame(
        {
            "timestamp": pd.date_range("2024-02-01", periods=len(power), freq="h", tz="UTC"),
            "interval_s": 3600,
            "corrected_wind_ms": 7.0,
            "temperature_c": -4.0,
            "power_kw": np.array(power, dtype=float),
            "expected_kw": 600.0,
            "state": 0,
            "rated_kw": 2000.0,
            "heating_on": heating_on,
            "heating_kw": heating_kw * np.array(heating_on),
        }
    )
    found = pd.DataFrame({"score": 0.0, "alarm": ice, "ice": ice, **found})
    return account(rows, found).assign(reference_version=1, model_version=2)


def month_of(intervals):
    return roll_up(daily_totals(intervals, "UTC").assign(turbine_id="A"), "month", PRICED).iloc[0]


def test_the_cost_is_the_loss_the_shortfall_while_heating_and_the_heaters_draw():
    month = month_of(scored([600, 400, 0, 500], [0, 1, 2, 0], [0, 0, 1, 1]))
    assert month[["loss_kwh", "heating_loss_kwh", "heating_kwh"]].tolist() == [200, 700, 120]
    assert month[["cost_of_ice_kwh", "cost_of_ice_pct"]].tolist() == [1020, 100 * 1020 / 2400]
    assert month[["loss_money", "cost_of_ice_money"]].tolist() == pytest.approx([16, 81.6])


def test_an_absent_heater_costs_nothing_and_an_unknown_loss_stays_unknown():
    month = month_of(scored([600, 400], [0, 1], [0, 0], heating_kw=np.nan))
    assert month[["cost_of_ice_kwh", "cost_of_ice_money"]].tolist() == [200, 16]
    assert not has_heating(month)
    month = month_of(scored([np.nan, np.nan], [0, 0], [1, 1]))
    assert month["heating_kwh"] == 120
    assert month[["cost_of_ice_kwh", "cost_of_ice_money"]].isna().all()


def test_the_costs_interval_lies_round_the_cost():
    totals = {"loss_kwh": 1000.0, "expected_kwh": 9000.0, "actual_kwh": 6000.0, "reduced_kwh": 0}
    totals |= {"heating_loss_kwh": 2000.0, "heating_kwh": 500.0, "loss_hidden_kwh": 0.0}
    totals |= {"loss_variance_kwh2": (400 / 1.645) ** 2, "loss_bias_kwh": 0, "loss_missed_kwh": 0}
    row = with_shares(pd.DataFrame([totals]), PRICED).iloc[0]
    # The loss's margin is 400, the heating's 15 % of 2,000, and faint ice adds 20 % of that above.
    assert row["loss_low_kwh"] == pytest.approx(600)
    assert row["cost_of_ice_low_kwh"] == pytest.approx(3500 - 500)
    assert row["cost_of_ice_high_kwh"] == pytest.approx(3500 + np.hypot(500, 400))


def test_the_ice_class_is_that_of_the_whole_cost():
    hours = 366 * 24
    stopped = np.arange(hours) % 15 == 0
    year = scored(600 * ~stopped, 2 * stopped, 1 * stopped, heating_kw=0.0)
    site = settings(losses={"season_start_month": 2})
    season = roll_up(daily_totals(year, "UTC").assign(turbine_id="A"), "season", site).iloc[0]
    assert (season["loss_kwh"], season["ice_class"]) == (0, "3")


def test_an_event_in_heating_has_its_cost_and_its_place_in_the_queue():
    power, ice = [300, 600, 100, 100, 0, 600], [1, 0, 1, 1, 2, 0]
    events = find_events(scored(power, ice, [0, 0, 1, 1, 1, 1]), 12).assign(event_id=["a", "b"])
    assert events["loss_kwh"].tolist() == [300, 0]
    assert events["cost_of_ice_kwh"].tolist() == [300, 500 + 500 + 600 + 3 * 60]
    assert events["kind"].tolist() == ["reduced", "reduced"]
    assert review_queue(events)["event_id"].tolist() == ["b", "a"]


def test_a_record_confirms_an_event_in_heating():
    events = find_events(scored([0, 0], [2, 2], [1, 1], confirmed=True), 12)
    assert events["confidence"].tolist() == ["confirmed"]


@pytest.mark.parametrize(
    ("cost", "words"),
    [
        ({"cost_of_ice_kwh": 5000}, "It cost 5.0 MWh, 3.0 of them while heating."),
        ({"cost_of_ice_kwh": 2000}, "It cost 2.0 MWh."),
        ({}, "It cost 2.0 MWh."),
    ],
)
def test_a_message_tells_the_whole_cost(cost, words):
    message = {"site": "S", "turbine_id": "A", "kind": "reduced", "severity": "warning"}
    message |= {"alarm_id": "x", "transition": "cleared", "source": "scada", "reason": ""}
    message |= {"raised_utc": "2024-02-01T00:00Z", "cleared_utc": "2024-02-01T05:00Z"}
    assert words in subject_and_body(message | {"loss_kwh": 2000} | cost)[1]


def test_the_terminal_and_the_report_lead_with_the_whole_cost(tmp_path):
    rows, lost_kwh = iced_turbine()
    rows.to_csv(tmp_path / "plain.csv", index=False)
    heated = rows.index >= 30 * DAY
    rows.assign(heating_on=1 * heated, heating_kw=50 * heated).to_csv(
        tmp_path / "heated.csv", index=False
    )
    said = {}
    for name in ("plain", "heated"):
        done = rimewatch(
            "analyze", tmp_path / f"{name}.csv", "--rated-kw", 2000, "--out", tmp_path / name
        )
        said[name] = done.stdout + (tmp_path / name / "index.html").read_text(encoding="utf-8")
    cost_kwh = pd.read_csv(tmp_path / "heated/icing_loss_season.csv")["cost_of_ice_kwh"].item()
    assert cost_kwh == pytest.approx(lost_kwh + 50 * 240, rel=0.01)
    assert f'id="season-loss">{cost_kwh / 1000:.1f}<' in said["heated"]
    for words in ("Cost of ice", "Cost MWh", "Drawn by the heating"):
        assert words in said["heated"] and words not in said["plain"]
