"""Where a correlation sum C(r) is read, and its slope there."""

from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats, Ints, Mask, kernel
from streammon.measures.pair_counts import BIN_SHIFT

_LOW, _HIGH = 2e-5, 5e-3
_HIGHEST_START = 0.02
_FEWEST_PAIRS = 20


def start_of_region(pairs: Floats) -> Floats:
    return np.maximum(_LOW, _FEWEST_PAIRS / pairs)


@kernel
def end_of_region(start: float) -> float:
    return max(_HIGH, 10 * start)


class Fits(NamedTuple):
    """Each has a row for each window."""

    slopes: Floats  # by dimension
    ends: Floats  # the radii at which their regions end, or their sums cease to be finite
    unsettled: Mask  # not fitted yet, or a sum that was read is not finite


@kernel
def fit_slopes(
    slopes: Floats,
    ends: Floats,
    unsettled: Mask,
    rows: Ints,
    first_bins: Ints,
    sums: Floats,
    steps: Floats,
    starts: Floats,
) -> None:
    """Fill in the `rows` of `Fits`, from a row of `first_bins` and of `sums` for each."""
    last, room = sums.shape[2] - 1, np.empty((4, sums.shape[2]))
    radii, log_radii, logs, curve = room[0], room[1], room[2], room[3]
    for n, row in enumerate(rows):
        for k in range(last + 1):
            radius = np.int64((first_bins[n] + k) << BIN_SHIFT).view(np.float64)
            radii[k] = (np.ceil(radius / steps[row]) - 0.5) * steps[row]
            log_radii[k] = np.log(radii[k])
        unsettled[row] = False
        for m in range(len(starts)):
            distinct = 0
            for k in range(last + 1):
                if k == last or radii[k + 1] > radii[k]:
                    logs[distinct], curve[distinct] = log_radii[k], sums[n, m, k]
                    distinct += 1
            low = max(starts[m], curve[0])
            high, last_read = end_of_region(low), 0
            while last_read < distinct - 1 and curve[last_read] <= high:
                last_read += 1
            unsettled[row] |= curve[last_read] == np.inf
            read = logs[:distinct], curve[:distinct]
            start, end = _crossing(*read, low), _crossing(*read, high)
            slopes[row, m] = np.nan if low > _HIGHEST_START or end <= start else _slope(*read, start, end)
            ends[row, m] = np.exp(end)


@kernel
def _crossing(log_radii: Floats, sums: Floats, level: float) -> float:
    """The log radius at which C passes `level` for good, kept within the radii that have pairs."""
    for k in range(len(sums)):
        if sums[k] > level:
            if k == 0 or sums[k - 1] == 0:
                return float(log_radii[k])
            part = np.log(level / sums[k - 1]) / np.log(sums[k] / sums[k - 1])
            return float(log_radii[k - 1] + part * (log_radii[k] - log_radii[k - 1]))
    return float(log_radii[-1])


@kernel
def _slope(log_radii: Floats, curve: Floats, start: float, end: float) -> float:
    """Least squares on the interpolated curve, so that a radius entering the region causes no jump."""
    middle, moment = (start + end) / 2, 0.0
    for k in range(1, len(curve)):
        a, b = max(log_radii[k - 1], start), min(log_radii[k], end)
        if b > a:
            # A least-squares slope is the mean of the local slopes under a parabolic weight.
            weight = (b - a) * (end - start) ** 2 / 4 - ((b - middle) ** 3 - (a - middle) ** 3) / 3
            moment += weight * np.log(curve[k] / curve[k - 1]) / (log_radii[k] - log_radii[k - 1])
    return moment * 6 / (end - start) ** 3
