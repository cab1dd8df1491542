from dataclasses import replace

import numpy as np
import pytest

from rimewatch.simulation.farm import FarmSettings, simulate_farm

WINTER = FarmSettings(turbines=2, start="2024-01-01", days=90, gaps_per_year=0)


@pytest.fixture(scope="module")
def plain():
    return simulate_farm(WINTER)


def test_curtailment_is_flat_unmarked_and_accounted_for():
    free = simulate_farm(replace(WINTER, icing_severity=0))
    farm = simulate_farm(replace(WINTER, icing_severity=0, curtailments_per_year=60))
    held = farm.truth["curtailment_kwh"] > 0
    taken_kw = free.scada["power_kw"] - farm.scada["power_kw"]
    np.testing.assert_allclose(taken_kw, 6 * farm.truth["curtailment_kwh"], atol=0.11)
    assert farm.scada["power_kw"].diff()[held].abs().median() < 10
    assert (farm.scada.loc[held, "status"] == "OK").all()


def test_an_iced_anemometer_reads_wrong_and_changes_no_power(plain):
    farm = simulate_farm(replace(WINTER, iced_anemometer_share=1))
    iced, ratio = (
        farm.truth["anemometer_iced"],
        farm.scada["wind_speed_ms"] / plain.scada["wind_speed_ms"],
    )
    assert farm.scada["power_kw"].equals(plain.scada["power_kw"])
    assert (ratio[~iced] == 1).all()
    assert ratio[iced].median() < 0.7


def test_drift_grows_with_time_within_its_bound(plain):
    farm = simulate_farm(replace(WINTER, drift_per_year=0.2))
    own = farm.scada["turbine_id"] == "T01"
    off = (farm.scada["wind_speed_ms"] / plain.scada["wind_speed_ms"] - 1)[own].abs()
    assert off[:1000].median() < off[-1000:].median() <= 0.2 * 90 / 365


def test_a_wake_reaches_only_the_turbine_behind(plain):
    farm = simulate_farm(replace(WINTER, wake_deficit=0.3))
    west = plain.scada["wind_direction_deg"].between(268, 272)
    ratio = (farm.scada["wind_speed_ms"] / plain.scada["wind_speed_ms"])[west]
    by_turbine = ratio.groupby(plain.scada["turbine_id"]).median()
    assert by_turbine.tolist() == pytest.approx([1, 0.7], abs=0.03)


def test_heating_stops_the_rotor_and_saves_energy(plain):
    farm = simulate_farm(replace(WINTER, heating_kw=90))
    heated = farm.scada[farm.scada["heating_on"]]
    assert set(heated["heating_kw"]) == {90}
    assert heated["power_kw"].max() <= 0
    assert farm.scada["power_kw"].sum() > plain.scada["power_kw"].sum()
