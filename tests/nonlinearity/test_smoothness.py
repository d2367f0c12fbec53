import numpy as np
import pytest

from streammon import nonlinearity
from streammon.nonlinearity import smoothness_test
from streammon.nonlinearity.scaling import standardised
from streammon.research.simulation.paper_series import dice_noise, van_der_pol
from streammon.research.simulation.systems import ar_noise, henon, lorenz, low_passed_noise

LORENZ = lorenz(2000, 0.01)[:, 0]


def test_the_angles_and_the_ctm_equal_the_equations_written_out():
    x = ar_noise(300, (0.9,), seed=0)
    result, x = smoothness_test(x, 3, 4, seed=0), x[nonlinearity.match_ends(x)]
    directions = np.diff([x[t : t + 9 : 4] for t in range(len(x) - 8)], axis=0)
    units = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    r = np.sum(units[1:] * units[:-1], axis=1)
    assert result.angles == pytest.approx(r)
    assert result.ctm == pytest.approx(np.mean(np.hypot(r[2:] - r[1:-1], r[1:-1] - r[:-2])))
    assert 0.9 * np.log2(len(r)) < result.entropy < np.log2(len(r))


def test_lorenz_gives_the_papers_ratio_but_so_does_its_linear_copy():
    result = smoothness_test(LORENZ, 7, 15, seed=0)
    assert result.ctm == pytest.approx(0.002, abs=0.0005)
    assert 0.022 < result.surrogate_statistics.mean() < 0.036
    assert 0.05 < result.ratio < 0.1
    assert result.control_ratio < 0.3
    assert result.verdict == "inconclusive"


def test_a_relaxation_oscillator_is_deterministic():
    assert smoothness_test(van_der_pol(2000, 0.05, damping=10), 7, 15, seed=0).verdict == "deterministic"


def test_correlated_noise_is_stochastic():
    result = smoothness_test(dice_noise(2000, seed=0), 7, 15, seed=0)
    assert (result.verdict, result.ratio) == ("stochastic", pytest.approx(1, abs=0.15))


MEASURED = {
    "as it is": lambda x: x,
    "skewed": np.exp,
    "saturating": lambda x: np.tanh(2 * x),
    "drifting": lambda x: x + np.linspace(0, 30, len(x)),
    "quantised": lambda x: np.round(100 * x),
}


@pytest.mark.parametrize("how", MEASURED)
@pytest.mark.slow
def test_low_passed_noise_is_never_deterministic_though_it_passes_the_papers_rule(how):
    results = [
        smoothness_test(
            MEASURED[how](standardised(low_passed_noise(1000, hz / 256, seed, 8))), *shape, seed=0
        )
        for hz in (0.2, 1, 5, 10)
        for seed, shape in enumerate([(7, 15), (3, 5), (4, 2)])
    ]
    assert min(result.ratio for result in results) < 0.3
    assert {result.p_value for result in results} == {1}
    assert "deterministic" not in {result.verdict for result in results}


def test_the_embeddings_of_known_systems():
    assert 14 <= nonlinearity.mutual_information_delay(LORENZ) <= 21
    assert nonlinearity.false_neighbours_dimension(LORENZ, 15) == 3
    assert nonlinearity.false_neighbours_dimension(henon(1000), 1) == 2
    noise = ar_noise(1000, (0.9,), seed=0)
    assert min(nonlinearity.false_neighbours(noise, m, 5) for m in range(1, 9)) > 0.05


def covered(x):
    mask = np.zeros(len(x), bool)
    for segment in nonlinearity.stationary_segments(x):
        mask[segment] = True
    return mask


def test_most_of_a_steady_normal_series_is_stationary_and_none_of_a_skewed_one():
    draws = [ar_noise(3750, (0.9,), seed) for seed in range(20)]
    assert np.mean([covered(x) for x in draws]) > 0.7
    assert np.mean([covered(np.exp(standardised(x))) for x in draws]) < 0.05


@pytest.mark.parametrize("change", [lambda x: 1.5 * x, lambda x: x + 0.7], ids=["variance", "mean"])
def test_a_changed_stretch_is_in_no_stationary_segment(change):
    masks = []
    for seed in range(10):
        x = ar_noise(20_000, (), seed)
        x[5_000:5_500] = change(x[5_000:5_500])
        masks.append(covered(x))
    assert not np.any(masks, axis=0)[5_000:5_500].any()
    assert np.mean(masks) > 0.5
