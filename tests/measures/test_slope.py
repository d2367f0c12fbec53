import numpy as np
import pytest

from streammon import measures
from streammon.research.simulation.systems import henon, lorenz, switching_map, with_noise


def test_henon_has_the_papers_slope_and_a_straight_walk():
    x = henon(8_000)
    assert measures.incremental_slope(x) == pytest.approx(0.18, abs=0.01)
    assert measures.walk_correlation(x) > 0.995


def test_henon_keeps_a_slope_under_as_much_noise_as_signal():
    noisy = [with_noise(henon(8_000), 0, seed) for seed in range(5)]
    assert np.mean([measures.incremental_slope(x) for x in noisy]) == pytest.approx(0.06, abs=0.015)
    assert min(map(measures.walk_correlation, noisy)) >= 0.99


def test_lorenz_z_falls_more_often_than_it_rises_and_x_is_balanced():
    x, _, z = lorenz(8_000, 0.01).T
    assert measures.incremental_slope(z) == pytest.approx(-0.28, abs=0.02)
    assert measures.walk_correlation(z) > 0.995
    assert measures.incremental_slope(x) == pytest.approx(0, abs=0.04)


def test_the_switch_changes_the_slope_and_is_located_at_10_db():
    y = switching_map()
    assert measures.incremental_slope(y[:4_000]) == pytest.approx(0.18, abs=0.015)
    assert measures.incremental_slope(y[4_000:]) == pytest.approx(0.02, abs=0.015)
    errors = [abs(measures.slope_change_point(with_noise(y, 10, seed)) - 4_000) for seed in range(20)]
    assert np.quantile(errors, 0.9) <= 45


def test_equal_neighbours_count_as_neither_rise_nor_fall():
    assert measures.incremental_slope([0, 1, 1, 1, 2, 3, 0]) == 0.5
    assert measures.incremental_slope_3d([1, 1, 1], [1, 1, 1], [2, 2, 3]) == 1


def test_three_variables_must_be_equally_long():
    with pytest.raises(ValueError, match=r"\[2, 2, 3\]"):
        measures.incremental_slope_3d([1, 2], [1, 2], [1, 2, 3])
