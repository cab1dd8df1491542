import numpy as np
import pytest

from rimewatch.simulation.chance import Chance, autoregress
from rimewatch.simulation.ice import simulate_ice
from rimewatch.simulation.settings import FarmSettings
from rimewatch.simulation.turbine import storm_stops
from rimewatch.simulation.weather import Weather, relative_density


def test_autoregress_equals_the_recursion():
    shocks = np.random.default_rng(0).standard_normal(300)
    expected = [shocks[0]]
    for shock in shocks[1:]:
        expected.append(0.8 * expected[-1] + 0.6 * shock)
    np.testing.assert_allclose(autoregress(shocks, 0.8), expected, atol=1e-10)


def test_a_storm_stop_lasts_until_the_restart_speed():
    assert storm_stops(np.array([24, 25, 23, 22, 24.0])).tolist() == [0, 1, 1, 0, 0]


def test_density_of_the_standard_atmosphere_at_1000_m():
    assert relative_density(np.array([8.5]), 1000)[0] == pytest.approx(1.1117 / 1.225, rel=1e-3)


def test_ice_stops_the_rotor_and_a_thaw_frees_it():
    # Ten hours of freezing cloud at 0.12 an hour, then ten at +5 °C.
    wind, temperature = np.full(120, 7.2), np.repeat([-5.0, 5.0], 60)
    weather = Weather(wind, np.zeros(120), temperature, np.full(120, 0.12))
    ice = simulate_ice(weather, FarmSettings(), Chance(0, 1, 120))
    assert ice.mass[[0, 24, 59, 119]] == pytest.approx([0.02, 0.5, 1, 0])
    assert ice.stopped[[31, 32, 59, 119]].tolist() == [False, True, True, False]
    assert ice.efficiency[[0, 59]] == pytest.approx([1, 0.3])
