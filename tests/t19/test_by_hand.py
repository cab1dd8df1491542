"""Cases small enough to work out on paper."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rimewatch.settings.t19 import T19Settings
from rimewatch.t19.classes import classify, find_events
from rimewatch.t19.curve import T19Curve, fit_curve, replace_outlying_sectors
from rimewatch.t19.series import corrected_wind_ms

SETTINGS = T19Settings(min_bin_rows=11)
ELEVEN = list(range(500, 1501, 100))  # median 1000, P10 600, P90 1400


def frame(power_kw, temperature_c=-5.0, interval_s=600, **columns):
    stamps = pd.date_range("2024", periods=len(power_kw), freq=f"{interval_s}s", tz="UTC")
    fixed = {"timestamp": stamps, "interval_s": interval_s, "wind_speed_ms": 8.0, "normal": True}
    measured = {"power_kw": np.array(power_kw, dtype=float), "temperature_c": temperature_c}
    return pd.DataFrame(fixed | measured | columns)


@pytest.fixture(scope="module")
def flat():
    return fit_curve(frame(ELEVEN, 15.0), 2000, 0, SETTINGS)


def classes(rows, curve):
    return classify(rows, curve, SETTINGS)["t19_class"].tolist()


def test_density_correction():
    # The standard atmosphere at 1,000 m has 0.8870 of sea-level pressure.
    found = corrected_wind_ms(np.array([10.0]), np.array([-15.0]), 1000)
    assert found[0] == pytest.approx(10 * (288.15 / 258.15 * 0.8870) ** (1 / 3), rel=1e-4)


def test_thin_bins_are_interpolated_and_ends_held():
    power = ELEVEN + [p + 400 for p in ELEVEN] + [30]
    rows = frame(power, 15.0, wind_speed_ms=[8.0] * 11 + [10.0] * 11 + [9.1])
    curve = fit_curve(rows, 2000, 0, SETTINGS)
    assert curve.median_kw[[0, 16, 17, 18, 20, 59], 0].tolist() == [
        1000,
        1000,
        1100,
        1200,
        1400,
        1400,
    ]
    assert curve.wind_speed_ms[17:19, 0] == pytest.approx([8.5, 9.1])
    assert (curve.low_kw[16, 0], curve.high_kw[16, 0]) == pytest.approx((600, 1400))


@pytest.mark.parametrize(
    ("column", "value"),
    [("temperature_c", 2.9), ("power_kw", 19), ("normal", False), ("wind_speed_ms", np.nan)],
)
def test_no_curve_when_one_row_short(column, value):
    rows = frame(ELEVEN, 15.0)
    rows.loc[0, column] = value
    assert fit_curve(rows, 2000, 0, SETTINGS) is None


def test_sectors_wrap_when_built_but_not_when_looked_up():
    settings = T19Settings(min_bin_rows=1, sector_width_deg=90, distance_filter=False)
    curve = fit_curve(frame([100, 300], 15.0, wind_direction_deg=[350, 270]), 2000, 0, settings)
    found = classify(frame([0] * 5, wind_direction_deg=[10, 350, -90, 90, np.nan]), curve, settings)
    np.testing.assert_array_equal(found["expected_kw"], [100, 300, 300, 200, np.nan])


def test_no_directions_make_one_sector():
    curve = fit_curve(
        frame(ELEVEN, 15.0), 2000, 0, T19Settings(min_bin_rows=1, sector_width_deg=90)
    )
    assert curve.median_kw.shape == (60, 1)


def test_outlying_sector_takes_the_mean_of_the_rest():
    # Summed distances are 106, 102, 102 and 294; the limit is 2.5 * 104.
    found = replace_outlying_sectors(np.array([[100.0, 102, 104, 200], [1, 2, 3, 4]]))
    assert found.tolist() == [[100, 102, 104, 102], [1, 2, 3, 4]]


def test_state_survives_json(flat):
    copy = T19Curve.from_state(json.loads(json.dumps(flat.to_state(), allow_nan=False)))
    assert copy.to_state() == flat.to_state()
    assert classes(frame([1000, 400, 400, 400, 1000]), copy) == [0, 1, 1, 1, 0]


def test_class_a_loss_is_the_trapezoid(flat):
    rows = frame([1000, 400, 400, 580, 940, 1000]).set_axis(list("zzyyxx"))
    found = classify(rows, flat, SETTINGS)
    assert found.index.equals(rows.index)
    assert found["t19_class"].dtype == np.int8
    assert found["loss_kwh"].tolist() == pytest.approx([0, 100, 85, 40, 0, 0])


@pytest.mark.parametrize(
    ("power", "expected"),
    [
        ([1000, 400, 400, 1000, 1000], [0, 0, 0, 0, 0]),
        ([1000, 1000, 400, 1000, 1000], [0, 0, 1, 0, 0]),  # the quirk at the end of the series
        ([1000, 1500, 1500, 1500, 1000], [0, 3, 3, 3, 0]),
        ([1000, *[0] * 6, 1000], [0, *[2] * 6, 0]),
        ([1000, *[0] * 5, 1000, 1000], [0] * 8),
        ([1000, *[15] * 6, 0, 1000], [0, 0, *[2] * 6, 0]),  # the standstill is sought 5 rows ahead
        ([1000, 400, 400, 400, np.nan, 1000, 1000], [0] * 7),
    ],
)
def test_runs(flat, power, expected):
    assert classes(frame(power), flat) == expected


def test_only_cold_rows_are_flagged(flat):
    power = [1000, 400, 400, 400, 1000]
    assert classes(frame(power, 1.0), flat) == [0, 1, 1, 1, 0]
    assert classes(frame(power, 1.1), flat) == [0] * 5


@pytest.mark.parametrize(
    ("interval_s", "low", "flagged"), [(60, 30, 30), (60, 29, 0), (3600, 1, 1)]
)
def test_limits_are_times(flat, interval_s, low, flagged):
    rows = frame([1000, *[400] * low, 1000, 1000, 1000], interval_s=interval_s)
    assert sum(classes(rows, flat)) == flagged


@pytest.mark.parametrize("count", [0, 1, 2])
def test_very_few_rows(flat, count):
    rows = frame([0] * count)
    assert classes(rows, flat) == [0] * count
    assert find_events(rows, flat, SETTINGS).empty
    assert fit_curve(rows, 2000, 0, SETTINGS) is None


def test_reversed_limits_are_refused():
    with pytest.raises(ValueError, match="min_wind_ms must be below"):
        T19Settings(min_wind_ms=30)


@given(st.lists(st.tuples(st.sampled_from([0, 400, 1000, 1500, np.nan]), st.integers(1, 8))))
def test_rows_and_events_agree(flat, stretches):
    rows = frame([power for power, length in stretches for _ in range(length)])
    found, events = classify(rows, flat, SETTINGS), find_events(rows, flat, SETTINGS)
    assert found["loss_kwh"].sum(skipna=False) == pytest.approx(events["loss_kwh"].sum())
    seconds = (events["end_utc"] - events["start_utc"]).sum().total_seconds()
    assert seconds == 600 * (found["t19_class"] > 0).sum()
