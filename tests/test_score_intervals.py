import numpy as np
import pytest
from scipy import stats

from wavesim.validation import intervals


@pytest.mark.parametrize("hits", [0, 1, 7, 10])
def test_trials_that_are_all_right_or_all_wrong_have_the_exact_interval(hits):
    exact = tuple(stats.binomtest(hits, 10).proportion_ci())
    outcomes = np.arange(10) < hits
    rate = intervals.rate(outcomes.tolist())
    recall = intervals.share(5.0 * outcomes, np.full(10, 5.0))
    assert (rate.low, rate.high) == pytest.approx(exact)
    assert (recall.low, recall.high) == pytest.approx(exact)


def test_perfect_directions_leave_room_for_rare_reversals():
    error = intervals.mean(np.zeros(40), most=180)
    assert (error.low, error.high) == pytest.approx((0, 180 * (1 - 0.025 ** (1 / 40))))


def test_many_trials_have_the_normal_interval():
    logs = 0.2 * stats.norm.ppf((np.arange(40_000) + 0.5) / 40_000)
    ratio = intervals.geometric_mean(logs)
    scatter = intervals.geometric_deviation(logs)
    half_width = 1.96 * 0.2 / 200
    assert np.log([ratio.low, ratio.high]) == pytest.approx([-half_width, half_width], rel=0.05)
    assert np.log(scatter.high / scatter.low) == pytest.approx(2**0.5 * half_width, rel=0.2)


def test_the_scatter_is_the_geometric_standard_deviation():
    scatter = intervals.geometric_deviation(np.log([0.5, 1, 2]))
    assert scatter.value == pytest.approx(2)
    assert np.isnan([scatter.low, scatter.high]).all()
    assert intervals.geometric_deviation(np.zeros(1)) is None
