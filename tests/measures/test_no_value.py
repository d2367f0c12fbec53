import numpy as np
import pytest

from streammon import measures

MEASURES = [
    measures.incremental_slope,
    measures.walk_correlation,
    measures.correlation_dimension,
    measures.spectral_entropy,
    measures.wavelet_entropy,
    lambda x: measures.incremental_slope_3d(x, x, x),
    lambda x: measures.correlation_sums(x).sums,
    lambda x: measures.ar_distances([x, x]),
]
NOISE = np.random.default_rng(0).normal(size=500)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    "x",
    [np.zeros(500), np.full(500, 0.1), np.r_[np.nan, NOISE], np.r_[NOISE, np.nan], np.r_[NOISE, np.inf]],
    ids=["zero", "constant", "NaN first", "NaN last", "infinity"],
)
def test_a_constant_or_gappy_series_gives_nan(measure, x):
    assert np.isnan(measure(x)).all()


@pytest.mark.parametrize("measure", MEASURES)
def test_a_table_is_refused(measure):
    with pytest.raises(ValueError, match=r"one-dimensional.*\(250, 2\)"):
        measure(NOISE.reshape(250, 2))
