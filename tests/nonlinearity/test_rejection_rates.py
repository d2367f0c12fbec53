"""Short series, to be quick; `scripts/surrogate_rates.py` measures the full-size tests."""

import numpy as np
import pytest
from scipy.stats import binom

from streammon import nonlinearity
from streammon.nonlinearity import asymmetry, dvv, volterra
from streammon.nonlinearity.ensemble import make_ensemble
from streammon.nonlinearity.ranking import RankTest
from streammon.nonlinearity.scaling import standardised
from streammon.nonlinearity.suite import run_suite
from streammon.research.simulation.systems import GAUTAMA_AR, ar_noise, henon, lorenz, with_noise


def linear_series(count):
    """Random AR(2) models; every other one through a rising function."""
    for seed in range(count):
        radius, angle = np.random.default_rng(seed).uniform((0.3, 0.3), (0.9, 2.5))
        x = standardised(ar_noise(320, (2 * radius * np.cos(angle), -(radius**2)), seed))
        yield np.exp(x / 2) if seed % 2 else x


def assert_within_binomial_limits(results):
    low, high = binom.interval(0.999, len(results), results[0].level)
    assert low <= sum(result.rejected for result in results) <= high


@pytest.mark.slow
def test_on_500_linear_series_the_rank_tests_reject_at_their_level():
    ensembles = [make_ensemble(x, 19, seed=k) for k, x in enumerate(linear_series(500))]
    assert_within_binomial_limits([dvv.compare_variances(each, 3) for each in ensembles])
    assert_within_binomial_limits([asymmetry.compare_slopes(each) for each in ensembles])
    assert_within_binomial_limits([asymmetry.compare_reversal(each, 1) for each in ensembles])
    # Only as they are: through a skewed function these two reject more often, as the docs say.
    assert_within_binomial_limits([asymmetry.compare_c3(each, 1) for each in ensembles[::2]])
    assert_within_binomial_limits([volterra.compare_gains(each) for each in ensembles[:200:2]])


def test_the_control_overturns_rejections_that_skew_alone_causes():
    skewed = (np.exp(standardised(ar_noise(600, GAUTAMA_AR, seed))) for seed in range(20))
    verdicts = [run_suite(x, 4, 1, 19, 0, lambda _: None).verdict("volterra") for x in skewed]
    assert verdicts.count("inconclusive") >= 6
    assert verdicts.count("nonlinear") <= 3
    suite = run_suite(henon(600), 2, 1, 19, 0, lambda _: None)
    assert list(map(suite.verdict, suite.tests)) == ["nonlinear"] * 5


@pytest.mark.slow
def test_the_sweep_calls_few_linear_series_nonlinear():
    verdicts = [nonlinearity.band_phase_test(x, 19, seed=0).verdict for x in linear_series(60)]
    assert verdicts.count("nonlinear") <= binom.ppf(0.99, 60, 0.05)
    assert verdicts.count("linear") > 45


def test_the_slope_test_sees_through_noise_but_not_through_symmetry():
    assert nonlinearity.slope_test(with_noise(henon(8000), 0, seed=0), 19, seed=0).p_value == 0.05
    path = lorenz(8000, 0.01)
    falling = nonlinearity.slope_test(path[:, 2], 19, seed=0)
    assert (falling.slope, falling.p_value) == (pytest.approx(-0.28, abs=0.02), 0.05)
    assert nonlinearity.slope_test(path[:, 0], 19, seed=0).p_value > 0.1


@pytest.mark.parametrize(
    ("statistic", "tail", "rank", "p_value"),
    [
        (99, "upper", 10, 0.1),
        (99, "lower", 10, 1),
        (-1, "both", 1, 0.2),
        (8, "upper", 9, 0.2),  # a tie counts against rejecting
        (2.5, "lower", 4, 0.4),
    ],
)
def test_a_p_value_counts_the_series_among_its_surrogates(statistic, tail, rank, p_value):
    result = RankTest(statistic, np.arange(9.0), tail)
    assert (result.rank, result.p_value) == (rank, p_value)
