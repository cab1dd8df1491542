"""Long stretches of several turbines, written and read beside workers."""

import numpy as np
import pandas as pd
import pytest
from made_up import new_site

from warehouse._db.store import open_warehouse
from warehouse._db.tables import Scada
from warehouse._inputs.measurements import LATEST, Neighbours, read_all_records

HOURS = pd.date_range("2024-02-01", periods=48, freq="h", tz="UTC", unit="us")
START = HOURS[0]


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    """A has a pitch in its last hour alone. B has no power, and C has a status."""
    rows = pd.DataFrame({"timestamp": HOURS, "interval_s": 3600, "wind_speed_ms": 8.0})
    with open_warehouse(new_site(tmp_path_factory.mktemp("farm"))) as opened:
        pitch = np.where(HOURS[-1] == HOURS, 45, np.nan)
        opened.append(Scada, rows.assign(power_kw=900.0, pitch_deg=pitch), turbine_id="A")
        opened.append(Scada, rows, turbine_id="B")
        opened.append(Scada, rows.assign(power_kw=0.0, status="fault"), turbine_id="C")
        yield opened


def test_a_long_stretch_has_the_columns_of_a_short_one(warehouse):
    short, long = (
        read_all_records(warehouse, [(name, START, end) for name in "ABC"])
        for end in (HOURS[-1] + pd.Timedelta(hours=1), LATEST)
    )
    for one, other in zip(short, long, strict=True):
        pd.testing.assert_frame_equal(one.scada.frame(), other.scada.frame())
    assert ["pitch_deg" in records.scada for records in long] == [True, False, False]


def test_a_neighbour_at_hand_is_the_same_as_one_that_is_read(warehouse):
    stretch = ("B", START, LATEST)
    (records,) = read_all_records(warehouse, [stretch])
    read, at_hand = (
        Neighbours(warehouse).between_all([(["B"], START, LATEST)], known)[0]["B"].frame()
        for known in ({}, {stretch: records.scada})
    )
    pd.testing.assert_frame_equal(read, at_hand)
    assert at_hand["power_kw"].isna().all()


def test_the_warehouse_gets_its_threads_back_from_the_workers(warehouse):
    threads = "SELECT current_setting('threads')"
    warehouse.execute("SET threads = 4")
    with warehouse.beside_workers():
        assert warehouse.value(threads) == 2
    assert warehouse.value(threads) == 4
