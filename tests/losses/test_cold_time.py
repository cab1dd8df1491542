"""Blank rows are cold time only if they might have been cold."""

import numpy as np
import pandas as pd
import pytest
from made_up import DAY, turbine

import rimewatch
from rimewatch.losses._intervals.cold import might_be_cold
from rimewatch.pipeline._steps.rescoring import Window


def hourly(*stretches):
    """Each stretch is a temperature and a number of days."""
    temperature = np.concatenate([np.full(24 * days, float(c)) for c, days in stretches])
    stamps = pd.date_range("2024-01-01", periods=len(temperature), freq="h", tz="UTC")
    return pd.DataFrame({"timestamp": stamps, "temperature_c": temperature})


@pytest.mark.parametrize(
    ("before_c", "days", "after_c", "cold_hours"),
    [
        (10, 3, 10, 0),
        (14, 12, 14, 0),
        (-5, 10, -5, 240),
        # From 5 °C, frost is 4 K away, and so one day: 23 hours of the hole are nearer than that.
        (5, 4, 5, 96 - 2 * 23),
        (5, 4, -5, 96 - 23),
        (-5, 4, None, 96),
        (10, 4, None, 0),
        # No warmth speaks for more than a week.
        (25, 20, 25, 480 - 2 * 167),
    ],
)
def test_a_hole_is_cold_where_frost_was_in_reach(before_c, days, after_c, cold_hours):
    after = [] if after_c is None else [(after_c, 2)]
    rows = hourly((before_c, 2), (np.nan, days), *after)
    assert might_be_cold(rows)[rows["temperature_c"].isna()].sum() == cold_hours


def test_a_warm_afternoon_does_not_speak_for_the_night():
    rows = hourly((12, 1), (np.nan, 1))
    rows.loc[4, "temperature_c"] = 0
    assert might_be_cold(rows)[24:].all()


@pytest.mark.parametrize(("temperature_c", "is_known"), [(15, True), (3, False)])
def test_the_loss_over_a_warm_hole_is_zero(temperature_c, is_known):
    rows = turbine()
    rows.loc[28 * DAY :, "temperature_c"] += temperature_c - 15
    rows.loc[31 * DAY : 36 * DAY, ["wind_speed_ms", "power_kw", "temperature_c"]] = np.nan
    loss_kwh = rimewatch.analyze(rows, rated_kw=2000).totals["loss_kwh"].item()
    assert loss_kwh == 0 if is_known else np.isnan(loss_kwh)


@pytest.mark.parametrize("hole_days", [1, 3, 6, 12, 25])
def test_day_by_day_equals_one_batch(hole_days):
    rows = hourly((7, 12), (np.nan, hole_days), (14, 3), (np.nan, 5), (6, 6))
    rows = rows.assign(
        loss_kwh=0.0, score=0.0, alarm=0, ice=0, anemometer_alarm=0, anemometer_ice=0
    )
    stored = np.zeros(len(rows), dtype=bool)
    for end in range(24, len(rows) + 1, 24):
        window = Window(rows["timestamp"][end - 24], rows["timestamp"][end - 1], "UTC")
        while True:
            read = rows[:end][rows["timestamp"][:end] >= window.read[0]]
            if window.seams_hold(read, read):
                break
            window = window.wider()
        written = window.inside(read.assign(cold=might_be_cold(read)))
        stored[written.index] = written["cold"]
        assert (stored[:end] == might_be_cold(rows[:end])).all()
