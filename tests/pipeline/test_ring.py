import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon.pipeline.ring import Ring


@given(sizes=st.lists(st.integers(0, 25), max_size=12), length=st.integers(1, 7), before=st.integers(0, 3))
def test_the_ring_reads_like_the_tail_of_all_that_was_written(sizes, length, before):
    ring, everything = Ring(1, 10), np.full(10, np.nan)
    for size in sizes:
        block = len(everything) + np.arange(size, dtype=float)
        ring.write(block[np.newaxis])
        everything = np.r_[everything, block]
    np.testing.assert_array_equal(ring.latest(length, before)[0], everything[: -before or None][-length:])


def test_what_was_overwritten_cannot_be_read():
    with pytest.raises(IndexError):
        Ring(1, 10).latest(8, before=3)


@given(
    blocks=st.lists(st.none() | st.lists(st.sampled_from([1.0, 2.0, 3.0, np.nan]), max_size=12), max_size=12)
)
def test_a_shared_window_is_never_stale_and_no_gap_is_denied(blocks):
    ring = Ring(1, 10)
    for block in blocks:
        ring.clear() if block is None else ring.write(np.array([block]))
        for length in (1, 4, 10):
            np.testing.assert_array_equal(ring.window(length), ring.latest(length))
            assert ring.may_have_gaps(length) or np.isfinite(ring.latest(length)).all()
    ring.write(np.ones((1, 4)))
    assert not ring.may_have_gaps(4)
