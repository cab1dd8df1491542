"""Power a thousand times too low, and a clock that is off."""

import numpy as np
import pandas as pd
import pytest
from made_up import DAY, START, curve_kw, turbine

from rimewatch.evaluation._real import la_haute_borne
from rimewatch.quality._context.clocks import clock_offsets
from rimewatch.quality._context.scale import KnownCurve, thousandfold_low

WINDS_MS = np.arange(25.0)
IDLING = KnownCurve(WINDS_MS, curve_kw(WINDS_MS), idles_above_zero=True)
STILL = KnownCurve(WINDS_MS, curve_kw(WINDS_MS), idles_above_zero=False)


@pytest.mark.parametrize("seed", range(5))
def test_mw_is_told_from_a_stop_with_a_noisy_meter(seed):
    random = np.random.default_rng(seed)
    rows = pd.DataFrame({"wind_speed_ms": random.uniform(6, 11, 18)})
    in_mw = rows.assign(
        power_kw=curve_kw(rows["wind_speed_ms"]) / 1000 * random.normal(1, 0.05, 18)
    )
    assert thousandfold_low(in_mw, IDLING).all() and thousandfold_low(in_mw[:1], STILL).all()
    for standing_kw in (random.uniform(0.5, 1.5, 18), 1.0, 0.0, -3.0):
        assert not thousandfold_low(rows.assign(power_kw=standing_kw), IDLING).any()
    assert not thousandfold_low(in_mw.assign(rotor_speed_rpm=0.3), STILL).any()
    assert not thousandfold_low(in_mw.assign(power_kw=1000 * in_mw["power_kw"]), STILL).any()


def test_only_the_part_of_a_file_in_mw_is_found():
    rows = turbine(days=2)
    in_mw = (rows.index >= 20) & (rows.index < 60)
    rows["power_kw"] /= np.where(in_mw, 1000, 1)
    assert thousandfold_low(rows, IDLING).tolist() == in_mw.tolist()


def farm(seed, count=3):
    random = np.random.default_rng(seed)
    gusts = np.convolve(random.normal(0, 0.4, 30 * DAY), np.ones(12), "same")
    times = pd.date_range(START, periods=len(gusts), freq="10min", unit="us")
    return [
        pd.DataFrame(
            {"timestamp": times, "wind_speed_ms": 8 + gusts + random.normal(0, 0.2, len(gusts))}
        )
        for _ in range(count)
    ]


def off_by(rows, minutes, first, days):
    during = rows["timestamp"].between(first, first + pd.Timedelta(days=days), "left")
    moved = rows.assign(timestamp=rows["timestamp"] + during * pd.Timedelta(minutes=minutes))
    return moved.drop_duplicates("timestamp").sort_values("timestamp")


@pytest.mark.parametrize(("seed", "minutes"), [(0, 60), (1, -60), (2, 30), (3, 480)])
def test_a_week_of_a_wrong_clock_is_found_on_that_turbine_alone(seed, minutes):
    wrong, second, third = farm(seed)
    first = START + pd.Timedelta(days=10)
    wrong = off_by(wrong, minutes, first, 7)
    (found,) = clock_offsets(wrong, [second, third])
    assert (found.minutes, found.first_day) == (minutes, first)
    assert 7 <= (found.ended - first).days <= 9
    assert clock_offsets(second, [wrong, third]) == []


def test_a_wrong_clock_is_found_through_gaps_and_a_frozen_neighbour():
    wrong, second, third, frozen = farm(4, count=4)
    first = START + pd.Timedelta(days=10)
    wrong = off_by(wrong[wrong.index % 200 > 30], 60, first, 7)
    second = second[second.index % 500 > 90]
    (found,) = clock_offsets(wrong, [second, third, frozen.assign(wind_speed_ms=5.0)])
    assert (found.minutes, found.first_day) == (60, first)


@pytest.mark.slow
def test_real_clocks_are_right_until_one_is_moved(la_haute_borne_data):
    scada = la_haute_borne.read_farm(la_haute_borne_data)[0].scada
    turbines = [rows for _, rows in scada.groupby("turbine_id")]
    for at, rows in enumerate(turbines):
        others = turbines[:at] + turbines[at + 1 :]
        assert clock_offsets(rows, others) == []
        moved = off_by(rows, 60, pd.Timestamp(2015, 1 + 3 * at, 5, tz="UTC"), 7)
        assert [found.minutes for found in clock_offsets(moved, others)] == [60]
