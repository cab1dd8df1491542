"""Three made-up turbines in the same wind, whose figures can be worked out on paper."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from made_up import DAY, chill, scale_power, settings, turbine

from rimewatch._heating.offer import offer_of
from rimewatch._heating.period import heated_turbines
from rimewatch.evaluation._generated.heating import days_of, sides_of, simulated, trials
from rimewatch.settings._groups.heating import HeatingSettings
from rimewatch.simulation.farm import FarmSettings

ICE = (33 * DAY + 72, 36 * DAY + 72)
COLD = (date(2024, 1, 31), date(2024, 2, 9))
DRAWN_KWH = 50 * 72


def farm(kept=0.9, least=0.35):
    """And the potential of three days, of which B and C make half on average, and A ``kept``."""
    rows = {
        name: chill(turbine(seed=at, turbine_id=name), 30 * DAY, None)
        for at, name in enumerate("ABC")
    }
    potential_kwh = rows["A"]["power_kw"][slice(*ICE)].sum() / 6
    for name, own in rows.items():
        scale_power(own, *ICE, {"A": kept, "B": least, "C": 1 - least}[name])
    on = (rows["A"].index >= ICE[0]) & (rows["A"].index < ICE[1])
    rows["A"] = rows["A"].assign(heating_on=on, heating_kw=50.0 * on)
    return rows, potential_kwh


def assess(rows, period=COLD, **heating):
    site = settings(heating=heating, losses={"price_per_mwh": 100})
    days = days_of(sides_of(pd.concat(rows.values(), ignore_index=True), site), site)
    return heated_turbines(days, *period, site.heating)


def test_the_figures_are_those_of_the_arithmetic():
    rows, potential_kwh = farm()
    (found,) = assess(rows, warranted_pct=70)
    assert found["gain_kwh"] == pytest.approx(0.4 * potential_kwh, rel=0.02)
    assert found["gain_low_kwh"] < 0.4 * potential_kwh < found["gain_high_kwh"]
    assert found["net_gain_kwh"] == pytest.approx(found["gain_kwh"] - DRAWN_KWH)
    assert found["net_gain_money"] == pytest.approx(found["net_gain_kwh"] / 10)
    assert found["maintained_pct"] == pytest.approx(90 - 100 * DRAWN_KWH / potential_kwh, abs=1.5)
    assert (found["warranty"], found["conditions"]) == ("met", ["neighbours"])


def test_a_heater_that_does_nothing():
    days = days_of(sides_of(pd.concat(farm(kept=0.5, least=0)[0].values()), settings()), settings())
    for stated, verdict in (
        ({"warranted_pct": 80}, "missed"),
        ({"warranted_pct": 80, "min_hours": 100}, "too few hours"),
        ({"warranted_pct": 45}, "undecided"),
    ):
        (found,) = heated_turbines(days, *COLD, HeatingSettings(**{"min_hours": 24} | stated))
        assert found["gain_low_kwh"] < 0 < found["gain_high_kwh"]
        assert found["warranty"] == verdict


def test_a_neighbour_that_is_down_is_no_gain_and_the_own_curtailment_no_loss():
    rows, potential_kwh = farm()
    down, held = (slice(ICE[0] + at * DAY, ICE[0] + (at + 1) * DAY - 1) for at in (1, 2))
    down_kwh, held_kwh = (rows["A"].loc[day, "power_kw"].sum() / 6 / 0.9 for day in (down, held))
    rows["B"].loc[down, ["status", "power_kw"]] = "Fault", 0
    rows["A"].loc[held, ["status", "power_kw"]] = "Curtailment", 0
    (found,) = assess(rows)
    # On the second day C is the only witness, and the third is left out.
    first_kwh = potential_kwh - down_kwh - held_kwh
    assert found["gain_kwh"] == pytest.approx(0.4 * first_kwh + 0.25 * down_kwh, rel=0.03)
    assert found["maintained_gross_pct"] == pytest.approx(90, abs=2)


@pytest.mark.parametrize("name", ["A", "B"])
def test_an_iced_anemometer_changes_nothing(name):
    rows, potential_kwh = farm()
    rows[name].loc[ICE[0] : ICE[1] - 1, "wind_speed_ms"] *= 0.7
    (found,) = assess(rows)
    assert found["gain_kwh"] == pytest.approx(0.4 * potential_kwh, rel=0.03)
    assert found["maintained_gross_pct"] == pytest.approx(90, abs=3)


def test_a_wake_is_no_gain():
    """The ice comes with the one direction in which the neighbours make a fifth less."""
    rows, potential_kwh = farm(kept=0.5, least=0)
    step = rows["A"].index
    waked = (step // DAY % 3 == 0) | ((step >= ICE[0]) & (step < ICE[1]))
    for name, own in rows.items():
        own["wind_direction_deg"] = np.where(waked, 95, 275) + step % 2
        own.loc[waked & (name != "A"), "power_kw"] *= 0.8
    assert abs(assess(rows)[0]["gain_kwh"]) < 0.03 * potential_kwh, "uncorrected, it would be 0.1"


def test_a_consumption_that_is_not_measured_is_unknown_until_it_is_stated():
    rows, _ = farm()
    del rows["A"]["heating_kw"]
    (found,) = assess(rows, warranted_pct=70)
    assert np.isnan([found["net_gain_kwh"], found["maintained_pct"]]).all()
    assert found["gain_kwh"] > 0
    assert found["warranty"] == "undecided"
    assert assess(rows, heater_kw=50)[0]["heating_kwh"] == pytest.approx(DRAWN_KWH)


def test_alone_it_has_no_gain_and_takes_its_conditions_from_a_sensor_or_the_weather():
    own = farm()[0]["A"]
    sensed = {"ice_sensor": own["heating_on"] * 1.0}
    moist = {"humidity_pct": 70 + 27 * own["heating_on"] + own.index % 2}
    for columns, basis in ((sensed, "ice sensor"), (moist, "weather")):
        (found,) = assess({"A": own.assign(**columns)})
        assert found["conditions"] == [basis]
        assert found["maintained_gross_pct"] == pytest.approx(90, abs=1.5)
        assert np.isnan(found["gain_kwh"])
    (found,) = assess({"A": own}, warranted_pct=50)
    assert (found["conditions"], found["warranty"]) == (["frost"], "undecided")


def test_with_every_turbine_heated_no_gain_is_known():
    rows, _ = farm()
    rows = {name: own.assign(heating_on=rows["A"]["heating_on"]) for name, own in rows.items()}
    assert np.isnan([found["gain_kwh"] for found in assess(rows)]).tolist() == [True] * 3


def test_a_turbine_is_unheated_before_its_heater_was_fitted():
    rows, _ = farm()
    january = (date(2024, 1, 1), date(2024, 1, 20))
    assert assess(rows, january) == []
    (found,) = assess(rows, january, fitted={"A": "2024-01-01"})
    assert (found["gain_kwh"], found["icing_hours"]) == (0, 0)
    assert np.isnan(found["maintained_pct"])


def test_the_payback_counts_each_day_of_the_calendar_once():
    """Two winters in a year and a half: 100 and 300 MWh, so 200 MWh and 50 h a year."""
    days = pd.DataFrame({"turbine_id": "A", "day": pd.date_range("2021-01-01", "2022-06-30")})
    iced = days["day"].dt.dayofyear == 10
    days["loss_kwh"] = iced * np.where(days["day"].dt.year == 2021, 1e5, 3e5)
    days["icing_hours"] = iced * 50.0
    totals = {"loss_kwh": 4e5, "loss_low_kwh": 2e5, "loss_high_kwh": 6e5, "loss_money": 2e4}
    turbines = pd.DataFrame([{"turbine_id": "A", "icing_hours": 100.0, **totals}])
    system = {"efficiency_pct": 80, "heater_kw": 200, "cost_per_turbine": 70_000}
    found = offer_of(turbines, days, None, HeatingSettings(**system, upkeep_per_year=500))
    # (160 - 10) MWh at 50 each, less 500.
    assert found["yearly_money"] == pytest.approx(7000)
    paybacks = [found[f"payback{end}_years"] for end in ("_low", "", "_high")]
    assert paybacks == pytest.approx([70 / 11, 10, 70 / 3])
    never = offer_of(turbines, days, None, HeatingSettings(**system, upkeep_per_year=8000))
    assert never["pays_back"] is False


def test_the_interval_holds_a_simulated_heaters_gain():
    made_up = FarmSettings(3, "2023-09-01", 150, seed=100, rated_kw=2000, elevation_m=0)
    plain, kinds = simulated(made_up)
    rows = pd.concat(
        [kinds["de-icing"].query("turbine_id == 'T01'"), plain.query("turbine_id > 'T01'")]
    )
    days = days_of(sides_of(rows, settings()), settings())
    (found,) = trials(days, rows, [(date(2023, 9, 1), date(2024, 1, 28))])
    assert found["gain_low_kwh"] < found["true_gain_kwh"] < found["gain_high_kwh"]
    assert found["maintained_pct"] == pytest.approx(found["true_maintained_pct"], abs=5)
