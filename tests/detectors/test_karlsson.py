"""The detectors on simulated residuals, which are autocorrelated as real ones are."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from rimewatch.detectors.base import Ice, restore_detector
from rimewatch.detectors.registry import detector_class
from rimewatch.reference import TooLittleWarmData
from rimewatch.series import runs
from rimewatch.settings import DetectionSettings

METHODS = ["cusum", "mcusum", "mewma", "pca", "knn", "vote"]
every_method = pytest.mark.parametrize("method", METHODS)
DAY = 144
ICED = slice(3 * DAY, 4 * DAY)
Z = ["z_power_kw", "z_rotor_speed_rpm"]


def compared(days, seed=0, temperature_c=10.0, minutes=10):
    """Residuals with unit variance and a correlation of 0.8 from row to row."""
    count = days * 1440 // minutes
    noise = np.random.default_rng(seed).normal(size=(2, count + 59))
    own, other = (np.convolve(n, 0.6 * 0.8 ** np.arange(60), "valid") for n in noise)
    return pd.DataFrame(
        {
            "timestamp": pd.date_range("2024", periods=count, freq=f"{minutes}min", tz="UTC"),
            "interval_s": minutes * 60,
            "wind_speed_ms": 8.0,
            "temperature_c": temperature_c,
            "power_kw": 1000 + 100 * own,
            "expected_kw": 1000.0,
            "spread_kw": 100.0,
            "rated_kw": 2000.0,
            "state": 0,
            "normal": True,
            "z_power_kw": own,
            "z_rotor_speed_rpm": 0.6 * own + 0.8 * other,
        }
    )


def fit(method, rows=None, **options):
    detector = detector_class(method)(DetectionSettings(karlsson=options))
    return detector.fit(compared(40) if rows is None else rows, None)


fitted = cache(fit)


def winter(shift=-6.0, days=8):
    rows = compared(days, seed=1, temperature_c=-5.0)
    rows.loc[rows.index[ICED], Z] += shift
    return rows


def alarms(detector, rows):
    return detector.detect(rows)["alarm"].to_numpy() > 0


@every_method
def test_ice_is_found_and_let_go(method):
    rows = winter()
    rows.loc[500:510, "power_kw"] = 0
    rows.loc[ICED.stop : ICED.stop + DAY, Z] = 0.0
    found = fitted(method).detect(rows)
    alarm, ice = found["alarm"].to_numpy(), found["ice"].to_numpy()
    assert (alarm[500:511] == Ice.STANDSTILL).all()
    assert (alarm[511 : ICED.stop] == Ice.REDUCED).all()
    assert (ice[ICED.start + 2 : ICED.stop] > 0).all()
    assert not alarm[ICED.start - 72 : ICED.start + 2].any()
    assert not alarm[ICED.stop + 72 : ICED.stop + DAY].any()


@every_method
def test_the_sign_filter_ignores_what_ice_cannot_do(method):
    assert not alarms(fitted(method), winter(+6))[ICED].any()
    assert alarms(fit(method, sign_filter=False), winter(+6))[ICED].mean() > 0.7


@every_method
def test_stored_state_and_odd_input(method):
    detector, rows = fitted(method), winter()
    restored = restore_detector(
        method, json.loads(json.dumps(detector.to_state(), allow_nan=False))
    )
    pd.testing.assert_frame_equal(restored.detect(rows), detector.detect(rows))
    assert [len(detector.detect(rows[:count])) for count in (0, 1)] == [0, 1]
    assert alarms(detector, rows.drop(columns=Z[1]))[ICED].mean() > 0.7
    assert not alarms(detector, rows.drop(columns=Z)).any()


@settings(derandomize=True, max_examples=18, deadline=None)
@given(st.sampled_from(METHODS), st.integers(0, 99), st.integers(1, 900))
def test_scores_are_causal_and_forget(method, seed, cut):
    random, rows = np.random.default_rng(seed), winter(days=12)
    rows[Z] -= random.uniform(0, 2)
    for column in [*Z, "temperature_c", "expected_kw", "power_kw"]:
        rows.loc[random.random(len(rows)) < 0.05, column] = np.nan
    rows["normal"] = random.random(len(rows)) > 0.05
    rows = rows[random.random(len(rows)) > 0.1]
    detect = fitted(method).detect
    whole, causal = detect(rows), ["score", "alarm"]
    exactly = {"rtol": 1e-10, "atol": 1e-10}
    pd.testing.assert_frame_equal(detect(rows[:cut])[causal], whole[:cut][causal], **exactly)
    pd.testing.assert_frame_equal(detect(rows[cut:])[3 * DAY :], whole[cut + 3 * DAY :], **exactly)


def test_gate_suspension_calm_and_gap():
    detector, rows = fitted("cusum"), winter()
    for warm in (rows.assign(temperature_c=1.1), rows.assign(temperature_c=np.nan)):
        assert not alarms(detector, warm).any()
    assert alarms(detector.ungated(), rows.assign(temperature_c=20.0))[ICED].any()
    assert not alarms(detector, rows.assign(normal=~rows.index.isin(rows.index[ICED]))).any()
    assert not alarms(detector, rows.assign(expected_kw=10.0)).any()
    calm = rows.assign(expected_kw=np.where(rows.index // 20 == 25, 0, 1000))
    assert alarms(detector, calm)[490:530].all()
    after_12h, after_more = (rows.drop(range(470, last)) for last in (542, 543))
    assert alarms(detector, after_12h)[470]
    assert not alarms(detector, after_more)[470]


@pytest.mark.parametrize("minutes", [10, 15, 30, 60])
def test_persistence_is_a_time(minutes):
    rows = compared(2, temperature_c=-5.0, minutes=minutes).assign(**dict.fromkeys(Z, -8.0))
    detector = fit("cusum", compared(20, minutes=minutes), limits="thesis", persistence_minutes=120)
    assert (alarms(detector, rows).argmax() + 1) * minutes == 120


@every_method
def test_the_ice_sensor_is_a_channel(method):
    warm, rows = compared(20).assign(ice_sensor=0.0), winter(0).assign(ice_sensor=0.0)
    rows.loc[rows.index[ICED], "ice_sensor"] = 0.2
    assert alarms(fit(method, warm), rows)[ICED].mean() > 0.5


def test_channels_can_be_chosen():
    warm = compared(20).assign(ice_sensor=0.0, z_pitch_deg=np.nan)
    assert fit("cusum", warm).state_["channels"] == [*(name[2:] for name in Z), "ice_sensor"]
    chosen = fit("cusum", warm, channels=["power_kw"], ice_sensor_spreads=0)
    assert chosen.state_["channels"] == ["power_kw"]
    with pytest.raises(TooLittleWarmData, match="pitch_deg"):
        fit("cusum", warm, channels=["pitch_deg"])


def test_a_set_point_is_no_ice():
    rows = winter().assign(power_limit_kw=2000.0)
    rows.loc[rows.index[ICED], ["power_kw", "power_limit_kw"]] = 400.0
    assert not alarms(fitted("cusum"), rows).any()
    assert alarms(fit("cusum", skip_curtailment=False), rows).any()


def test_votes_are_counted():
    rows, voters = winter(-2), ["cusum", "mcusum", "mewma"]
    over = sum(fit(name, limits="thesis").detect(rows)["score"] > 1 for name in voters)
    assert set(over) == {0, 1, 2, 3}
    for votes in (1, 2, 3):
        vote = fit("vote", limits="thesis", voters=voters, min_votes=votes)
        assert list(vote.detect(rows)["score"] > 1) == list(over >= votes)


def test_no_limit_is_better_than_a_blind_one():
    with pytest.raises(TooLittleWarmData, match="240 h are needed"):
        fit("cusum", compared(9))
    dirty = compared(40)
    dirty.loc[dirty.index % (4 * DAY) < DAY, Z] = -20.0
    with pytest.raises(TooLittleWarmData, match="worst ice"):
        fit("mewma", dirty)


@pytest.mark.parametrize(
    "bad", [{"min_votes": 6}, {"voters": ["pca"] * 3}, {"channels": ["status"]}]
)
def test_settings_that_cannot_work_are_refused(bad):
    with pytest.raises(ValidationError):
        DetectionSettings(karlsson=bad)


@pytest.mark.slow
@every_method
@pytest.mark.parametrize("rate", [4, 40])
def test_the_false_alarm_rate_holds_on_fresh_data(method, rate):
    count = 0
    for seed in range(4):
        detector = fit(method, compared(240, seed), false_alarms_per_year=rate)
        count += len(runs(alarms(detector, compared(730, 100 + seed, -5.0)))[0])
    print(f"{method}: {count / 8:.1f} a year for {rate} (simulated)")
    assert rate / 2 <= count / 8 <= rate * 2
