"""Added mass, as against any other change. Seeds differ from those on which limits were chosen."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from rimewatch.evaluation._simulated.vibration_mass import CASES, Case, Experiment, count_verdicts
from rimewatch.recordings.recording import Recording
from rimewatch.settings.recordings import VibrationSettings
from rimewatch.simulation._parts.turning import Operation, frequencies_hz
from rimewatch.vibration._signature.mass import added_mass_share
from rimewatch.vibration._signature.operating import resonances_hz
from rimewatch.vibration._watching.health import after_thaws, blade_alarms, judge_recordings
from rimewatch.vibration._watching.model import BladeModel, fit_blade
from rimewatch.vibration.features import Features, extract

SETTINGS = VibrationSettings(trees=10, group_windows=1)
MODES_HZ = np.array([2.0, 5.0, 11.0, 23.0])
HOURS = pd.date_range("2024", periods=60, freq="h")


def peaks(shifts):
    """One window whose modes have moved by these shares."""
    layout = {"channels": ["x"], "rate_hz": 100, "windows": "fixed", "seconds": 60}
    families = {name: np.zeros((1, 1)) for name in ("paper", "bands", "levels")}
    families["rotor"] = np.full((1, 1), np.nan)
    peaks_hz = (MODES_HZ * (1 + np.asarray(shifts)))[None]
    return Features(layout, families | {"peaks": peaks_hz, "operating": peaks_hz})


def learn(shifts, **conditions):
    known = pd.DataFrame({"start_utc": HOURS, **conditions})
    model = fit_blade([peaks(row) for row in shifts], SETTINGS, [10] * 60, conditions=known)
    return BladeModel.from_state(json.loads(json.dumps(model.to_state())))


def scatter(seed):
    return np.random.default_rng(seed).normal(0, 0.002, (60, 4))


def judge(model, shifts, temperature_c=-5.0, others=(), **conditions):
    known = pd.DataFrame({"start_utc": HOURS[:1], **conditions})
    options = {"conditions": known, "others": others, "blade_mass_kg": 8000}
    return judge_recordings(model, [peaks(shifts)], np.array([temperature_c]), 3, **options).iloc[0]


@pytest.fixture(scope="module")
def model():
    return learn(scatter(0))


@pytest.mark.parametrize(
    ("shifts", "temperature_c", "verdict"),
    [
        ([0, 0, 0, 0], 10, "healthy"),
        ([-0.02] * 4, -5, "ice"),
        ([-0.03, -0.02, 0, -0.02], -5, "ice"),  # on a node of the third mode
        ([-0.15] * 4, -5, "ice"),  # beyond the forests' reach
        ([-0.02] * 4, 10, "structural"),
        ([-0.02] * 4, np.nan, "structural"),
        ([-0.04, 0, -0.04, 0], -5, "structural"),  # softer in one plane
        ([np.nan] * 4, -5, "structural"),  # no modes to be heard
        ([0.03] * 4, 10, "structural"),
    ],
)
def test_only_frequencies_that_fall_together_in_the_cold_are_ice(
    model, shifts, temperature_c, verdict
):
    assert judge(model, shifts, temperature_c)["verdict"] == verdict


def test_the_mass_follows_from_rayleighs_quotient(model):
    # 21 % more mass divides every frequency by 1.1.
    assert added_mass_share(1 / 1.1 - 1) == pytest.approx(0.21)
    assert judge(model, [1 / 1.1 - 1] * 4)["added_mass_kg"] == pytest.approx(1680, rel=0.01)


def test_a_released_model_tells_mass_from_other_changes(model):
    state = model.to_state()
    del state["mass"]
    released = BladeModel.from_state(state)
    assert judge(released, [-0.02] * 4)["verdict"] == "ice"
    assert judge(released, [-0.04, 0, -0.04, 0])["verdict"] == "structural"


def test_a_slower_or_pitched_rotor_is_not_mass():
    random = np.random.default_rng(1)
    rpm = random.uniform(12, 15, 60)
    pitch_deg = random.uniform(0, 20, 60)
    trend = 0.0004 * (rpm**2 - 180) - 0.001 * pitch_deg
    model = learn(scatter(0) + trend[:, None], rotor_speed_rpm=rpm, pitch_deg=pitch_deg)
    shifts = [0.0004 * (144 - 180) - 0.001 * 20] * 4
    assert judge(model, shifts, rotor_speed_rpm=12, pitch_deg=20)["mass_signature"] == "absent"
    assert judge(model, shifts, rotor_speed_rpm=12, pitch_deg=10)["verdict"] == "ice"
    assert judge(model, shifts, rotor_speed_rpm=12)["mass_signature"] == "absent"

    never_pitched = learn(scatter(0), pitch_deg=0.0)
    assert judge(never_pitched, [-0.02] * 4, pitch_deg=20)["mass_signature"] == "unmeasured"


def test_the_other_blades_reveal_ice_on_one_and_do_not_hide_ice_on_all():
    shared = np.random.default_rng(3).normal(0, 0.008, (60, 1))
    own, other = (learn(scatter(seed) + shared) for seed in (0, 1))

    def beside(shift):
        return other._as_reference([peaks([shift] * 4)], pd.DataFrame({"start_utc": HOURS[:1]}))

    assert judge(own, [-0.015] * 4)["mass_signature"] == "absent"
    assert judge(own, [-0.015] * 4, others=beside(-0.015))["mass_signature"] == "absent"
    assert judge(own, [-0.015] * 4, others=beside(0))["verdict"] == "ice"
    assert judge(own, [-0.06] * 4, others=beside(-0.06))["verdict"] == "ice"


def test_a_once_per_revolution_force_is_mass_and_a_new_gain_or_a_calm_is_not():
    def nacelle(seed, force=1.0, noise=1.0, turn=None):
        samples = noise * np.random.default_rng(seed).normal(0, 0.5, (2, 1200))
        samples[0] += force * np.sin(2 * np.pi * 0.25 * np.arange(1200) / 20)
        recording = Recording("", ["x", "y"], samples if turn is None else turn @ samples, 20)
        return extract(recording, settings, rotor_speed_rpm=15)

    settings = SETTINGS.model_copy(update={"window_seconds": 60, "broken_level_ratio": 100})
    model = fit_blade([nacelle(seed) for seed in range(30)], settings)
    tested = [
        nacelle(30, force=3),
        nacelle(31, force=3, noise=3),
        nacelle(32, noise=1 / 3),
        nacelle(33, turn=np.array([[0.6, -0.8], [0.8, 0.6]])),
    ]
    verdicts = judge_recordings(model, tested, np.full(4, -5.0), 3)["verdict"]
    assert verdicts.tolist() == ["ice", "structural", "structural", "structural"]


def history(*rows):
    """Verdicts twelve hours apart, from temperatures and signatures."""
    health = pd.DataFrame(rows, columns=["temperature_c", "mass_signature", "verdict"])
    times = pd.date_range("2024", periods=len(rows), freq="12h")
    return health.assign(start_utc=times, end_utc=times, reason="why")


def spans(health):
    alarms = blade_alarms(health, "T01", "A").sort_values("raised_utc")
    place = {time: number for number, time in enumerate(health["end_utc"])}
    raised, cleared = (
        [place.get(time) for time in pd.to_datetime(alarms[name], utc=True).dt.tz_localize(None)]
        for name in ("raised_utc", "cleared_utc")
    )
    return list(zip(alarms["kind"], raised, cleared, strict=True))


def test_mass_that_outlasts_a_thaw_is_not_ice_until_it_has_gone():
    cold = (-5, "present", "ice")
    warm = (8, "present", "structural")
    rows = history(cold, warm, cold, warm, warm, warm, cold, (-5, "absent", "healthy"), cold)
    health = after_thaws(rows, cold_c=3, thaw_hours=24)
    assert "".join(health["verdict"].str[0]) == "isisssshi"
    assert spans(health) == [("ice", 0, 5), ("structural", 5, 7), ("ice", 8, None)]


def test_a_remounted_sensors_notice_hides_no_ice_and_released_alarms_stay():
    remounted = (-5, "absent", "structural")
    health = history(remounted, (-5, "present", "ice"), remounted)
    assert spans(health) == [("structural", 0, None), ("ice", 1, 2)]
    assert spans(health.assign(mass_signature=None)) == [("structural", 0, None)]


def test_a_resonance_is_found_beside_a_stronger_harmonic():
    time_s = np.arange(30_000) / 50
    noise = np.random.default_rng(0).standard_normal(len(time_s))
    resonance = signal.lfilter(*signal.iirpeak(1.6, Q=40, fs=50), noise)
    samples = (resonance + 0.01 * noise + np.sin(2 * np.pi * 0.75 * time_s))[None]
    recording = Recording("", ["x"], samples, 50)
    assert resonances_hz(recording, 15, 1) == pytest.approx([1.6], rel=0.006)
    assert resonances_hz(recording, np.nan, 1) == pytest.approx([0.75], rel=0.006)
    assert np.isnan(resonances_hz(replace(recording, samples=noise[None]), 15, 1)).all()


def test_the_turning_blade_stiffens_as_the_exact_solution_does():
    # A uniform cantilever's first frequency is 3.5160 at rest and 3.6816 at a speed of 1.
    rpm = 60 * 0.85 / 3.5160
    hertz = frequencies_hz(Operation(20, rpm, 0), 0, "tip")
    assert hertz[0, 0] / 0.85 == pytest.approx(3.6816 / 3.5160, rel=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("turning", [False, True])
def test_two_percent_is_ice_and_a_remounted_sensor_is_not(turning):
    experiment = Experiment(VibrationSettings(trees=10), turning, 0.003, 200, 40)
    assert set(experiment.judge(Case("", 2), 3)["verdict"]) == {"ice"}
    assert "ice" not in set(experiment.judge(Case("", remounted=True), 3)["verdict"])


@pytest.mark.long
@pytest.mark.parametrize("turning", [False, True])
def test_the_simulated_targets(turning):
    def make(seed):
        return Experiment(VibrationSettings(), turning, 0.003, seed)

    healthy, remounted, loaded = count_verdicts(make, range(200, 205), CASES[:3], groups=10)
    assert max(healthy["ice"], remounted["ice"]) <= 0.02 * healthy["groups"]
    assert loaded["ice"] >= 0.95 * loaded["groups"]
