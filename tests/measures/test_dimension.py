import numpy as np
import pytest
from scipy.stats import spearmanr

from streammon.measures import correlation_dimension, correlation_sums, reach
from streammon.measures.dimension import SlidingDimension, estimate_from_all_pairs
from streammon.research.simulation.systems import galka_a, galka_b, galka_b_delays, lorenz

NOISE = np.random.default_rng(0).normal(size=4096)


def high_dimensions(series):
    return np.array([correlation_dimension(w, range(15, 21)).mean() for w in series.reshape(-1, 4096)])


def test_lorenz_has_a_little_over_two_dimensions():
    windows = lorenz(8 * 4096, 0.05)[:, 0].reshape(8, -1)
    mean = np.mean([correlation_dimension(w, range(4, 11)) for w in windows], axis=0)
    assert mean == pytest.approx([2.1] * 7, abs=0.13)


def test_white_noise_fills_its_embedding():
    assert correlation_dimension(NOISE, [2, 3, 5]) == pytest.approx([1.97, 2.93, 4.92], rel=0.03)


def test_series_a_wanders_about_the_papers_dimension():
    dimensions = high_dimensions(galka_a())
    assert dimensions.mean() == pytest.approx(5.4, abs=0.35)
    assert dimensions.std() == pytest.approx(0.67, abs=0.25)


def test_series_b_follows_the_delay_that_drives_it():
    delays = galka_b_delays().reshape(-1, 4096).mean(axis=1)
    assert spearmanr(high_dimensions(galka_b()), delays).statistic > 0.88


@pytest.mark.parametrize("gain", [1e-6, 0.37, 1e9])
def test_gain_and_offset_change_nothing(gain):
    assert correlation_dimension(gain * (NOISE + 500)) == pytest.approx(
        correlation_dimension(NOISE), rel=1e-3
    )


@pytest.mark.parametrize("levels_per_sd", [3, 8, 50])
def test_quantised_noise_is_not_taken_for_low_dimensional(levels_per_sd):
    quantised = np.round(NOISE * levels_per_sd)
    assert correlation_dimension(quantised, [2, 3, 5]) == pytest.approx([2, 3, 4.9], rel=0.05)


def test_a_sine_has_one_dimension_unless_it_visits_only_a_few_points():
    t = np.arange(4096) / 256
    assert correlation_dimension(np.sin(2 * np.pi * 10.123 * t)) == pytest.approx([1] * 19, abs=0.2)
    assert np.isnan(correlation_dimension(np.sin(2 * np.pi * 64 * t))).all()


SERIES = {
    "noise": np.tile(NOISE, 2) + np.random.default_rng(1).normal(size=8192),
    "growing": np.tile(NOISE, 2) * np.geomspace(1, 300, 8192),
    "coarse": np.round(2 * np.tile(NOISE, 2)) / 10,
    "mostly at rest": np.where(np.arange(8192) % 250 < 60, np.tile(NOISE, 2), 0),
    "a sine": np.sin(np.arange(8192) / 7),
    "many scales": np.sinh(8 * np.tile(NOISE, 2)),
}


@pytest.mark.parametrize("length", [300, 2048])
def test_the_pairs_left_uncounted_change_no_result_even_if_the_guess_is_wrong(length, monkeypatch):
    def curves(shift):
        monkeypatch.setattr(reach, "ceilings", lambda *arguments: guess(*arguments) + shift)
        sliding = SlidingDimension(len(SERIES) + 1, length, *embedding, hop=128)
        return [sliding(each, np.arange(len(SERIES), 0, -1)) for each in windows]

    guess, embedding = reach.ceilings, (np.arange(2, 21), 3, 20)
    windows = [np.array([x[start : start + length] for x in SERIES.values()]) for start in range(0, 768, 128)]
    from_all_pairs = [[estimate_from_all_pairs(x, *embedding) for x in each] for each in windows]
    for shift in (1000, 0, -2, -4, -1000):
        np.testing.assert_array_equal(curves(shift), from_all_pairs)


def test_a_change_of_size_changes_no_sliding_result():
    embedding = np.arange(2, 21), 3, 20
    x = np.random.default_rng(2).normal(size=7168) * np.repeat([1, 6, 1], [2048, 3072, 2048])
    sliding, row = SlidingDimension(1, 2048, *embedding, hop=256), np.array([0])
    for start in range(0, 5121, 256):
        window = x[np.newaxis, start : start + 2048]
        np.testing.assert_array_equal(sliding(window, row)[0], estimate_from_all_pairs(window[0], *embedding))


def test_the_sums_are_shares_of_the_pairs_and_their_slopes_give_the_dimension():
    uniform = np.random.default_rng(1).uniform(size=4096)
    result = correlation_sums(uniform, [2])
    well_filled = result.sums[0] > 1e-3
    expected = (2 * result.radii - result.radii**2) ** 2
    assert well_filled.sum() > 5
    assert result.sums[0, well_filled] == pytest.approx(expected[well_filled], rel=0.05)
    assert result.local_slopes[0, well_filled[:-1]] == pytest.approx(1.95, abs=0.12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": NOISE[:100]}, "100 samples; this measure needs at least 177"),
        ({"x": NOISE, "delay": 0}, "delay"),
        ({"x": NOISE, "theiler": -1}, "theiler"),
        ({"x": NOISE, "dimensions": [2.5]}, "2.5"),
        ({"x": NOISE, "dimensions": []}, "empty"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        correlation_dimension(**arguments)
