import json
import os

import pandas as pd
import pytest
from made_up import START, drop, iced_turbine, new_site, rimewatch, table
from scipy.io import wavfile

from rimewatch.simulation.blade import Rig, simulate_recording

pytestmark = pytest.mark.slow


def record(site, day, added_kg=0.0, temperature_c=15, dead=False):
    samples = simulate_recording(
        Rig(1, 1000, 30), added_kg, temperature_c, round(100 * day)
    ).samples
    samples[2] *= not dead
    path = site.inbox("vibration") / f"A_1_{START + pd.Timedelta(days=day):%Y%m%dT%H%M}.wav"
    wavfile.write(path, 1000, samples.T)
    os.utime(path, (day, day))


def test_ice_a_dead_sensor_and_a_new_baseline(tmp_path, steps):
    site = new_site(tmp_path, vibration={"group_windows": 4, "trees": 100})
    rows = iced_turbine()[0]
    drop(
        site,
        "a.csv",
        rows.assign(
            rotor_speed_rpm=10.0,
            temperature_c=rows["temperature_c"].mask(
                rows.index > 36 * 144, 15 + rows.index % 2 / 100
            ),
        ),
    )
    for day in range(25):
        record(site, day)
    record(site, 26, dead=True)
    record(site, 27)
    record(site, 34, 0.1, -5)
    record(site, 37)
    steps.nightly(str(site.folder))
    alarms = table(site, "FROM alarms WHERE source = 'vibration'")
    assert alarms[["kind", "confirmed_by"]].fillna("").to_numpy().tolist() == [
        ["sensor", ""],
        ["ice", "scada"],
    ]
    assert alarms["cleared_utc"].notna().all()
    assert table(site, "FROM data_quality WHERE NOT success")["expectation"].tolist() == [
        "channel_alive"
    ]
    query = (
        "SELECT count(*) AS n FROM waveforms JOIN recordings USING (waveform_path) "
        "WHERE reason IS NULL"
    )
    assert json.loads(rimewatch("query", site.folder, query, "--warehouse", "--json").stdout) == [
        {"n": 28 * 30_000}
    ]

    for number in range(12):
        record(site, 38 + number / 8, 0.1)
    steps.update(str(site.folder))
    assert table(site, "FROM alarms WHERE cleared_utc IS NULL")["kind"].tolist() == ["structural"]
    rimewatch("accept-baseline", site.folder, "--turbine", "A", "--from", "2024-02-08")
    steps.update(str(site.folder))
    assert table(site, "FROM alarms WHERE cleared_utc IS NULL").empty
    assert set(table(site, "FROM vibration_health")["verdict"][-12:]) == {"healthy"}
