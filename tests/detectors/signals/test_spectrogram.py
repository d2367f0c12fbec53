import numpy as np
import pytest
from scipy import fft, signal

from streammon.detectors.signals.spectrogram import BANDS, SpectrogramColumn


@pytest.mark.parametrize(("physiological", "bins"), [(True, 128), (False, 512)])
def test_a_column_is_the_hann_periodogram_in_bands_whatever_the_offset(physiological, bins):
    x = np.random.default_rng(0).normal(size=(3, 1024)).cumsum(axis=1) + 1e5
    density = signal.periodogram(x, 256, "hann")[1]
    density[:, 0] *= 2  # SciPy does not double the constant term
    edges = np.linspace(0, bins, BANDS + 1).astype(int)
    means = np.add.reduceat(density[:, :bins], edges[:-1], axis=1) / np.diff(edges)
    column = SpectrogramColumn(256, 1024, physiological).decibels(fft.rfft(x))
    np.testing.assert_allclose(column, 10 * np.log10(means), atol=1e-6)
