import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

from rimewatch.evaluation.study import DETECTORS, LookUp, draw_winds, judge, run_study, score_series
from rimewatch_cli._evaluate.study import show_study


def test_the_three_figures_by_arithmetic():
    alarms = np.zeros((3, 180), dtype=bool)
    alarms[0, 60:138] = alarms[1, 90:120] = True
    # 90 of 180 iced samples, 18 false of 360 clean ones, and delays of 1, 31 and never.
    assert judge(alarms) == {"iced_right_pct": 50, "clean_right_pct": 95, "samples_to_alarm": 31}


def test_an_alarm_outside_the_ice_is_no_detection():
    alarms = np.ones((1, 180), dtype=bool)
    alarms[:, 60:120] = False
    assert judge(alarms) == {"iced_right_pct": 0, "clean_right_pct": 0, "samples_to_alarm": None}


def test_the_look_up_interpolates_between_bins():
    # Means of 10 and 20, and deviations of 1 and 3: halfway, 15 and 2.
    table = LookUp(np.repeat([5.0, 6.0], 3), np.array([[9.0], [10], [11], [17], [20], [23]]))
    assert table.residuals(np.array([5.5]), np.array([[11.0]])).item() == pytest.approx(-2)


def test_wind_series_have_their_stated_means():
    winds = draw_winds(100, np.random.default_rng(0))
    assert winds.mean(axis=(1, 2)) == pytest.approx([6, 9, 13], abs=0.15)


@pytest.mark.parametrize("name", DETECTORS)
def test_series_scored_together_do_not_leak_into_each_other(name):
    random = np.random.default_rng(1)
    statistic = DETECTORS[name]().fit(random.standard_normal((400, 3)))
    series = random.standard_normal((4, 50, 3)) + random.uniform(-3, 3, (4, 1, 3))
    np.testing.assert_allclose(
        score_series(statistic, series), [statistic.score(x) for x in series], atol=1e-9
    )


@pytest.mark.slow
def test_a_small_study_covers_the_grid_and_finds_heavy_ice(capsys):
    result = json.loads(json.dumps(run_study(1, series=2, reference_samples=800), allow_nan=False))
    rows = pd.DataFrame(result["results"])
    keys = rows[["detector", "wind_ms", "ice_kg", "symmetric", "channels"]]
    grid = product(DETECTORS, (6, 9, 13), (10, 105, 418), (True, False), (3, 4, 5, 6, 7, 9, 11))
    assert sorted(keys.itertuples(index=False, name=None)) == sorted(grid)
    found = rows.pivot_table("iced_right_pct", "detector", "ice_kg")
    assert (found[418] > found[10] + 10).all()
    # Thesis, table 12. Two series set the other detectors' limits too roughly for such a bound.
    heavy = rows.query("detector == 'mewma' and wind_ms == 9 and ice_kg == 418 and channels == 11")
    assert (heavy["iced_right_pct"] > 80).all()
    assert pd.DataFrame(result["ice_free"])["clean_right_pct"].mean() > 95
    show_study(result)
    assert capsys.readouterr().out.count("3 x 418") == 3
