import numpy as np
import pytest

from streammon.measures import ar_distances
from streammon.research.simulation.systems import ar_noise, galka_a, galka_b


def written_out(segments, order):
    def regression(x):
        lags = [x[order - j : len(x) - j] for j in range(1, order + 1)]
        return np.column_stack([np.ones(len(x) - order), *lags]), x[order:]

    problems = [regression(x) for x in segments]
    models = [np.linalg.lstsq(design, target)[0] for design, target in problems]
    variances = np.array([[np.mean((y - design @ a) ** 2) for design, y in problems] for a in models])
    return np.log(variances / np.diag(variances))


@pytest.mark.parametrize("order", [1, 4, 12])
def test_the_matrix_equals_the_formula_written_out(order):
    segments = [ar_noise(300, (0.9,), 0), 5 + 3 * ar_noise(411, (1.6, -0.8), 1), ar_noise(257, (-0.5,), 2)]
    assert ar_distances(segments, order) == pytest.approx(written_out(segments, order), abs=1e-7)


def test_series_a_stays_near_its_first_window_and_series_b_does_not():
    assert ar_distances(galka_a().reshape(-1, 4096))[0].max() < 0.03
    assert ar_distances(galka_b().reshape(-1, 4096))[0].max() == pytest.approx(0.21, abs=0.07)


def test_a_large_offset_costs_no_precision():
    segments = np.array([ar_noise(500, (0.9,), 0), ar_noise(500, (0.2,), 1)])
    assert ar_distances(segments + 1e7) == pytest.approx(ar_distances(segments), abs=1e-6)


def test_sines_that_are_predicted_without_error_still_have_distances():
    t = np.arange(500)
    distances = ar_distances([np.sin(0.3 * t), np.sin(0.3 * t + 1), np.sin(0.9 * t)])
    assert distances[0, 1] < 0.1
    assert 10 < distances[0, 2] < np.inf


def test_a_constant_segment_spoils_only_its_own_row_and_column():
    distances = ar_distances([ar_noise(200, (0.5,), 0), np.ones(200), ar_noise(200, (0.5,), 1)])
    assert np.isnan(distances).tolist() == [[0, 1, 0], [1, 1, 1], [0, 1, 0]]
