import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from made_up import iced_turbine

from rimewatch.fields._frames.columns import Columns
from rimewatch.pipeline._steps.prepare import Records, prepare, prepared_rows
from rimewatch.pipeline._steps.scoring import fit_detector
from rimewatch.pipeline._steps.turbine import Models, run_turbine
from rimewatch.readers._columns.known import Known
from rimewatch.reference import build_reference
from rimewatch.settings import SiteSettings

FRAME = pd.DataFrame(
    {
        "timestamp": pd.date_range("2024-01-01", periods=4, freq="10min", tz="UTC"),
        "power_kw": [1.5, np.nan, 3.0, 4.0],
        "interval_s": 600,
        "status": pd.Categorical(["ok", None, "fault", "ok"]),
    }
)


@given(st.lists(st.integers(0, 3), min_size=1), st.lists(st.integers(0, 3)))
def test_rows_are_taken_and_stacked_as_pandas_does(first, second):
    columns = Columns.of(FRAME)
    stacked = Columns.stacked([columns[np.array(places, int)] for places in (first, second)])
    pd.testing.assert_frame_equal(
        stacked.frame(), FRAME.iloc[first + second].reset_index(drop=True)
    )


def test_a_flag_that_is_missing_stays_unknown():
    flags = pd.DataFrame({"heating_on": pd.array([True, None, False], "boolean")})
    np.testing.assert_array_equal(Columns.of(flags)["heating_on"], [1, np.nan, 0])


def test_the_stages_give_the_same_on_arrays_as_on_frames():
    site = SiteSettings()
    scada = iced_turbine()[0].assign(interval_s=600)
    scada["timestamp"] = pd.to_datetime(scada["timestamp"], utc=True)
    rows = prepare(Records(scada), site)
    reference = build_reference(rows, site.turbine("T"), site.reference)
    detector = fit_detector(rows, reference, "path", site)
    ones = np.ones(len(rows), int)
    models = Models({1: reference}, {1: detector})
    models.assigned["path"] = {"reference_version": ones, "model_version": ones}
    arrays = run_turbine("T", prepared_rows(Records(Columns.of(scada)), site), models, site)["path"]
    found = detector.detect(reference.compare(rows))
    assert found["ice"].any()
    for name in ("score", "alarm", "ice", "expected_kw"):
        np.testing.assert_array_equal(arrays.intervals[name], found[name])


def test_files_read_elsewhere_count_only_if_nothing_learnt_since_bears_on_them():
    before = Known()
    after = before.copy()
    after.add_turbine("t 1")
    spelt, measured, other = before.copy(), before.copy(), before.copy()
    spelt.add_turbine("T1")
    measured.units["Power"] = "MW"
    other.add_turbine("T2")
    assert not spelt.take_over(before, after) and spelt.turbines == {"T1"}
    assert not measured.take_over(before, after)
    assert other.take_over(before, after) and other.turbines == {"T2", "t 1"}
