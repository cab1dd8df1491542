"""Expected values are the files that the IEA Task 19 tool wrote for its own synthetic example."""

import numpy as np
import pandas as pd
import pytest

from rimewatch.settings.t19 import T19Settings
from rimewatch.t19.classes import classify, find_events
from rimewatch.t19.curve import fit_curve

CASES = {
    "example": (T19Settings(), 122.3),
    "sectors": (T19Settings(max_wind_ms=20, bin_width_ms=1, sector_width_deg=90), 172.2),
}


@pytest.fixture(scope="module")
def rows(shared_data):
    raw = pd.read_csv(shared_data / "t19" / "fake_data2.csv")
    names = ["wind_speed_ms", "wind_direction_deg", "temperature_c", "power_kw"]
    rows = raw.iloc[:, 1:5].set_axis(names, axis=1)
    stamps = pd.to_datetime(raw["Timestamp"], format="%d.%m.%Y %H:%M", utc=True)
    return rows.assign(timestamp=stamps, interval_s=600, normal=raw["Status"] == "OK")


@pytest.fixture(scope="module", params=CASES)
def case(request, rows, shared_data):
    settings, class_c_hours = CASES[request.param]
    folder = shared_data / "t19" / f"expected-{request.param}"
    return settings, fit_curve(rows, 2000, 100, settings), folder, class_c_hours


def test_power_curve(case):
    _, curve, folder, _ = case
    blocks = (folder / "ExampleDataset_powercurve.txt").read_text().split("ExampleDataset")[1:]
    tables = {}
    for block in blocks:
        title, _, *lines = block.strip().splitlines()
        tables[title.strip()] = np.loadtxt(lines)[:, 1:]
    np.testing.assert_array_equal(curve.samples, tables["Bin Size [n]"])
    ours = {
        "Power Curve": curve.median_kw,
        "P10": curve.low_kw,
        "P90": curve.high_kw,
        "Std.dev.": curve.deviation_kw,
    }
    for title, table in ours.items():
        # The tool prints one decimal.
        np.testing.assert_allclose(table, tables[title], rtol=0, atol=0.0501, err_msg=title)


@pytest.mark.parametrize(("code", "name"), [(1, "losses"), (2, "stops")])
def test_events(rows, case, code, name):
    settings, curve, folder, _ = case
    tool = pd.read_csv(folder / f"ExampleDataset_{name}.csv", sep=";")
    starts, ends = (pd.to_datetime(tool[edge], utc=True).tolist() for edge in ("start", "stop"))

    events = find_events(rows, curve, settings).query("t19_class == @code")
    assert events["start_utc"].tolist() == starts
    assert events["end_utc"].tolist() == ends
    np.testing.assert_allclose(events["loss_kwh"], tool["loss"], rtol=1e-5, atol=1e-3)

    result = classify(rows, curve, settings)
    flagged = result["t19_class"] == code
    edges = np.diff(flagged.astype(int), prepend=0)
    assert rows["timestamp"][edges == 1].tolist() == starts
    assert rows["timestamp"][edges == -1].tolist() == ends
    assert result["loss_kwh"][flagged].sum() == pytest.approx(tool["loss"].sum(), rel=1e-5)


def test_overproduction_hours(rows, case):
    settings, curve, _, hours = case
    flagged = classify(rows, curve, settings)["t19_class"] == 3
    assert flagged.sum() / 6 == pytest.approx(hours, abs=0.05)
