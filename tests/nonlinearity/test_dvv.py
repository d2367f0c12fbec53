import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist, squareform

from streammon.nonlinearity import c3_test, dvv_dimension, dvv_test, reversal_test, volterra_test
from streammon.nonlinearity.dvv import SPANS
from streammon.nonlinearity.scaling import standardised
from streammon.nonlinearity.target_variances import target_variances
from streammon.research.simulation.systems import GAUTAMA_AR, ar_noise, henon, mackey_glass_17


def written_out(x, dimension):
    pairs = pdist([x[k - dimension : k] for k in range(dimension, len(x))])
    for radius in pairs.mean() + SPANS * pairs.std():
        sets = [x[dimension:][near] for near in squareform(pairs) < radius if near.sum() >= 30]
        yield np.mean([np.var(targets, ddof=1) for targets in sets]) if sets else np.nan


@settings(max_examples=8)
@given(st.integers(100, 170), st.integers(1, 25), st.integers(0, 99), st.booleans())
def test_the_kernel_equals_the_definition(length, dimension, seed, quantised):
    x = ar_noise(length, (0.8,), seed)
    x = standardised(np.round(x) if quantised else x)
    expected = list(written_out(x, dimension))
    assert target_variances(x, dimension, SPANS, 30) == pytest.approx(expected, abs=1e-4, nan_ok=True)


@pytest.mark.parametrize(
    ("x", "dimension", "mean_square"), [(henon(1000), 2, 9.86e-2), (mackey_glass_17(1000), 9, 5.13e-3)]
)
def test_the_nonlinear_benchmarks_rank_top_with_the_papers_mean_square(x, dimension, mean_square):
    result = dvv_test(x, dimension, seed=0)
    assert (result.rank, result.p_value) == (100, 0.01)
    assert result.mse == pytest.approx(mean_square, rel=0.2)
    assert result.rmse**2 == pytest.approx(result.mse)


def test_the_linear_benchmark_is_like_its_surrogates():
    result = dvv_test(ar_noise(1000, GAUTAMA_AR, seed=0), 4, seed=0)
    assert result.rank < 90
    assert result.mse < 1e-4
    assert np.nanmin(result.variances) == pytest.approx(0.26, abs=0.1)
    assert result.variances[-1] == pytest.approx(1, abs=0.05)


def test_the_laser_gives_the_papers_values(data):
    laser = np.loadtxt(data / "series/laser.txt")
    result = dvv_test(laser, 15, seed=0)
    assert (result.rank, c3_test(laser, 1, seed=0).rank, reversal_test(laser, 7, seed=0).rank) == (100, 1, 1)
    assert result.mse == pytest.approx(7.74e-3, rel=0.2)


@pytest.mark.slow
def test_of_the_six_rr_series_only_the_papers_least_nonlinear_is_near_its_surrogates(data):
    dimensions = {14046: 19, 14149: 7, 14157: 8, 14172: 22, 14184: 12, 15814: 19}
    results = {
        record: dvv_test(np.loadtxt(data / f"series/ltdb-{record}-rr.txt"), m, surrogates=9, seed=0)
        for record, m in dimensions.items()
    }
    assert results.pop(14149).mse < 2e-3
    assert [(result.rank, 4e-3 < result.mse < 0.11) for result in results.values()] == [(10, True)] * 5


def test_the_dimension_has_the_least_target_variance():
    assert dvv_dimension(henon(1000)) == 2
    x = standardised(mackey_glass_17(150))
    assert (
        dvv_dimension(x, [9, 1, 4]) == min([9, 1, 4], key=lambda m: np.nanmin(list(written_out(x, m)))) != 1
    )


def test_unit_and_offset_change_nothing():
    x = henon(400)
    assert dvv_test(1e-9 * x + 1e-5, 2, 9, seed=0).mse == pytest.approx(
        dvv_test(x, 2, 9, seed=0).mse, rel=0.05
    )


def test_the_volterra_gain_is_the_ratio_that_the_model_implies():
    noise = np.random.default_rng(0).uniform(-0.3, 0.3, 2000)
    x = noise.copy()
    for k in range(1, len(x)):
        x[k] += 0.5 - x[k - 1] ** 2
    past = np.column_stack([np.ones(1990), *(x[10 - lag : -lag] for lag in range(1, 11))])
    linear_variance = np.linalg.lstsq(past, x[10:])[1][0] / 1990
    result = volterra_test(x, surrogates=19, seed=0)
    assert result.statistic == pytest.approx(10 * np.log10(linear_variance / noise.var()), abs=0.1)
    assert result.rank == 20
