"""The choice of stationary segments, section 2.3 of Jeong, Gore and Peterson.

Where the paper is silent or differs:

- A segment is normal when the Kolmogorov-Smirnov test does not reject; the paper prints the opposite.
- Every test counts the samples that are effectively independent. Counting all of them would reject
  nearly any stretch of a smooth signal.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from streammon.core.arrays import Floats
from streammon.measures.checks import whole_number
from streammon.nonlinearity.checks import usable_series
from streammon.nonlinearity.scaling import standardised

BIN_LENGTH = 250
# Two-sided, at the 5% level: for a normal statistic, and for Kolmogorov's on a fitted normal (Lilliefors).
_NORMAL_LIMIT, _KOLMOGOROV_LIMIT = 1.96, 0.886


def stationary_segments(x: ArrayLike, bin_length: int = BIN_LENGTH) -> list[slice]:
    """Runs of two or more bins with a steady mean and variance, that are normal and like the whole series.

    >>> x = np.random.default_rng(0).normal(size=2000)
    >>> x[1000:1250] += 0.4
    >>> [(segment.start, segment.stop) for segment in stationary_segments(x)]
    [(0, 1000), (1250, 2000)]
    """
    bin_length = whole_number(bin_length, 20, "bin_length")
    series = standardised(usable_series(x, 2 * bin_length, "the choice of stationary segments"))
    bins = series[: len(series) // bin_length * bin_length].reshape(-1, bin_length)
    memory = _Memory(bins)
    segments, first = [], 0
    for end in range(1, len(bins) + 1):
        run = bins[first:end].ravel()
        if end < len(bins) and memory.alike(run, bins[end]):
            continue
        if end - first >= 2 and memory.alike(run, series) and memory.is_normal(run):
            segments.append(slice(first * bin_length, end * bin_length))
        first = end
    return segments


class _Memory:
    """How many samples make one independent one, from the autocorrelation within the bins."""

    def __init__(self, bins: Floats) -> None:
        length = bins.shape[1]
        power = np.abs(fft.rfft(bins - bins.mean(axis=1, keepdims=True), 2 * length)) ** 2
        covariance = fft.irfft(power.mean(axis=0))[: length // 4]
        correlation = covariance[1:] / max(covariance[0], 1e-300)
        self._for_mean = max(1.0, 1 + 2 * np.cumsum(correlation).max())
        self._for_variance = 1 + 2 * np.sum(correlation**2)
        self._for_shape = 1 + 2 * np.sum(np.abs(correlation) ** 3)

    def alike(self, one: Floats, other: Floats) -> bool:
        variances, sizes = np.array([one.var(), other.var()]), np.array([len(one), len(other)])
        if variances.min() <= 0:
            return False
        shift = (one.mean() - other.mean()) / np.sqrt(self._for_mean * np.sum(variances / sizes))
        stretch = np.log(variances[0] / variances[1]) / np.sqrt(self._for_variance * np.sum(2 / sizes))
        return bool(max(abs(shift), abs(stretch)) <= _NORMAL_LIMIT)

    def is_normal(self, run: Floats) -> bool:
        expected = special.ndtr(np.sort(standardised(run)))
        distance = np.abs(expected - (np.arange(len(run)) + 0.5) / len(run)).max() + 0.5 / len(run)
        return bool(distance * np.sqrt(len(run) / self._for_shape) <= _KOLMOGOROV_LIMIT)
