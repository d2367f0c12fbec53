import numpy as np
import pytest

from streammon.measures import spectral_entropy, wavelet_entropy

NOISE = np.random.default_rng(0).normal(size=2048)


def shannon(energies):
    p = np.array(energies) / np.sum(energies)
    return -np.sum(p * np.log(p))


@pytest.mark.parametrize("length", [200, 201])
def test_spectral_entropy_equals_the_formula_with_the_zero_frequency(length):
    x, n = NOISE[:length] + 0.7, np.arange(length)
    power = [abs(np.sum(x * np.exp(-2j * np.pi * j * n / length))) ** 2 for j in range(length // 2 + 1)]
    assert spectral_entropy(x) == pytest.approx(shannon(power))


def test_wavelet_entropy_equals_a_haar_transform_written_out():
    remainder, energies = NOISE + 0.1, []
    while len(remainder) > 1:
        even, odd = remainder[::2], remainder[1::2]
        energies.append(np.mean((even - odd) ** 2 / 2))
        remainder = (even + odd) / np.sqrt(2)
    assert wavelet_entropy(NOISE + 0.1, "haar") == pytest.approx(shannon([*energies, remainder[0] ** 2]))


@pytest.mark.parametrize("entropy", [spectral_entropy, wavelet_entropy])
def test_a_rhythm_has_less_entropy_than_noise_whatever_the_unit(entropy):
    assert entropy(np.sin(np.arange(2048) * 0.3)) < entropy(NOISE) / 2
    assert entropy(1e-200 * NOISE) == pytest.approx(entropy(NOISE))


def test_the_wavelet_is_a_setting():
    assert wavelet_entropy(NOISE, "db6") != wavelet_entropy(NOISE)
    with pytest.raises(ValueError, match="'db99'"):
        wavelet_entropy(NOISE, "db99")
