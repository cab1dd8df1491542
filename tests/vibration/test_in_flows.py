import json
import os

import numpy as np
import pandas as pd
import pytest
from made_up import START, drop, iced_turbine, new_site, rimewatch, table
from scipy.io import wavfile

from rimewatch.simulation._parts.turning import Operation, Rotor, simulate_rotor
from rimewatch.simulation.blade import Rig, simulate_recording
from warehouse._db.store import open_warehouse
from warehouse._inputs import blades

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


@pytest.mark.long
def test_a_turning_rotor_through_ice_and_a_thaw_that_leaves_the_mass(tmp_path, steps):
    """Blade A gains 2 %, which only blade B reveals under a shared scatter. SCADA gives pitch."""
    vibration = {"window_seconds": 60, "group_windows": 10, "trees": 10, "blade_mass_kg": 8000}
    site = new_site(tmp_path, vibration=vibration)
    rows = iced_turbine()[0]
    day = (rows["timestamp"] - rows["timestamp"].min()).dt.days
    rows["rotor_speed_rpm"] = 13 + rows.index % 5 / 10
    rows["pitch_deg"] = 5.0 * (day % 3) + rows.index % 2 / 100
    rows["temperature_c"] = np.where(day.isin([30, 31, 34]), -5, 10) + rows.index % 2 / 100
    drop(site, "a.csv", rows)

    def record_days(days):
        for number in days:
            row = rows.iloc[144 * number]
            operation = Operation(*row[list(Operation._fields)])
            rotor = Rotor(scatter_share=0.001, shared_scatter_share=0.01)
            for recording in simulate_rotor(rotor, operation, (160 * (number > 30), 0), number):
                name = f"A_{recording.details['blade']}_{row['timestamp']:%Y%m%dT%H%M}.wav"
                wavfile.write(site.inbox("vibration") / name, 50, recording.samples.T)
                os.utime(site.inbox("vibration") / name, (number, number))

    record_days(range(32))
    steps.nightly(str(site.folder))
    for days in ([32], [33, 34]):
        record_days(days)
        steps.update(str(site.folder))
    health = table(site, "FROM vibration_health")
    own = health[health["blade"] == "A"][-5:]
    assert own["mass_signature"].tolist() == ["absent", "present", "present", "lasting", "lasting"]
    assert own["verdict"].tolist()[1:] == ["ice", "structural", "structural", "structural"]
    assert own["added_mass_kg"].iloc[1] == pytest.approx(80 * own["added_mass_pct"].iloc[1])
    assert (health["verdict"] == "ice").sum() == 1
    ice = table(site, "FROM alarms WHERE source = 'vibration' AND kind = 'ice'")
    assert ice["cleared_utc"].notna().tolist() == [True]
    with open_warehouse(site) as warehouse:
        pitches_deg = blades.vibration_catalogue(warehouse).query("blade == 'A'")["pitch_deg"]
    assert pitches_deg.tolist() == [5.0 * (number % 3) for number in range(35)]
