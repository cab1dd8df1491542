import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.io import wavfile
from sklearn.ensemble import IsolationForest

from rimewatch.errors import InputError
from rimewatch.quality.checks import find_failures
from rimewatch.recordings.checks import CHECKS, first_fault, measure
from rimewatch.recordings.read import read_recordings
from rimewatch.recordings.recording import Recording
from rimewatch.settings.recordings import VibrationSettings
from rimewatch.simulation.blade import Rig, natural_frequencies_hz, simulate_recording
from rimewatch.vibration import features
from rimewatch.vibration._watching.health import judge_recordings
from rimewatch.vibration._watching.model import BladeModel, fit_blade
from rimewatch.vibration.forest import ExtendedIsolationForest
from rimewatch.vibration.windows import cut_windows

SETTINGS = VibrationSettings(trees=100)
SAMPLES = np.random.default_rng(0).normal(size=(2, 400)).round(4)
TABLE = pd.DataFrame({"time [ms]": np.arange(400) * 5, "x": SAMPLES[0], "y": SAMPLES[1]})


@pytest.mark.slow
def test_the_papers_features_agree_with_antropy_and_scipy():
    import antropy

    windows = np.random.default_rng(1).normal(size=(3, 3414)).cumsum(axis=1)
    np.testing.assert_allclose(features.katz_dimension(windows), antropy.katz_fd(windows))
    np.testing.assert_allclose(features.kurtosis(windows), stats.kurtosis(windows, axis=1))
    for order, delay in (features.entropy_settings(3414), (4, 1)):
        theirs = [antropy.perm_entropy(window, order, delay) for window in windows]
        np.testing.assert_allclose(features.permutation_entropy(windows, order, delay), theirs)
    assert features.entropy_settings(3414) == (6, 14)


@given(st.floats(5, 90), st.floats(0.1, 10))
def test_a_tone_gives_its_frequency_and_amplitude(hertz, amplitude):
    tone = Recording(
        "", ["x"], amplitude * np.sin(2 * np.pi * hertz * np.arange(400) / 200)[None], 200
    )
    found = features.extract(tone, SETTINGS, rotor_speed_rpm=60 * hertz).families
    assert found["peaks"][0, 0] == pytest.approx(hertz, abs=0.02)
    assert np.exp(found["rotor"][0, 0]) == pytest.approx(amplitude, rel=1e-3)


def test_nine_impacts_give_the_papers_windows_and_turbulence_fixed_ones():
    windows, mode = cut_windows(simulate_recording(Rig(sensors=1), 0, 20, 0), SETTINGS)
    assert (windows.shape, mode) == ((9, 3, 3414), "impacts")
    windows, mode = cut_windows(
        simulate_recording(Rig(1, 500, 20, impacts=False), 0, 20, 0), SETTINGS
    )
    assert (windows.shape, mode) == ((10, 3, 1000), "fixed")


def test_a_tip_mass_lowers_the_first_frequency_as_rayleigh_says():
    # A cantilever's first modal mass, seen at the tip, is about a quarter of its own.
    assert natural_frequencies_hz(10, 0.2)[0] == pytest.approx(10 / np.sqrt(1 + 0.2 / 2), rel=0.005)


def test_level_zero_ranks_like_scikit_learn_and_the_full_level_has_no_corners():
    random = np.random.default_rng(0)
    known, asked = random.normal(size=(500, 2)), random.uniform(-4, 4, size=(300, 2))
    ours = ExtendedIsolationForest(300, 128, 0).fit(known)
    theirs = IsolationForest(n_estimators=300, max_samples=128, random_state=0).fit(known)
    assert stats.spearmanr(ours.score_samples(asked), theirs.score_samples(asked))[0] > 0.98
    np.testing.assert_allclose(ours.score_samples(asked), theirs.score_samples(asked), atol=0.04)
    ring = 6 * np.array([np.cos(np.arange(63) / 10), np.sin(np.arange(63) / 10)]).T
    extended = ExtendedIsolationForest(300, 128, 1).fit(known)
    assert extended.score_samples(ring).std() < ours.score_samples(ring).std() / 2


@pytest.mark.slow
@pytest.mark.parametrize("trials", [0, 2])
def test_cold_is_not_ice_and_a_broken_sensor_is_neither(trials):
    def recorded(added_kg, temperature_c, seed, gain=1.0):
        recording = simulate_recording(Rig(2, 1000, 30), added_kg, temperature_c, seed)
        recording.samples[1] *= gain
        return features.extract(recording, SETTINGS)

    warm = np.linspace(4, 24, 40)[np.random.default_rng(0).permutation(40)]
    settings = SETTINGS.model_copy(update={"tuning_trials": trials, "group_windows": 12})
    model = fit_blade([recorded(0, t, seed) for seed, t in enumerate(warm)], settings, warm)
    model = BladeModel.from_state(json.loads(json.dumps(model.to_state())))
    winter = [
        recorded(0.035 * (n >= 8), -10, 100 + n, gain=0.02 if n == 5 else 1) for n in range(12)
    ]
    found = judge_recordings(model, winter, np.full(12, -10.0), 3)
    assert "".join(found["verdict"].str[0].drop(8)) == "uuhhhshhiii"


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.csv", lambda path: TABLE.to_csv(path, index=False)),
        ("a.csv", lambda path: TABLE.to_csv(path, sep=";", decimal=",", encoding="utf-16")),
        ("a.txt", lambda path: np.savetxt(path, np.c_[np.arange(400) / 200, SAMPLES.T])),
        (
            "a.csv",
            lambda path: np.savetxt(path, SAMPLES.T, delimiter=",", header="Sample rate: 200 Hz"),
        ),
        ("a_200Hz.csv", lambda path: pd.DataFrame(SAMPLES.T).to_csv(path, index=False)),
        ("a_200Hz.xlsx", lambda path: TABLE[["x", "y"]].to_excel(path, index=False, header=False)),
        (
            "a.parquet",
            lambda path: (
                TABLE[["x", "y"]]
                .set_axis(pd.date_range("2024", periods=400, freq="5ms"))
                .to_parquet(path)
            ),
        ),
        ("a.wav", lambda path: wavfile.write(path, 200, SAMPLES.T)),
    ],
)
def test_formats(tmp_path, name, write):
    write(tmp_path / name)
    (recording,) = read_recordings(tmp_path / name, SETTINGS)
    assert recording.rate_hz == pytest.approx(200)
    np.testing.assert_allclose(recording.samples, SAMPLES, atol=1e-6)


def test_names_and_sidecars(tmp_path):
    with zipfile.ZipFile(tmp_path / "WTG_07_B_20240131T1350.zip", "w") as archive:
        for name in ("1.csv", "2.csv"):
            archive.writestr(name, TABLE[["x", "y"]].to_csv(index=False))
        archive.writestr("2.json", '{"healthy": true}')
    with pytest.raises(InputError, match="--rate-hz"):
        list(read_recordings(tmp_path, SETTINGS))
    (tmp_path / "recordings.toml").write_text("rate_hz = 200")
    one, other = read_recordings(tmp_path, SETTINGS, "Europe/Oslo")
    assert other.details == {"turbine": "WTG_07", "blade": "B", "healthy": True}
    assert [one.start_utc, other.start_utc] == list(
        pd.to_datetime(["2024-01-31 12:50:00Z", "2024-01-31 12:50:02Z"])
    )


@pytest.mark.parametrize(
    ("damage", "given", "fault"),
    [
        (lambda table: table, {}, None),
        (lambda table: table.round(0), {}, None),
        (lambda table: table.assign(y=1.0), {}, "dead"),
        (lambda table: table.assign(y=table["y"].clip(-1.5, 1.5)), {}, "clipped"),
        (
            lambda table: table.assign(y=table["y"].mask(table.index // 50 == 3, 0)),
            {},
            "stand still",
        ),
        (lambda table: table.drop(index=range(90, 99)), {}, "samples are missing"),
        (lambda table: table, {"channels": ["x", "z"]}, "missing (channel 'z')"),
        (lambda table: table, {"rate_hz": 250}, "rate"),
    ],
)
def test_broken_sensors(tmp_path, damage, given, fault):
    damage(TABLE).to_csv(tmp_path / "a.csv", index=False)
    measures = measure(next(read_recordings(tmp_path, VibrationSettings(**given))))
    found = first_fault(measures, find_failures(measures, CHECKS), CHECKS)
    assert fault in found if fault else found is None


@pytest.mark.parametrize(
    ("name", "rate_hz", "shape"),
    [
        ("formats/Digital_Input.tdms", 2000, (1, 20_000)),
        ("formats/raw1.tdms", 50_000, (7, 2000)),
        ("formats/big_endian.tdms", 1000, (2, 3500)),
        ("formats/Sample_UFF58b_bin.uff", 65_536, (1, 79_292)),
        ("formats/electric_motor_vibration_signal.uff", 51_200, (1, 181_504)),
        ("formats/time-history-not-all-columns-filled.uff", 20_000, (1, 13)),
        ("formats/broadband_570.wav", 48_000, (1, 240_000)),
        ("ogaili", 1000, (1, 500)),
    ],
)
def test_public_files_have_the_rate_and_length_that_they_declare(shared_data, name, rate_hz, shape):
    for recording in read_recordings(shared_data / "vibration" / name, SETTINGS):
        assert (recording.rate_hz, recording.samples.shape) == (
            pytest.approx(rate_hz, rel=1e-5),
            shape,
        )


def test_a_spectrum_is_refused(shared_data):
    with pytest.raises(InputError, match="spectrum"):
        list(
            read_recordings(
                shared_data / "vibration" / "formats" / "sample_dataset58_psd.uff", SETTINGS
            )
        )
