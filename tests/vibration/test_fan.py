"""S. Hymel's ceiling fan: one run to train on, one with a coin, and two healthy controls."""

import io
import json
import zipfile

import numpy as np
import pytest
from made_up import rimewatch_process
from scipy import signal

from rimewatch.evaluation.vibration import _count_mass, count_alarms
from rimewatch.recordings.recording import Recording
from rimewatch.settings.recordings import VibrationSettings
from rimewatch.vibration._watching.model import fit_blade
from rimewatch.vibration.features import extract

pytestmark = pytest.mark.slow
SETTINGS = VibrationSettings(trees=100)
TRAINING = 351
#: Between the coin's run and the healthy ones, as found in these same recordings.
SLOWER_RATIO = 0.983
CONTROLS = ["healthy_other_run", "healthy_moving"]
#: Seconds of each run: as many whole groups as the shortest, the rest of the healthy run, has.
GROUPS = 8
TESTED = GROUPS * 27


def read_run(shared_data, name, count):
    with zipfile.ZipFile(shared_data / "vibration" / f"fan_low_{name}.zip") as archive:
        files = [io.BytesIO(archive.read(file)) for file in sorted(archive.namelist())[:count]]
    return np.array([np.loadtxt(file, delimiter=",").T for file in files])


def features_of(run):
    return [extract(Recording("", list("xyz"), second, 200), SETTINGS) for second in run]


def sideband_spacing_hz(run):
    """Half the distance between the lines on either side of the hum at 80 Hz."""
    peaks_hz = np.vstack([features.families["peaks"] for features in run])
    lower, upper = (np.median(peaks_hz[np.abs(peaks_hz - hz) < 1.5]) for hz in (65.5, 94.5))
    return (upper - lower) / 2


@pytest.fixture(scope="module")
def fan(shared_data):
    healthy = read_run(shared_data, "healthy", TRAINING + TESTED)
    training = features_of(healthy[:TRAINING])
    runs = {name: read_run(shared_data, name, TESTED) for name in ["added_mass", *CONTROLS]}
    return fit_blade(training, SETTINGS), training, runs | {"rest": healthy[TRAINING:]}


@pytest.mark.parametrize("name", ["added_mass", "rest", *CONTROLS])
def test_the_coins_test_passes_for_the_coin_alone(fan, name):
    """Every other run alarms, so an alarm is not enough. The coin also slows the fan."""
    model, training, runs = fan
    run = features_of(runs[name])
    alarms = count_alarms(model, run)["alarms"]
    slower = sideband_spacing_hz(run) < SLOWER_RATIO * sideband_spacing_hz(training)
    assert (alarms == GROUPS and slower) == (name == "added_mass")
    if name == "rest":
        assert alarms == 0
    if name != "added_mass":
        assert _count_mass(model, run) == 0


def test_the_fans_model_would_see_frequencies_that_fell_together(fan):
    """Or else no control could be called mass, whatever it held."""
    model, _, runs = fan
    slowed = signal.resample(runs["rest"], 206, axis=-1)[..., :200]
    assert _count_mass(model, features_of(slowed)) == GROUPS


@pytest.mark.long
def test_the_command_on_the_whole_runs(shared_data, tmp_path):
    with zipfile.ZipFile(shared_data / "vibration" / "fan_low_healthy.zip") as archive:
        names = sorted(archive.namelist())
        archive.extractall(tmp_path / "first", names[:TRAINING])
        archive.extractall(tmp_path / "rest", names[TRAINING:])
    options = ["--healthy", tmp_path / "first", "--test", tmp_path / "rest"]
    for name in ["added_mass", *CONTROLS]:
        options += ["--test", shared_data / "vibration" / f"fan_low_{name}.zip"]
    printed = rimewatch_process("evaluate", "vibration", *options, "--rate-hz", 200, "--json")
    rest, coin, *controls = json.loads(printed.stdout)["sets"]
    assert (rest["groups"], coin["groups"]) == (234 // 27, 580 // 27)
    assert rest["alarms"] <= 0.05 * rest["groups"]
    assert coin["alarms"] >= 0.95 * coin["groups"]
    assert [run["mass"] for run in (rest, *controls)] == [0, 0, 0]
