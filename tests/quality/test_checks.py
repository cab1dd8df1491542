import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import checked, turbine

from rimewatch.errors import InputError
from rimewatch.quality.split import merge_rows


def test_a_bad_value_goes_and_the_rest_of_its_row_stays():
    rows = turbine(days=2)
    rows.loc[5, "wind_speed_ms"], rows.loc[9, "power_kw"] = 99, 2600
    inputs = checked(rows)
    assert inputs.quarantine[["line", "expectation", "value"]].values.tolist() == [
        [7, "wind_speed_ms_in_range", "99.0"],
        [11, "power_within_rated", "2600.0"],
    ]
    assert np.isnan(inputs.scada.loc[5, "wind_speed_ms"])
    assert inputs.scada.loc[5, "power_kw"] == rows.loc[5, "power_kw"]


def test_of_duplicate_stamps_the_last_with_values_stays():
    rows = turbine(days=1)
    empty = rows.loc[[5], ["turbine_id", "timestamp"]]
    inputs = checked(pd.concat([rows, rows.loc[[3]], rows.loc[[4]].assign(power_kw=7.0), empty]))
    assert len(inputs.scada) == len(rows)
    assert inputs.scada.loc[[4, 5], "power_kw"].tolist() == [7, rows.loc[5, "power_kw"]]
    assert inputs.quarantine["expectation"].tolist() == ["stamps_agree", *["stamps_unique"] * 2]


def test_wind_is_frozen_after_two_unchanged_hours_even_across_files():
    rows = turbine(days=1)
    rows.loc[20:49, "wind_speed_ms"] = 7.3
    for frames in ([rows], [rows[:25], rows[25:]]):
        scada = checked(*frames).scada
        assert scada.index[scada["wind_speed_ms"].isna()].tolist() == list(range(33, 50))
        assert (scada.loc[33:49, "frozen_wind_speed_ms"] == 7.3).all()
        assert scada["power_kw"].notna().all()


def test_steady_power_in_a_changing_wind_is_not_frozen():
    assert checked(turbine(days=1).assign(power_kw=800.0)).quarantine.empty


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda rows: rows.drop(columns="power_kw"), "no power column.*--column power_kw"),
        (lambda rows: rows.drop(columns="temperature_c"), "--weather"),
        (lambda rows: rows.assign(temperature_c=rows.temperature_c + 273), "physical range.*unit"),
        (lambda rows: rows.assign(power_kw=rows.power_kw * 3), "--rated-kw"),
        (lambda rows: pd.concat([rows, turbine(days=2, seed=1)]), "several turbines"),
    ],
)
def test_a_file_that_is_bad_as_a_whole_is_refused(spoil, said):
    with pytest.raises(InputError, match=said):
        checked(spoil(turbine(days=2)))


def test_channels_of_several_files_merge():
    rows = turbine(days=1)
    scada = checked(
        rows.drop(columns="power_kw"), rows[["turbine_id", "timestamp", "power_kw"]]
    ).scada
    pd.testing.assert_frame_equal(scada[rows.columns], rows)


@given(
    st.lists(st.tuples(st.sampled_from("ab"), st.sets(st.integers(0, 5), min_size=1)), min_size=1)
)
def test_the_last_frame_with_a_column_wins(offers):
    frames, expected = [], {}
    for number, (column, times) in enumerate(offers):
        frames.append(pd.DataFrame({"turbine_id": "A", "timestamp": list(times), column: number}))
        expected |= {(time, column): number for time in times}
    merged = merge_rows(frames).drop(columns="turbine_id").set_index("timestamp")
    assert merged.index.is_monotonic_increasing
    assert merged.stack().dropna().to_dict() == expected
