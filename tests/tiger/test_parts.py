import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import iced_turbine, prepared, settings
from sklearn.base import clone

from rimewatch.errors import InputError
from rimewatch.readers._kinds.forecasts import read_forecasts
from rimewatch.reference import build_reference
from rimewatch.settings.reading import InputSettings
from rimewatch.tiger._inputs.classes import past_classes
from rimewatch.tiger._inputs.forecasts import forecast_hours
from rimewatch.tiger._inputs.windows import cut_windows
from rimewatch.tiger._models.classifier import TigerClassifier
from rimewatch.tiger._models.umpca import UMPCA
from rimewatch.tiger.early_warning import early_warnings

ROWS = prepared(iced_turbine()[0])
REFERENCE = build_reference(ROWS, settings().defaults, settings().reference)
T0 = ROWS["timestamp"][0]


@given(st.integers(0, 2**31))
def test_umpca_features_are_uncorrelated(seed):
    random = np.random.default_rng(seed)
    samples = (random.normal(size=(200, 48)) @ random.normal(size=(48, 48))).reshape(200, 4, 12)
    features = clone(UMPCA()).fit_transform(samples)
    np.testing.assert_allclose(np.corrcoef(features.T), np.eye(4), atol=1e-8)


def test_umpca_recovers_a_planted_pattern():
    random = np.random.default_rng(0)
    sides = [v / np.linalg.norm(v) for v in (np.array([1.0, -2, 0, 3]), np.sin(np.arange(12)))]
    samples = 5 * random.normal(size=(500, 1, 1)) * np.outer(*sides) + 0.3 * random.normal(
        size=(500, 4, 12)
    )
    fitted = UMPCA(n_components=1).fit(samples)
    assert [
        abs(found[0] @ side) for found, side in zip(fitted.vectors_, sides, strict=True)
    ] == pytest.approx([1, 1], abs=0.002)


def test_no_window_spans_a_gap_or_a_missing_value():
    rows = ROWS[:60].drop(index=20)
    rows.loc[40, "power_kw"] = np.nan
    windows = cut_windows(rows, REFERENCE)
    assert ((windows.stamp - T0.timestamp()) / 600).tolist() == [
        *range(11, 20),
        *range(32, 40),
        *range(52, 60),
    ]
    np.testing.assert_allclose(windows.past[0, 1], ROWS["power_kw"][:12] / 2000, rtol=1e-6)


def test_the_label_ahead_covers_the_next_hour():
    windows = cut_windows(ROWS[:40].assign(ice_label=np.arange(40) == 25), REFERENCE)
    np.testing.assert_array_equal(windows.ahead, [0] * 8 + [1] * 7 + [0] * 8 + [np.nan] * 6)


@pytest.mark.parametrize(
    ("power_kw", "expected"), [(500, "0001111100"), (0, "0022222200"), (1500, "0003333300")]
)
def test_a_class_begins_and_ends_after_its_time(power_kw, expected):
    given = {"expected_kw": 1000.0, "spread_kw": 50.0, "rated_kw": 2000.0, "temperature_c": -1.0}
    rows = ROWS[:10].assign(**given, power_kw=[1000] + [power_kw] * 5 + [1000] * 4)
    assert "".join(map(str, past_classes(rows))) == expected


def test_a_forecast_is_used_only_once_it_is_issued(tmp_path):
    lines = [
        f"2024-01-01 {issue},2024-01-01 0{hour}:00,{wind},15"
        for issue, wind in (("00:30", 8), ("01:00", 10))
        for hour in range(4)
    ]
    (tmp_path / "f.csv").write_text(
        "\n".join(["Issued at,Valid time,Wind speed,Temperature", *lines])
    )
    forecasts = read_forecasts(tmp_path / "f.csv", InputSettings()).frame
    hours = forecast_hours(ROWS[:15], forecasts, REFERENCE)
    np.testing.assert_allclose(hours[:, 0, 0], [np.nan] * 2 + [8] * 3 + [10] * 8 + [np.nan] * 2)
    assert hours[2, 1] == pytest.approx([(8 - 3) * 200 / 2000] * 6, abs=0.01)
    (tmp_path / "f.csv").write_text("time,wind,temp\n2024-01-01,1,1")
    with pytest.raises(InputError, match="issued_utc"):
        read_forecasts(tmp_path / "f.csv", InputSettings())


def test_a_warning_lasts_until_two_quiet_hours():
    ahead = [0.1, 0.6, 0.3, 0.1, 0.7] + [0.1] * 20
    found = ROWS[:25].assign(
        probability=0.1,
        probability_ahead=ahead,
        basis="history",
        reference_version=1,
        model_version=2,
    )
    (alarm,) = early_warnings(found, "A", 0.5, 12).itertuples()
    assert (alarm.raised_utc - T0, alarm.cleared_utc - T0) == (
        pd.Timedelta("20min"),
        pd.Timedelta("170min"),
    )
    assert "60%, from history alone" in alarm.reason


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["boosting", "tabnet"])
def test_probabilities_have_the_true_share_and_survive_storage(kind):
    if kind == "tabnet":
        pytest.importorskip("pytorch_tabnet", reason="needs `make install-tabnet`")
    random = np.random.default_rng(0)
    labels = random.random(12_000) < 0.05
    tensors = random.normal(size=(12_000, 4, 1)) + 0.2 * random.normal(size=(12_000, 4, 12))
    tensors[labels, 1] -= 2.5
    taught = (tensors[:6000], labels[:6000], np.ones(6000))
    fitted = TigerClassifier(kind).fit(*taught).calibrate(*taught, np.arange(6000) % 2)
    found = fitted.predict_proba(tensors[6000:])[:, 1]
    assert found.mean() == pytest.approx(0.05, abs=0.012)
    assert np.mean((found - labels[6000:]) ** 2) < 0.9 * 0.05 * 0.95
    restored = TigerClassifier.from_state(json.loads(json.dumps(fitted.to_state())))
    np.testing.assert_allclose(restored.predict_proba(tensors[6000:])[:, 1], found)
