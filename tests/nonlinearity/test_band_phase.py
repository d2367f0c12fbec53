import numpy as np
import pytest

from streammon.nonlinearity import band_phase_test
from streammon.nonlinearity.information import bin_numbers, informations
from streammon.nonlinearity.straightening import straightened
from streammon.research.simulation.paper_series import guarin_linear, guarin_nonlinear
from streammon.research.simulation.systems import GAUTAMA_AR, ar_noise, low_passed_noise


def sweep(x):
    return band_phase_test(x, surrogates=19, seed=0)


@pytest.mark.parametrize("stationary", [True, False])
def test_the_papers_nonlinear_series_rank_top_at_every_cutoff(stationary):
    result = sweep(guarin_nonlinear(2048, stationary))
    assert (result.ranks.tolist(), result.verdict) == ([20] * 10, "nonlinear")
    assert result.cutoffs / result.length == pytest.approx(np.arange(10) / 20, abs=0.005)


def test_the_papers_stationary_linear_series_ranks_top_at_none():
    result = sweep(guarin_linear(2048, True, seed=0))
    assert result.ranks.max() < 20
    assert result.verdict == "linear"


@pytest.mark.slow
def test_the_papers_changing_linear_series_is_never_nonlinear():
    assert "nonlinear" not in {sweep(guarin_linear(2048, False, seed)).verdict for seed in range(5)}


@pytest.mark.slow
def test_a_rhythm_that_waxes_and_wanes_is_nonstationary():
    envelope = 1.5 + np.sin(np.arange(2048) / 80)
    verdicts = [sweep(envelope * ar_noise(2048, GAUTAMA_AR, seed)).verdict for seed in range(5)]
    assert verdicts.count("nonstationary") >= 3


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_the_healthy_rr_series_rank_top_at_nearly_every_cutoff_above_zero(data, number):
    result = sweep(np.loadtxt(data / f"series/healthy-n{number}-rr.txt"))
    assert np.sum(result.ranks[1:] == 20) >= 7
    assert result.verdict == "nonlinear"


def test_surrogates_that_lose_the_autocorrelation_decide_nothing():
    result = sweep(low_passed_noise(1000, 0.02, seed=0))
    assert not result.sound[:5].any()
    assert result.verdict == "inconclusive"


def test_mutual_information_nears_that_of_a_gaussian_pair():
    bins = bin_numbers(ar_noise(50_000, (0.6,), seed=0))[np.newaxis]
    assert informations(bins, 1)[0] == pytest.approx(-np.log(1 - 0.6**2) / 2, rel=0.06)


@pytest.mark.parametrize("function", [lambda x: x, lambda x: np.exp(x / 5), lambda x: np.tanh(x / 7)])
def test_straightening_undoes_a_measurement_function_even_on_a_slow_series(function):
    x = ar_noise(1000, (0.99,), seed=0)
    assert np.corrcoef(np.diff(straightened(function(x))), np.diff(x))[0, 1] > 0.97
