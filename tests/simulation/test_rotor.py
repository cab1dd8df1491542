import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rimewatch.flaps.channels import CHANNELS, EDGEWISE, FLAPWISE
from rimewatch.simulation._parts.turbine_differences import Differences
from rimewatch.simulation.inflow import draw_weather
from rimewatch.simulation.rotor import simulate_runs

#: The NREL 5 MW blade's first moment of mass about its root (Jonkman and others 2009).
BLADE_KG_M = 363_231


def steady(winds_ms, pitch_error_deg=0, **options):
    """Channels as runs by time, in wind without turbulence or shear."""
    weather = pd.DataFrame({"wind_speed_ms": winds_ms}, dtype=float).assign(
        turbulence_ms=0.0, shear=0.0, density_kg_m3=1.225, yaw_deg=0.0, upflow_deg=0.0
    )
    runs = simulate_runs(
        weather, 0, seconds=120, sensor_error=0, pitch_error_deg=pitch_error_deg, **options
    )
    return dict(zip(CHANNELS, np.stack([run.samples for run in runs], axis=1), strict=True))


def once_a_turn(found, channel, run):
    """Amplitude, by least squares."""
    angle = np.radians(found["azimuth_deg"][run])
    waves = np.column_stack([np.sin(angle), np.cos(angle), np.ones(len(angle))])
    return np.hypot(*np.linalg.lstsq(waves, found[channel][run], rcond=None)[0][:2])


@pytest.mark.parametrize("channel", EDGEWISE)
def test_gravity_swings_the_edgewise_moment_by_the_blades_weight(channel):
    assert once_a_turn(steady([8]), channel, 0) == pytest.approx(9.81 * BLADE_KG_M / 1e3, rel=0.02)


def test_ice_adds_its_weight_to_its_own_blade():
    found = steady([8, 8], ice_kg=[[0, 0, 0], [200, 0, 0]])
    added = [once_a_turn(found, name, 1) - once_a_turn(found, name, 0) for name in EDGEWISE]
    assert added == pytest.approx([200 * 9.81 * 45 / 1e3, 0, 0], abs=10)


def test_more_ice_gives_less_power():
    power = steady([8] * 3, ice_kg=[[0], [100], [400]])["power_kw"].mean(axis=1)
    assert power[0] > power[1] > power[2] > 0


def test_a_flap_raises_only_its_own_blades_flapwise_moment():
    found = steady([8] * 4, flaps=np.vstack([np.zeros(3), np.eye(3)]))
    means = np.column_stack([found[name].mean(axis=1) for name in FLAPWISE])
    change = means[1:] / means[0] - 1
    assert (np.diag(change) > 0.02).all()
    assert np.abs(change[~np.eye(3, dtype=bool)]).max() < 0.01


def test_a_turbines_differences_last_and_are_its_own():
    one = Differences.draw(np.array([4, 7, 4]), 0, 0.3, 1)
    other = Differences.draw(np.array([7]), 0, 0.3, 1)
    for name, values in vars(one).items():
        assert (values[0] == values[2]).all() and (values[0] != values[1]).all(), name
        assert (values[1] == getattr(other, name)[0]).all(), name
    pitch_deg = np.degrees(Differences.draw(np.arange(300), 0, 0.3, 1).pitch_rad)
    assert [pitch_deg.min(), pitch_deg.max()] == pytest.approx([-0.3, 0.3], abs=0.01)


def test_a_blade_pitched_further_carries_less_also_either_side_of_fine_pitch():
    turbines = np.arange(8)
    found = steady([8] * 8, pitch_error_deg=0.3, turbines=turbines)
    means = np.column_stack([found[name].mean(axis=1) for name in FLAPWISE])
    pitch_deg = np.degrees(Differences.draw(turbines, 0, 0.3, 0).pitch_rad)
    apart = [(side - side.mean(axis=1, keepdims=True)).ravel() for side in (pitch_deg, means)]
    assert np.corrcoef(*apart)[0, 1] < -0.98


def test_above_rated_wind_the_controller_holds_rated_power_and_speed():
    found = steady([14, 18, 22])
    assert found["power_kw"].mean(axis=1) == pytest.approx(5000, rel=0.01)
    assert found["rotor_speed_rpm"].mean(axis=1) == pytest.approx(12.1, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_weather_keeps_to_table_1_and_power_to_betz(seed):
    weather = draw_weather(2000, 3.5, 25, np.random.default_rng(seed))
    bounds = {
        "wind_speed_ms": (3.5, 25),
        "shear": (-0.2, 0.4),
        "density_kg_m3": (1.103, 1.348),
        "yaw_deg": (-6, 6),
        "upflow_deg": (-2, 8),
    }
    for name, (low, high) in bounds.items():
        assert weather[name].between(low, high).all(), name
    calm = weather[:40].assign(turbulence_ms=0.0)
    power_kw = [
        run.samples[CHANNELS.index("power_kw")].mean()
        for run in simulate_runs(calm, seed, seconds=30)
    ]
    wind_kw = 0.5 * calm["density_kg_m3"] * np.pi * 63**2 * calm["wind_speed_ms"] ** 3 / 1e3
    assert (power_kw < 16 / 27 * wind_kw).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Test1.outb", "Test2.outb", "Test3.outb"])
def test_means_are_near_those_of_fast(shared_data, name):
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "rotor_check.py"))
    table = script["compare"](shared_data / "loads" / name)[2]
    tolerances = {
        "Power, kW": {"rel": 0.1},
        "Rotor speed, rpm": {"rel": 0.05},
        "Pitch, deg": {"abs": 1.5},
        "Out of plane, mean, kNm": {"rel": 0.15},
        "In plane, mean, kNm": {"rel": 0.15},
    }
    for figure, tolerance in tolerances.items():
        fast, ours = table.loc[figure]
        assert ours == pytest.approx(fast, **tolerance), figure
