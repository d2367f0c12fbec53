import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streammon import nonlinearity
from streammon.nonlinearity import band_phase_surrogates, iaaft, match_ends, phase_randomised
from streammon.nonlinearity.surrogates import surrogate_ranks
from streammon.research.simulation.systems import GAUTAMA_AR, ar_noise, henon, low_passed_noise

X = ar_noise(1000, GAUTAMA_AR, seed=0)


def spectrum_error(x, surrogates):
    wanted = np.abs(np.fft.rfft(x - x.mean()))
    errors = np.abs(np.fft.rfft(surrogates - x.mean())) - wanted
    return np.linalg.norm(errors, axis=1).max() / np.linalg.norm(wanted)


@settings(max_examples=30)
@given(st.lists(st.floats(-1e30, 1e30), min_size=8, max_size=300).filter(lambda x: np.ptp(x) > 1e-300))
def test_a_surrogate_holds_exactly_the_values_of_the_series(values):
    np.testing.assert_array_equal(np.sort(iaaft(values, 3, seed=0)), [sorted(values)] * 3)


def test_iaaft_follows_the_algorithm_written_out():
    surrogate = X[np.argsort(X)][np.random.default_rng(5).permuted(np.arange(len(X))[np.newaxis], axis=1)[0]]
    for _ in range(3):
        phases = np.angle(np.fft.rfft(surrogate))
        smooth = np.fft.irfft(np.abs(np.fft.rfft(X)) * np.exp(1j * phases), len(X))
        surrogate = np.sort(X)[smooth.argsort().argsort()]
    np.testing.assert_allclose(iaaft(X, 1, seed=5, iterations=3)[0], surrogate, atol=0.02 * X.std())


@pytest.mark.parametrize(
    "x", [X, X[:997], 1e-9 * X + 60_000, henon(1000)], ids=["ar", "prime", "offset", "map"]
)
def test_iaaft_keeps_the_spectrum_and_nothing_of_the_order(x):
    surrogates = iaaft(x, 40, seed=0)
    assert spectrum_error(x, surrogates) < 0.04 < spectrum_error(x, iaaft(x, 40, seed=0, iterations=1))
    assert np.abs(np.corrcoef([x, *surrogates]) - np.eye(41)).max() < 0.35


@pytest.mark.parametrize("make", [iaaft, phase_randomised])
def test_a_seed_fixes_the_surrogates_however_many_are_asked_for(make):
    np.testing.assert_array_equal(make(X, 70, seed=1)[:3], make(X, 3, seed=1))
    assert not np.array_equal(make(X, 1), make(X, 1))


@pytest.mark.parametrize("length", [999, 1000])
def test_phase_randomising_keeps_the_spectrum_exactly(length):
    assert spectrum_error(X[:length], phase_randomised(X[:length], 5, seed=0)) < 1e-12


def test_band_phase_surrogates_keep_the_phases_up_to_the_cutoff_only():
    turned = np.angle(np.fft.rfft(band_phase_surrogates(X, 100, 9, seed=0)) / np.fft.rfft(X))
    assert np.abs(turned[:, 1:101]).mean() < 0.05
    assert np.abs(turned[:, 101:]).mean() > 1.3


def test_matching_the_ends_takes_the_seam_out_of_the_spectrum():
    def roughness(x):
        return np.mean(np.diff(np.concatenate([x, x[:2]]), 2) ** 2) / np.mean(np.diff(x, 2) ** 2)

    series = [low_passed_noise(2000, 0.02, seed) for seed in range(10)]
    assert np.median([roughness(x) for x in series]) > 5
    assert max(roughness(x[match_ends(x)]) for x in series) < 1.01
    assert min(len(x[match_ends(x)]) for x in series) >= 1800


CALLS = dict.fromkeys(nonlinearity.__all__, ()) | {
    "band_phase_surrogates": (3,),
    "dvv_test": (3,),
    "false_neighbours": (3, 2),
    "false_neighbours_dimension": (2,),
    "smoothness_test": (3, 2),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("x", "message"),
    [
        (X[:3], r"has 3 samples; .* needs at least \d+"),
        (np.ones(1000), "is constant"),
        (np.where(np.arange(1000) == 7, np.nan, X), "the first at index 7; .* without gaps"),
        (X.reshape(2, -1), "one-dimensional"),
    ],
    ids=["short", "constant", "gap", "table"],
)
def test_an_unusable_series_is_an_error_that_says_what_is_needed(name, x, message):
    with pytest.raises(ValueError, match=message):
        getattr(nonlinearity, name)(x, *CALLS[name])


@pytest.mark.parametrize("length", [1134, 1151])
def test_coarse_surrogates_keep_the_spectrum_as_well_as_exact_ones(length):
    x = np.exp(np.convolve(np.random.default_rng(0).normal(size=length), np.ones(9) / 6, "same"))

    def error(coarse):
        ranks = surrogate_ranks(x, 0, 70, 0, 20, coarse)
        assert (np.sort(ranks) == np.arange(length)).all()
        assert len(np.unique(ranks, axis=0)) == 70
        return np.mean((abs(np.fft.rfft(np.sort(x)[ranks])) - abs(np.fft.rfft(x))) ** 2)

    assert error(coarse=True) < 1.2 * error(coarse=False)
