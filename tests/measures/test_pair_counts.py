import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from streammon.measures.pair_counts import RADII, UNCOUNTED, count_pairs, no_ceilings, radii_from, radius_bin
from streammon.measures.sliding_counts import SlidingCounts


def written_out(x, radii, max_dimension, delay, theiler):
    """The double sum of eq. 2, with the maximum norm and H(0) = 0."""
    counts = np.zeros((max_dimension, len(radii)), int)
    for m in range(1, max_dimension + 1):
        count = len(x) - (m - 1) * delay
        if count > 0:
            vectors = np.column_stack([x[k * delay :][:count] for k in range(m)])
            for lag in range(theiler + 1, count):
                distances = np.abs(vectors[lag:] - vectors[:-lag]).max(axis=1)
                counts[m - 1] += (radii - distances[:, np.newaxis] > 0).sum(axis=0)
    return counts


def assert_equal_up_to(ceilings, first_bin, counts, expected):
    wanted = first_bin + np.arange(RADII) <= ceilings[:, np.newaxis]
    np.testing.assert_array_equal(counts, np.where(wanted | (counts != UNCOUNTED), expected, UNCOUNTED))


def some_ceilings(first_bin, max_dimension, seed):
    return first_bin + np.sort(np.random.default_rng(seed).integers(-5, RADII + 5, max_dimension))


SHAPES = {
    "continuous": lambda noise: noise,
    "smooth": np.cumsum,
    "distances equal to radii": lambda noise: np.round(4 * noise) / 4,
    "three levels": lambda noise: np.sign(np.round(noise)),
    "decimal steps on an offset": lambda noise: 60_000 + np.round(noise, 1),
    "many scales": lambda noise: np.sinh(30 * noise),
}


@settings(max_examples=120)
@given(
    length=st.integers(1, 520),
    shape=st.sampled_from(list(SHAPES)),
    top=st.sampled_from([0.3, 1.0, 2.5, 7.0, 40.0]),
    max_dimension=st.integers(1, 20),
    delay=st.integers(1, 7),
    theiler=st.integers(0, 70),
    seed=st.integers(0, 1_000),
)
@example(length=1_237, shape="smooth", top=7.0, max_dimension=20, delay=3, theiler=20, seed=0)
@example(length=1_153, shape="three levels", top=2.5, max_dimension=15, delay=31, theiler=0, seed=1)
def test_the_counts_equal_the_formula_written_out(length, shape, top, max_dimension, delay, theiler, seed):
    x = SHAPES[shape](np.random.default_rng(seed).normal(size=length))
    first_bin = radius_bin(top) - RADII + 1
    expected = written_out(x, radii_from(first_bin), max_dimension, delay, theiler)
    np.testing.assert_array_equal(count_pairs(x, first_bin, max_dimension, delay, theiler), expected)
    ceilings = some_ceilings(first_bin, max_dimension, seed)
    counts = count_pairs(x, first_bin, max_dimension, delay, theiler, ceilings)
    assert_equal_up_to(ceilings, first_bin, counts, expected)
    assert (counts == UNCOUNTED).sum() == np.clip(first_bin + RADII - 1 - ceilings, 0, RADII).sum()


@settings(max_examples=60)
@given(
    length=st.integers(1, 1_500),
    hop=st.integers(1, 700),
    shape=st.sampled_from(list(SHAPES)),
    max_dimension=st.integers(1, 20),
    delay=st.integers(1, 7),
    theiler=st.integers(0, 70),
    moves=st.lists(
        st.tuples(st.sampled_from([1, 1, 1, 1, 0, 2]), st.integers(-4, 4), st.integers(0, 800)),
        min_size=3,
        max_size=12,
    ),
)
def test_sliding_gives_the_counts_of_each_window_alone(
    length, hop, shape, max_dimension, delay, theiler, moves
):
    x = SHAPES[shape](np.random.default_rng(0).normal(size=length + 25 * hop))
    both, start = np.array([x, x[::-1]]), 0
    sliding = SlidingCounts(2, length, max_dimension, delay, theiler, hop)
    for hops, shift, seed in moves:
        start, first_bin = start + hops * hop, radius_bin(2.5) - RADII + shift
        windows = both[:, start : start + length].copy()
        expected = [count_pairs(window, first_bin, max_dimension, delay, theiler) for window in windows]
        ceilings = np.vstack(
            [no_ceilings(1, max_dimension), some_ceilings(first_bin, max_dimension, seed=seed)]
        )
        counts = sliding(windows, np.arange(2), np.full(2, first_bin), ceilings)
        np.testing.assert_array_equal(counts[0], expected[0])
        assert_equal_up_to(ceilings[1], first_bin, counts[1], expected[1])
        sliding.expect(np.array([1]), some_ceilings(first_bin, max_dimension, seed=start))


def test_there_are_four_radii_to_an_octave():
    assert radii_from(radius_bin(1.1))[:6].tolist() == [1, 1.25, 1.5, 1.75, 2, 2.5]
