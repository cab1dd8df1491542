"""A turbine is judged against its own sound recordings, whatever its blades differ by."""

import json

import numpy as np
import pandas as pd
import pytest

from rimewatch.evaluation import flaps as evaluation
from rimewatch.evaluation._simulated.flap_farm import Farm
from rimewatch.flaps._features.baseline import Sound, excess_knm, offsets_knm, without_offsets
from rimewatch.flaps._features.features import NAMES, manual_features
from rimewatch.flaps._models.model import FlapModel, Loads, is_fault, split, train_flaps
from rimewatch.flaps._models.turbine import IN_BASELINE
from rimewatch.flaps.channels import CHANNELS, EDGEWISE, FLAPWISE
from rimewatch.flaps.health import judge_turbine
from rimewatch.recordings.recording import Recording
from rimewatch.settings.recordings import LoadSettings

RANGE = "9.5-16.5"
GAUGES = [CHANNELS.index(name) for name in (*FLAPWISE, *EDGEWISE)]


def features_of(rpm, added_knm):
    """Of a rotor at a steady speed whose six gauges each read this much more."""
    azimuth_rad = 0.25 * np.arange(300)
    samples = np.zeros((len(CHANNELS), len(azimuth_rad)))
    samples[CHANNELS.index("rotor_speed_rpm")] = rpm
    samples[CHANNELS.index("azimuth_deg")] = np.degrees(azimuth_rad) % 360
    samples[GAUGES] = 1000 + 300 * np.cos(azimuth_rad) + np.asarray(added_knm)[:, None]
    return manual_features(Recording("", list(CHANNELS), samples, 5))


def test_corrected_features_are_those_of_a_recording_without_the_offsets():
    added_knm = np.array([90, -30, -60, 5, 10, -15])
    offsets = np.column_stack([added_knm[:3], added_knm[3:], np.zeros((3, 2))])
    corrected = without_offsets(features_of(10, added_knm), offsets)
    # The hub's moments are left as they are.
    held = [not name.startswith(("tilt", "yaw")) for name in NAMES]
    np.testing.assert_allclose(corrected[:, held], features_of(10, [0] * 6)[:, held], atol=1e-6)


def test_a_baseline_tells_a_gauges_zero_from_what_grows_with_speed():
    def recorded(rpm):
        return features_of(rpm, [2 * rpm**2, -2 * rpm**2, 0, 20, 0, -20])

    baseline = [Sound(one, excess_knm(one)) for one in map(recorded, np.linspace(3, 10, 12))]
    for rpm in (4, 9):
        expected_knm = [[2 * rpm**2, 20], [-2 * rpm**2, 0], [0, -20]]
        np.testing.assert_allclose(
            offsets_knm(baseline, recorded(rpm))[:, :2], expected_knm, atol=3
        )


def test_validation_holds_out_whole_turbines():
    features = features_of(10, [0] * 6)
    runs = [
        Loads(features, {"turbine": turbine, "state": state})
        for turbine in "ABCD"
        for state in ["off", "off_fault"] * 8
    ]
    train, test = ({run.details["turbine"] for run in side} for side in split(runs))
    assert (train, test) == ({"A", "B", "C"}, {"D"})


def test_the_figures_count_every_blade_and_an_unknown_as_a_miss():
    verdicts = pd.DataFrame(
        {
            "turbine": 0,
            "run": np.repeat([0, 1, 2], 3),
            "true": ["on"] * 8 + ["on_50"],
            "flap_state": ["on_50", "on", "on", "unknown", "on", "on", "on", "on", "on_50"],
        }
    )
    figures = evaluation._figures(verdicts)
    assert figures["states"] == [
        {"state": "on", "precision": 1, "recall": 6 / 8},
        {"state": "on_50", "precision": 1 / 2, "recall": 1},
    ]
    assert figures["f1"] == pytest.approx((6 / 7 + 2 / 3) / 2)
    assert figures["healthy_called_faulty_pct"] == 50


@pytest.fixture(scope="module")
def model():
    """Trained on equal blades, as on a user's aeroelastic runs, and stored."""
    runs = Farm(RANGE, 5, sensor_error=1, pitch_error_deg=0).training_runs(30, (1,))
    trained, _ = train_flaps(runs, LoadSettings(), None)
    return FlapModel.from_state(json.loads(json.dumps(trained.to_state())))


@pytest.fixture(scope="module")
def turbines():
    """Others, with ordinary pitch errors and poor gauges."""
    return Farm(RANGE, 6, sensor_error=5, pitch_error_deg=0.3).test_turbines(12, (1,))


def judged(model, runs):
    starts = pd.date_range("2024-01-01", periods=len(runs), freq="10min", tz="UTC")
    return judge_turbine(model, runs, list(starts))


def having(runs, part, *states):
    return [run for run in evaluation._part(part, runs) if run.details["state"] in states]


@pytest.mark.long
def test_a_model_of_equal_blades_judges_other_turbines_only_with_their_baseline(model, turbines):
    verdicts = evaluation._judge_runs(model, turbines, 1)
    routines = evaluation._judge_routines(model, turbines)
    assert evaluation._figures(verdicts)["f1"] >= 0.85
    assert evaluation._figures(routines)["f1"] >= 0.85
    raw = model.predict([run for runs in turbines for run in evaluation._part("run", runs)])
    assert evaluation._figures(verdicts.assign(flap_state=raw["flap_state"].array))["f1"] < 0.75
    # Two commands, and seven states.
    guessed = evaluation._guesses(verdicts, 0)
    assert evaluation._figures(guessed)["f1"] == pytest.approx(2 / 7, abs=0.08)


@pytest.fixture(scope="module")
def published():
    """One wind range of the docs' table. Fewer runs could not tell 3 % from 8 %."""
    farm = Farm(RANGE, 1, sensor_error=1, pitch_error_deg=0.3)
    trained, _ = train_flaps(farm.training_runs(120, (1,)), LoadSettings(), None)
    unseen = farm.test_turbines(60, (1,))
    return {
        "one_blade": evaluation._figures(evaluation._judge_runs(trained, unseen, 1)),
        "routine": evaluation._figures(evaluation._judge_routines(trained, unseen)),
    }


@pytest.mark.long
def test_the_targets_in_one_wind_range(published):
    assert published["one_blade"]["f1"] >= 0.85
    assert published["routine"]["f1"] >= 0.85
    assert published["routine"]["healthy_called_faulty_pct"] <= 3


@pytest.mark.long
@pytest.mark.xfail(reason="4 of 120 healthy runs are called faulty, as the docs say", strict=True)
def test_few_healthy_runs_are_called_faulty(published):
    assert published["one_blade"]["healthy_called_faulty_pct"] <= 3


@pytest.mark.long
def test_a_flap_that_jams_among_the_first_recordings_is_not_learnt(model, turbines):
    first = evaluation._part("first", turbines[0])
    jammed = having(turbines[0], "run", "off_fault")[0]
    found = judged(model, [*first[:4], jammed, *first[4:]])
    own = found["place"] == 4
    assert found["flap_state"][own].tolist().count("off_fault") == 1
    assert (found["reason"][~own] == IN_BASELINE).all()
    assert (found["flap_state"][~own] == "unknown").all()


@pytest.mark.long
def test_a_passed_routine_replaces_a_stale_baseline_and_a_failed_one_does_not(model, turbines):
    """Another turbine's first recordings stand for this one's before its blades were set anew."""
    stale = evaluation._part("first", turbines[0])
    sound = having(turbines[1], "first", "on")

    def faults_after(routine_state):
        routine = having(turbines[1], "routine", routine_state)
        found = judged(model, [*stale, *routine, *sound])
        return is_fault(found["flap_state"][-3 * len(sound) :]).sum()

    assert faults_after("on_50") >= len(sound) - 1
    assert faults_after("on") == 0
