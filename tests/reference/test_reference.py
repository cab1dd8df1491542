import numpy as np
import pandas as pd
import pytest
from made_up import DAY, chill, curve_kw, prepared, scale_power, turbine

from rimewatch.reference import TooLittleWarmData, build_reference
from rimewatch.reference.density import density_factor
from rimewatch.settings import ReferenceSettings, TurbineSettings


def build(rows, sister=None, settings=None, **own):
    own = TurbineSettings(**{"rated_kw": 2000, **own})
    return build_reference(prepared(rows), own, settings or ReferenceSettings(), sister)


def expected_kw(reference, winds, direction=0.0):
    rows = {"wind_speed_ms": winds, "temperature_c": 15.0, "wind_direction_deg": direction}
    return reference.compare(pd.DataFrame(rows))["expected_kw"].to_numpy()


def test_density_follows_the_standard_atmosphere_or_the_barometer():
    # At 1,000 m the standard atmosphere has 898.75 hPa, 8.5 °C and 1.1117 of 1.225 kg/m³.
    rows = pd.DataFrame({"temperature_c": [8.5, 15], "pressure_hpa": [np.nan, 1013.25]})
    assert density_factor(rows, 1000) ** 3 == pytest.approx([1.1117 / 1.225, 1], abs=2e-4)


def test_the_curve_is_recovered_and_is_zero_outside_cut_in_and_cut_out():
    reference, winds = build(turbine()), [4.2, 7.7, 11.1, 15, 22]
    assert expected_kw(reference, winds) == pytest.approx(curve_kw(winds), abs=6)
    assert expected_kw(reference, [0, 1.5, 2.4, 25.5]).tolist() == [0, 0, 0, 0]


def test_cold_faulty_stopped_and_outlying_rows_stay_out():
    rows = chill(turbine(), 0, 12 * DAY)
    scale_power(rows, 0, 20 * DAY, 0.9)
    rows.loc[12 * DAY : 20 * DAY, "status"] = "FAULT"
    scale_power(rows, 20 * DAY, 28 * DAY, 0)
    rows.loc[30 * DAY :: 30, "power_kw"] *= 0.3
    assert expected_kw(build(rows), [7, 10]) == pytest.approx([800, 1400], abs=10)


def test_a_bin_keeps_its_newest_samples():
    rows = turbine()
    scale_power(rows, 20 * DAY, None, 0.9)
    reference = build(rows, settings=ReferenceSettings(max_samples=40))
    assert reference.bins["samples"].max() == 40
    assert expected_kw(reference, [8]) == pytest.approx([900], abs=12)


def test_every_channel_and_sector_has_bins_and_a_thin_sector_falls_back():
    rows = turbine().assign(rotor_speed_rpm=12.0, channel_load=5.0)
    rows["wind_direction_deg"] = np.where(rows.index % 2, 350.0, 180.0)
    rows.loc[rows.index % 2 == 1, "power_kw"] *= 0.9
    reference = build(rows, settings=ReferenceSettings(sectors=4))
    assert set(reference.channels) == {"power_kw", "rotor_speed_rpm", "channel_load"}
    assert expected_kw(reference, [8] * 3, [10, 180, 90]) == pytest.approx([900, 1000, 950], abs=12)
    assert (reference.compare(prepared(rows))["z_rotor_speed_rpm"].dropna() == 0).all()


def test_winds_that_were_never_seen_are_unknown():
    rows = turbine()
    found = expected_kw(build(rows[rows["wind_speed_ms"] < 9]), [7, 12])
    assert found[0] == pytest.approx(800, abs=8)
    assert np.isnan(found[1])


def test_too_little_warm_data_says_so_unless_a_seed_stands_in():
    cold = chill(turbine(), 2 * DAY, None)
    with pytest.raises(TooLittleWarmData, match="loss is unknown"):
        build(cold)
    from_curve = build(cold, seed_curve=[(3, 0), (13, 2000), (25, 2000)])
    assert expected_kw(from_curve, [8]) == pytest.approx([1000])
    from_sister = build(cold, sister=build(turbine(seed=1)), rated_kw=3000)
    assert expected_kw(from_sister, [8]) == pytest.approx([1500], abs=10)
