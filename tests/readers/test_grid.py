import numpy as np
import pytest

from rimewatch.errors import InputError
from rimewatch.readers._time.grid import fit_grid


def fit(seconds, turbines=None):
    times = (np.array(seconds) * 1_000_000).astype("datetime64[us]")
    return fit_grid("a", times, np.array(turbines or [0] * len(times)), ["A", "B"], [])


@pytest.mark.parametrize(
    ("seconds", "expected"),
    [
        ([0], 600),
        ([0, 0], 600),
        ([0, 7200], 600),
        ([0, 1200, 2400, 3000], 600),
        ([7200, 0, 3600, 3600], 3600),
        ([0, 900, 1800, 9000], 900),
        ([0, 60, 120], 60),
    ],
)
def test_interval(seconds, expected):
    assert set(fit(seconds).interval_s) == {expected}


def test_each_turbine_has_its_own_interval():
    assert fit([0, 0, 600, 900], [0, 1, 0, 1]).interval_s.tolist() == [600, 900, 600, 900]


def test_jitter_is_removed_and_a_stray_is_marked():
    grid = fit([2, 599, 1203, 1500, 1800, 2400])
    assert (grid.times.astype(int) // 1_000_000).tolist() == [0, 600, 1200, 1500, 1800, 2400]
    assert np.flatnonzero(grid.stray).tolist() == [3]


@pytest.mark.parametrize(
    "seconds",
    [
        range(0, 864_000, 86_400),
        [*range(0, 60_000, 600), *range(60_000, 62_400, 60)],
        [*range(0, 360_000, 3600), *range(360_000, 420_000, 600)],
    ],
)
def test_daily_or_mixed_intervals_are_refused(seconds):
    with pytest.raises(InputError, match="turbine 'A'"):
        fit(list(seconds))
