import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import START, drop, iced_turbine, new_site, table
from sklearn.ensemble import RandomForestClassifier

from rimewatch.errors import InputError
from rimewatch.flaps._features.features import columns, manual_features
from rimewatch.flaps._models.manual import PrunedForest, oob_importance
from rimewatch.flaps.channels import CHANNELS, map_channels
from rimewatch.recordings.read import read_recordings
from rimewatch.recordings.recording import Recording
from rimewatch.settings.recordings import LoadSettings
from rimewatch.simulation.load_files import write_labelled_runs, write_turbine_runs


@given(st.floats(-500, 500), st.floats(-500, 500), st.integers(200, 400))
def test_coleman_moments_and_a_blades_excess(tilt, excess, count):
    azimuth = 0.25 * np.arange(count)
    samples = np.zeros((len(CHANNELS), count))
    samples[3:6] = 4000 + tilt * np.cos(azimuth + np.arange(3)[:, None] * 2 * np.pi / 3)
    samples[11] = np.degrees(azimuth) % 360
    even = manual_features(Recording("", list(CHANNELS), samples, 5))
    np.testing.assert_allclose(columns(even, "tilt_mean", "yaw_mean"), [[tilt, 0]] * 3, atol=1e-6)
    samples[4] += excess
    uneven = manual_features(Recording("", list(CHANNELS), samples, 5))
    np.testing.assert_allclose(
        columns(uneven, "flapwise_excess")[:, 0], [-excess / 2, excess, -excess / 2], atol=1e-6
    )


def test_channels_are_mapped_converted_and_turned_by_the_pitch():
    headers = ["BldPitch1 [deg]", "RootMyc1 [N-m]", "RootMxc1 [kN·m]", "P [MW]"]
    recording = Recording(
        "a", headers, np.array([[90.0], [5000], [7], [2]]), 10, details={"flap_command": "0 1 0"}
    )
    map_channels(recording, {"power_kw": "P"})
    found = dict(zip(recording.channels, recording.samples[:, 0], strict=True))
    names = ["flapwise_1_knm", "edgewise_1_knm", "power_kw", "flap_command_1", "flap_command_2"]
    assert [found[name] for name in names] == pytest.approx([7, -5, 2000, 0, 1])
    with pytest.raises(InputError, match="unit of 'GenPwr"):
        map_channels(Recording("a", ["GenPwr [hp]"], np.ones((1, 1)), 10), {})


def test_pruning_keeps_what_matters():
    features = np.random.default_rng(0).normal(size=(300, 12))
    labels = features[:, 4] > 0
    forest = RandomForestClassifier(30, max_features=None, random_state=0).fit(features, labels)
    # Shuffling the only telling feature turns a sure answer into a coin's.
    assert oob_importance(forest, features, labels, 0) == pytest.approx(
        0.5 * (np.arange(12) == 4), abs=0.04
    )
    assert PrunedForest().fit(features, labels).kept_.tolist() == [4]


def test_the_text_and_binary_runs_agree_and_all_are_read(shared_data, tmp_path):
    found = {
        r.source.rpartition("/")[2]: r
        for r in read_recordings(shared_data / "loads", LoadSettings())
    }
    text, binary = found["AOC_WSt.out"], found["AOC_WSt.outb"]
    assert (len(found), text.channels, text.rate_hz) == (7, binary.channels, pytest.approx(20))
    assert (
        np.abs(text.samples - binary.samples).max(axis=1) <= 1e-3 * np.abs(text.samples).max(axis=1)
    ).all()
    (tmp_path / "cut.outb").write_bytes((shared_data / "loads" / "Test1.outb").read_bytes()[:9000])
    with pytest.raises(InputError, match="cut off"):
        list(read_recordings(tmp_path, LoadSettings()))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_minirocket_on_gunpoint(shared_data):
    datasets = pytest.importorskip("aeon.datasets", reason="needs the extra `flaps`")
    from rimewatch.flaps._models.rocket import RocketClassifier

    train, test = (
        datasets.load_from_ts_file(str(shared_data / "ucr" / f"GunPoint_{p}.ts"))
        for p in ("TRAIN", "TEST")
    )
    stored = json.dumps(RocketClassifier().fit(*train).to_state())
    assert RocketClassifier.from_state(json.loads(stored)).score(*test) >= 0.98


@pytest.mark.long
def test_a_jammed_flap_and_a_fault_of_all_three_in_the_flows(tmp_path, steps, shared_data):
    site = new_site(tmp_path, loads={"level": "primary"})
    inbox = site.inbox("loads")
    starts = START + pd.Timedelta(days=31) + pd.to_timedelta(np.arange(4) * 10, "min")
    first = START + pd.Timedelta(days=30) + pd.to_timedelta(np.arange(12) * 10, "min")
    drop(site, "a.csv", iced_turbine()[0])
    write_labelled_runs(inbox / "runs", ["off", "on", "off_fault", "on_fault"], 16, 0)
    write_turbine_runs(inbox, "A", first, np.zeros(3), np.zeros(3), 3)
    write_turbine_runs(inbox, "B", starts, np.zeros(3), np.vstack([np.zeros(3), np.eye(3)]), 2)
    odd = pd.read_parquet(next(inbox.glob("A_*")))
    odd.assign(flapwise_1_knm=3 * odd["flapwise_1_knm"]).to_parquet(
        inbox / "C_20240101T0000.parquet"
    )
    for name in ("Test1.outb", "Test2.outb", "Test3.outb", "AOC_WSt.out"):
        shutil.copy(shared_data / "loads" / name, inbox)
    for path in inbox.rglob("*"):
        os.utime(path, (1e9, 1e9))
    steps.nightly(str(site.folder))
    learning = table(site, "FROM flap_health WHERE turbine_id = 'A'")
    assert learning["flap_state"].tolist() == ["unknown"] * 36
    assert learning["reason"].str.contains("baseline").all()

    # A later night finds the baseline again. Without it, these four would start a new one.
    write_turbine_runs(inbox, "A", starts, np.outer([0, 1, 1, 0], [0, 1, 0]), np.zeros(3), 1)
    for path in inbox.glob("A_*"):
        os.utime(path, (1e9, 1e9))
    steps.nightly(str(site.folder))
    alarms = table(site, "FROM alarms WHERE source = 'flaps' ORDER BY turbine_id, raised_utc")
    assert alarms["turbine_id"].tolist() == ["A", "B", "B", "B"]
    assert "blade 2 is stuck out" in alarms["reason"][0] and "icing weather" in alarms["reason"][0]
    assert alarms["cleared_utc"].notna().tolist() == [True, False, False, False]
    # B has no baseline, so stuck in cannot be told from stuck out.
    assert alarms["reason"][1:].str.contains("does not move .the check routine").all()
    assert set(table(site, "FROM flap_health WHERE turbine_id = 'C'")["flap_state"]) == {"unknown"}
    fast = table(site, "FROM recordings WHERE recording_name LIKE '%.out%' ORDER BY recording_name")
    assert fast["wind_speed_ms"][1:].tolist() == pytest.approx([8, 12, 18], abs=0.01)
    assert fast["reason"].notna().tolist() == [True, False, False, False]
