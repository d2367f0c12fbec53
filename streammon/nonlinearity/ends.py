"""End-point matching, after Schreiber and Schmitz.

A Fourier transform joins a series' end to its start. A jump or a kink there spreads over the
surrogates as roughness that the series lacks, and a test would call the difference nonlinear.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import next_fast_len

from streammon.core.arrays import Floats, Ints, kernel
from streammon.nonlinearity.checks import usable_series
from streammon.nonlinearity.scaling import standardised

_MOST_TRIMMED = 512
# In mean squared second differences of the series. Two of them span the seam.
_ORDINARY_SEAM = 2.0
_LARGE_JUMP = 4.0  # in standard deviations of a step


def match_ends(x: ArrayLike) -> slice:
    """The stretch of `x` whose end best runs on into its start. At most a tenth is trimmed.

    Of the stretches whose seam bends no more than the series does anywhere else, it takes the
    longest with a quick transform.

    >>> match_ends(np.sin(2 * np.pi * np.arange(1030) / 100))
    slice(1, 1001, None)
    """
    series = standardised(usable_series(x, 4, "end-point matching"))
    starts, mismatches = _best_seams(series, min(len(series) // 10, _MOST_TRIMMED))
    ordinary = np.flatnonzero(mismatches <= _ORDINARY_SEAM * np.mean(np.diff(series, 2) ** 2)).tolist()
    quick = (trim for trim in ordinary if next_fast_len(len(series) - trim) == len(series) - trim)
    trimmed = next(quick, ordinary[0] if ordinary else int(mismatches.argmin()))
    start = int(starts[trimmed])
    return slice(start, start + len(series) - trimmed)


def with_matched_ends(series: Floats) -> Floats:
    """Standardised. If all that varies is at the ends, they stay."""
    stretch = series[match_ends(series)]
    return standardised(stretch if stretch.min() < stretch.max() else series)


def without_jump(series: Floats) -> Floats:
    """For ends that no trimming can match: take off the straight trend that keeps them apart."""
    steps = np.diff(series)
    jump = series[-1] - series[0] + (steps[0] + steps[-1]) / 2
    level = series - jump * np.arange(len(series)) / len(series)
    return standardised(level) if abs(jump) > _LARGE_JUMP * steps.std() and np.ptp(level) else series


@kernel
def _best_seams(x: Floats, most_trimmed: int) -> tuple[Ints, Floats]:
    """For each number of samples trimmed: where to start, and the squared second differences at the seam."""
    starts = np.zeros(most_trimmed + 1, np.int64)
    mismatches = np.full(most_trimmed + 1, np.inf)
    for trimmed in range(most_trimmed + 1):
        for first in range(trimmed + 1):
            last = first + len(x) - trimmed - 1
            before = x[first] - 2 * x[last] + x[last - 1]
            after = x[first + 1] - 2 * x[first] + x[last]
            if before**2 + after**2 < mismatches[trimmed]:
                starts[trimmed], mismatches[trimmed] = first, before**2 + after**2
    return starts, mismatches
