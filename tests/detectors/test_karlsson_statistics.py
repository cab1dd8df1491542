"""The statistics on plain arrays, against arithmetic and published tables."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from rimewatch.detectors.karlsson.calibration import alternate_blocks, counted_limits, limit_for
from rimewatch.detectors.karlsson.cusum import Cusum
from rimewatch.detectors.karlsson.knn import Knn
from rimewatch.detectors.karlsson.mcusum import Mcusum
from rimewatch.detectors.karlsson.mewma import Mewma
from rimewatch.detectors.karlsson.pca import Pca, q_limit, t2_limit
from rimewatch.detectors.karlsson.persistence import from_onset, sustained
from rimewatch.detectors.karlsson.timeline import Timeline, capped_sum, moving_average
from rimewatch.settings.karlsson import KarlssonSettings as Options

#: Mean 0, variance 1, no correlation; every point is √2 from the centre.
SQUARE = np.array([[1.0, 1], [1, -1], [-1, 1], [-1, -1]])


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(st.tuples(st.floats(-3, 3), st.sampled_from([1, 1, 1, 2, 9])), max_size=40),
    st.integers(1, 30),
)
def test_recursions_equal_a_plain_loop(samples, memory):
    x, end = np.array([s[0] for s in samples]), np.cumsum([float(s[1]) for s in samples])
    time = Timeline(end, np.ones(len(x)), max_gap=5, memory=memory)
    sums, averages = capped_sum(x, time, 4), moving_average(x, 0.3, time)
    for t in range(len(x)):
        total = average = 0
        for i in np.flatnonzero((end > end[t] - memory) & (end <= end[t])):
            if samples[i][1] == 9:
                total = average = 0
            total, average = min(max(total + x[i], 0), 4), 0.3 * x[i] + 0.7 * average
        assert (sums[t], averages[t]) == approx((total, average), abs=1e-9)


def test_a_half_hour_counts_as_three_steps():
    time = Timeline(np.array([3.0, 6]), np.array([3.0, 3]))
    assert capped_sum(np.ones(2), time) == approx([3, 6])
    assert moving_average(np.ones(2), 0.5, time) == approx([7 / 8, 63 / 64])


@pytest.mark.parametrize(
    ("combine", "expected"),
    [("max", [1.5, 4, 3.5]), ("mean", [1, 2.5, 1.75]), ("vote", [0.5, 1, 1.5])],
)
def test_cusum_by_hand(combine, expected):
    # Low charts 1.5, 4, 3.5 and 0.5, 1, 0; the second channel's high chart ends at 1.5.
    chart = Cusum(Options(cusum={"combine": combine})).fit(SQUARE)
    assert chart.score(np.array([[-2.0, -1], [-3, -1], [0, 2]])) == approx(expected)


def test_the_cap_lets_go_after_the_release_time():
    x = np.r_[np.full(50, -5.0), np.zeros(7)][:, None]
    score = Cusum(Options(release_hours=1)).fit(SQUARE[:, :1]).score(x, limit=10)
    assert score[49:] == approx([13, 12.5, 12, 11.5, 11, 10.5, 10, 9.5])


def test_mcusum_by_hand():
    k = np.sqrt(2) + 0.5
    score = Mcusum().fit(SQUARE).score(np.array([[3.0, 4], [0, 0], [0, 0]]))
    assert score == approx([5 - k, 5 - 2 * k, 0])


def test_mewma_by_hand():
    # z = (1, 0), (0.5, 2); (15) gives the variances 1/4 and 5/16.
    chart, x = Mewma(Options(mewma={"smoothing": 0.5})).fit(SQUARE), np.array([[2.0, 0], [0, 4]])
    assert chart.score(x) == approx([4, 13.6])
    assert chart.thesis_limit(x) == approx(1.2 * 13.6)


def test_correlation_counts():
    # With correlation 0.5, D² is 2 / 1.5 along it and 2 / 0.5 across it.
    reference = np.vstack([SQUARE, SQUARE[[0, 3, 0, 3]]])
    assert Mewma(Options(mewma={"smoothing": 1})).fit(reference).score(SQUARE[:2]) == approx(
        [4 / 3, 4]
    )


def test_pca_by_hand():
    # Correlation 0.5: eigenvalue 1.5 along (1, 1). The sample variance is 8/7.
    reference = np.vstack([SQUARE, SQUARE[[0, 3, 0, 3]]])
    plain = {"lags": 0, "buffer_minutes": 0}
    either, both = (
        Pca(Options(limits="thesis", pca=plain | {"combine": how})).fit(reference)
        for how in ("or", "and")
    )
    assert either.charts(SQUARE[:2]) == approx(np.array([[1.75 / 1.5, 0], [0, 1.75]]))
    assert list(either.score(9 * SQUARE[:2]) > 1) == [True, True]
    assert list(both.score(9 * SQUARE[:2]) > 1) == [False, False]


def test_pca_limits_match_the_tables():
    assert t2_limit(2, 12, 0.99) == approx(11 * 2 / 10 * 7.559, rel=1e-3)  # F(2, 10)
    assert q_limit(np.full(10, 0.5), 0.99) == approx(0.5 * 23.209, rel=3e-3)  # χ²(10)


def test_pca_buffer_and_lags_set_how_long_a_spike_shows():
    reference = np.random.default_rng(0).normal(size=(3000, 3))
    x = np.zeros((60, 3))
    x[5] = 200
    for minutes, lags, shown in [(0, 0, 1), (0, 2, 3), (300, 0, 30), (300, 1, 31)]:
        chart = Pca(Options(pca={"buffer_minutes": minutes, "lags": lags})).fit(reference)
        assert (chart.score(x) > 1).sum() == shown


@pytest.mark.parametrize(
    ("distance", "far"), [("euclidean", 5), ("cityblock", 7), ("chebyshev", 4)]
)
def test_knn_by_hand(distance, far):
    chart = Knn(Options(knn={"neighbours": 1, "smoothing": 0.2, "distance": distance})).fit(SQUARE)
    assert chart.score(np.array([[4.0, 5], [1, 1]])) == approx([0.2 * far, 0.16 * far])
    assert chart.thesis_limit(SQUARE) == approx(2)


def test_knn_trimming_drops_an_outlier_from_the_reference():
    reference = np.r_[np.linspace(-1, 1, 99), 9][:, None]
    whole, trimmed = (
        Knn(Options(knn={"neighbours": 1, "smoothing": 1, "trim_percentile": p})).fit(reference)
        for p in (100, 99)
    )
    assert whole.score(reference[-1:]) == approx([0])
    assert trimmed.score(reference[-1:]) == approx([8 / reference.std()], rel=0.01)


def test_persistence_and_onset_by_hand():
    score, time = np.array([2, 2, 0, 0.6, 2, 2, 2, 0, 0, 0]), Timeline.regular(10)
    alarm = sustained(score, time, persistence=3, clear=2) > 1
    assert list(np.flatnonzero(alarm)) == [6, 7]
    assert list(np.flatnonzero(from_onset(alarm, score > 0.5, time, 9))) == [3, 4, 5, 6, 7]


def test_limits_by_hand():
    level = np.zeros(300)
    level[5::10] = np.arange(1, 31)
    time = Timeline.regular(300)
    assert list(counted_limits(level, time, 2)) == [30, 29, 28]
    assert limit_for(level, time, 20) == 10
    # The twelve highest peaks exceed 18 by 6.5 on average.
    assert limit_for(level, time, 1) == approx(18 + 6.5 * np.log(12))
    assert list(alternate_blocks(Timeline.regular(8), 100)) == [0, 0, 1, 1] * 2
