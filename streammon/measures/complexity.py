"""How irregular a series is: sample entropy, permutation entropy and Lempel-Ziv complexity."""

import math

import numpy as np
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats, Ints, Mask, kernel
from streammon.measures.checks import as_series, is_measurable, whole_number

_HIGHEST_ORDER = 9


def sample_entropy(x: ArrayLike, dimension: int = 2, tolerance: float = 0.2) -> float:
    """Of Richman and Moorman (2000), in nats. `tolerance` is in standard deviations. NaN without a match.

    >>> round(sample_entropy(np.random.default_rng(0).normal(size=4096)), 1)  # -ln erf(0.1)
    2.2
    """
    series = as_series(x, whole_number(dimension, 1, "dimension") + 2)
    if not tolerance > 0:
        raise ValueError(f"tolerance must be above 0, not {tolerance!r}")
    if not is_measurable(series):
        return math.nan
    series = series / np.abs(series).max()
    shorter, longer = _matches(series, int(dimension), tolerance * float(series.std()))
    return math.log(shorter / longer) if longer else math.nan


def permutation_entropy(x: ArrayLike, order: int = 3, delay: int = 1) -> float:
    """Of Bandt and Pompe (2002), as a share of its upper limit. Of equal values, the earlier is the lower.

    >>> round(permutation_entropy([4, 7, 9, 10, 6, 11, 3]) * math.log2(6), 3)  # the paper's bits
    1.522
    """
    if whole_number(order, 2, "order") > _HIGHEST_ORDER:
        raise ValueError(f"order must be at most {_HIGHEST_ORDER}, not {order}")
    series = as_series(x, (order - 1) * whole_number(delay, 1, "delay") + 2)
    if not is_measurable(series):
        return math.nan
    return _pattern_entropy(series, int(order), int(delay)) / math.lgamma(order + 1)


def lempel_ziv_complexity(x: ArrayLike) -> float:
    """The phrases of Lempel and Ziv (1976) in whether each sample is above the median, over n / log2 n.

    >>> lempel_ziv_complexity([int(bit) for bit in "0001101001000101"]) * 16 / 4  # the paper's example
    6.0
    """
    series = as_series(x, 4)
    if not is_measurable(series):
        return math.nan
    # No sample lies between the two middle ones, so the lower will do.
    median = np.partition(series, middle := (len(series) - 1) // 2)[middle]
    return _phrases(series > median) * math.log2(len(series)) / len(series)


@kernel
def _matches(x: Floats, dimension: int, radius: float) -> tuple[int, int]:
    """The pairs of templates that match in `dimension` samples, and in one more."""
    close, shorter, longer = np.empty(len(x), np.uint8), 0, 0
    matched = np.empty_like(close)
    for lag in range(1, len(x) - dimension):
        later, pairs = x[lag:], len(x) - dimension - lag
        for i in range(len(later)):
            close[i] = abs(x[i] - later[i]) <= radius
        for i in range(pairs):
            matched[i] = close[i]
        for k in range(1, dimension):
            further = close[k:]
            for i in range(pairs):
                matched[i] &= further[i]
        last = close[dimension:]
        for i in range(pairs):
            shorter, longer = shorter + int(matched[i]), longer + int(matched[i] & last[i])
    return shorter, longer


@kernel
def _pattern_entropy(x: Floats, order: int, delay: int) -> float:
    codes, patterns = np.zeros(len(x) - (order - 1) * delay, np.int64), 1
    for k in range(order - 1):  # each pattern's Lehmer code
        own, patterns = x[k * delay :], patterns * (order - k)
        codes *= order - k
        for later in range(k + 1, order):
            other = x[later * delay :]
            for i in range(len(codes)):
                codes[i] += other[i] < own[i]
    counts, entropy = np.zeros(patterns), 0.0
    for code in codes:
        counts[code] += 1
    for count in counts:
        entropy += count * math.log(len(codes) / count) if count else 0.0
    return entropy / len(codes)


@kernel
def _phrases(bits: Mask) -> int:
    """In linear time: a phrase goes on while it has also ended earlier."""
    moves, first_ends = _suffix_automaton(bits)
    phrases = state = 0
    for i in range(len(bits)):
        state = moves[state, int(bits[i])]
        if first_ends[state] == i:
            phrases, state = phrases + 1, 0
    return phrases + (state != 0)


@kernel
def _suffix_automaton(bits: Mask) -> tuple[Ints, Ints]:
    """Each state's next for a 0 and a 1, and where its substrings first end."""
    size = 2 * len(bits) + 1
    moves, links = np.full((size, 2), -1), np.full(size, -1)
    lengths, first_ends, last, states = np.zeros(size, np.int64), np.zeros(size, np.int64), 0, 1
    for i in range(len(bits)):
        bit, state, last, states = int(bits[i]), last, states, states + 1
        lengths[last], first_ends[last], links[last] = i + 1, i, 0
        while state >= 0 and moves[state, bit] < 0:
            moves[state, bit], state = last, links[state]
        if state < 0:
            continue
        links[last] = known = moves[state, bit]
        if lengths[known] > lengths[state] + 1:
            copy, states = states, states + 1
            moves[copy, 0], moves[copy, 1], links[copy] = moves[known, 0], moves[known, 1], links[known]
            lengths[copy], first_ends[copy] = lengths[state] + 1, first_ends[known]
            links[known] = links[last] = copy
            while state >= 0 and moves[state, bit] == known:
                moves[state, bit], state = copy, links[state]
    return moves, first_ends
