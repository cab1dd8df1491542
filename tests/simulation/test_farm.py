from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rimewatch.errors import InputError
from rimewatch.simulation.farm import FarmSettings, simulate_farm

WINTER = FarmSettings(turbines=2, start="2024-01-01", days=40)


@pytest.fixture(scope="module")
def farm():
    return simulate_farm(FarmSettings(turbines=2))


@pytest.fixture(scope="module")
def joined(farm):
    return farm.scada.merge(farm.truth)


def test_layout(farm):
    assert farm.truth["turbine_id"].value_counts().to_dict() == {"T01": 105_120, "T02": 105_120}
    assert str(farm.scada["timestamp"].dtype) == "datetime64[us, UTC]"
    assert len(farm.scada) == farm.truth["recorded"].sum() < len(farm.truth)
    assert set(farm.scada["status"]) == {"OK", "FAULT", "MAINTENANCE"}
    assert set(farm.events["kind"]) == {"reduced", "standstill"}
    assert farm.scada.notna().all(axis=None)


def test_an_icing_stop_looks_like_normal_operation(joined):
    stops = joined[joined["ice_stop"]]
    assert (stops["power_kw"] <= 0).all()
    assert (stops["status"] == "OK").mean() > 0.9
    assert (joined.loc[joined["status"] != "OK", "loss_kwh"] == 0).all()


def test_ice_grows_only_in_frost(joined):
    rows = joined[joined["turbine_id"] == "T01"]
    grew = (rows["ice_mass"].diff() > 0) & (rows["timestamp"].diff() == pd.Timedelta("10min"))
    assert rows.loc[grew, "temperature_c"].max() <= 0


def test_a_typical_winter_is_of_moderate_icing():
    years = [simulate_farm(FarmSettings(turbines=1, days=365, seed=seed)) for seed in range(8)]
    shares = [6 * y.truth["loss_kwh"].sum() / y.truth["ice_free_kw"].sum() for y in years]
    assert 8 <= np.median([len(year.events) for year in years]) <= 20
    assert 0.02 <= np.median(shares) <= 0.07


def test_wind_is_shared_and_persistent(farm):
    wind = farm.scada.pivot(index="timestamp", columns="turbine_id", values="wind_speed_ms")
    assert wind.mean().mean() == pytest.approx(7.2, rel=0.1)
    assert 0.9 < wind["T01"].corr(wind["T02"]) < 0.999
    assert wind["T01"].autocorr(6) > 0.85


def test_cold_air_gives_more_power(joined):
    rows = joined[joined["wind_speed_ms"].between(6.9, 7.1) & ~joined["iced"]]
    cold, warm = (
        rows.loc[rows["temperature_c"].between(low, low + 10), "power_kw"].median()
        for low in (-15, 10)
    )
    assert cold / warm == pytest.approx(288 / 263, abs=0.04)


def test_more_turbines_and_days_change_nothing_earlier():
    small, large = simulate_farm(WINTER), simulate_farm(replace(WINTER, turbines=3, days=50))
    same = large.scada.merge(small.truth[["turbine_id", "timestamp"]])
    pd.testing.assert_frame_equal(same, small.scada)
    assert not simulate_farm(replace(WINTER, seed=1)).scada.equals(small.scada)


@given(st.integers(0, 2**32), st.floats(0, 5))
def test_the_loss_is_what_a_farm_without_ice_makes_more(seed, severity):
    settings = replace(WINTER, turbines=1, days=20, seed=seed, icing_severity=severity)
    iced, clean = simulate_farm(settings), simulate_farm(replace(settings, icing_severity=0))
    assert clean.events.empty
    assert clean.events.dtypes.equals(iced.events.dtypes)
    truth = iced.truth
    lost_kw = clean.scada["power_kw"] - iced.scada["power_kw"]
    np.testing.assert_allclose(lost_kw, 6 * truth["loss_kwh"][truth["recorded"]], atol=0.1001)
    assert truth["ice_mass"].between(0, 1).all()
    assert truth["loss_kwh"].min() > -1e-9
    assert not truth["loss_kwh"][~truth["iced"]].any()
    assert iced.events["loss_kwh"].sum() == pytest.approx(truth["loss_kwh"].sum())
    lasted = (iced.events["end_utc"] - iced.events["start_utc"]).sum()
    assert lasted.total_seconds() == 600 * truth["iced"].sum()


@pytest.mark.parametrize(
    "bad", [{"turbines": 0}, {"days": 1.5}, {"start": "July"}, {"icing_severity": np.nan}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        FarmSettings(**bad)


def scatter(stamps, wind_ms, power_share):
    """Robust deviation on the curve's slope, April to October, and its fast and slow parts."""
    rows = pd.DataFrame({"wind": wind_ms, "power": power_share}).set_axis(stamps)
    rows = rows[rows.index.month.isin(range(4, 11)) & (rows["power"] > 0.005)]
    curve = rows.groupby((rows["wind"] * 2).round()).median()
    expected = np.interp(rows["wind"], curve["wind"], curve["power"])
    residual = (rows["power"] - expected)[(expected > 0.15) & (expected < 0.9)]
    spread = 1.4826 * residual.abs().median()
    residual = residual.clip(-4 * spread, 4 * spread).asfreq("10min")
    daily = residual.resample("D").mean().std()
    return spread, residual.autocorr(1), residual.autocorr(6), daily


@pytest.mark.slow
def test_scatter_is_that_of_a_real_turbine(shared_data):
    real = pd.read_excel(shared_data / "kelmarsh" / "kelmarsh_02.xlsx", engine="calamine")
    ours = simulate_farm(FarmSettings(turbines=1, icing_severity=0)).scada
    assert scatter(
        ours["timestamp"], ours["wind_speed_ms"], ours["power_kw"] / 3000
    ) == pytest.approx(scatter(real["date"], real["wind speed"], real["power"] / 2050), rel=0.25)
