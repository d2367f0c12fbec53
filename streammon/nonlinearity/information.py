"""Mutual information between a series and itself a little later."""

import numpy as np

from streammon.core.arrays import Floats, Ints, kernel
from streammon.nonlinearity.scaling import middle_ranks

BINS = 16


def bin_numbers(series: Floats) -> Ints:
    """The bins hold equally many values, so that outliers cannot empty them. Equal values share one."""
    return (middle_ranks(series) * BINS / len(series)).astype(np.int64)


@kernel
def informations(bins: Ints, delay: int) -> Floats:
    """In nats, one for each row."""
    values, pairs = np.zeros(len(bins)), bins.shape[1] - delay
    joint, margins = np.empty((BINS, BINS)), np.empty((2, BINS))
    for row in range(len(bins)):
        earlier, later = bins[row], bins[row, delay:]
        joint[:], margins[:] = 0, 0
        for i in range(pairs):
            joint[np.uint64(earlier[i]), np.uint64(later[i])] += 1
        for a in range(BINS):
            for b in range(BINS):
                margins[0, a], margins[1, b] = margins[0, a] + joint[a, b], margins[1, b] + joint[a, b]
        for a in range(BINS):
            for b in range(BINS):
                count = joint[a, b]
                if count:
                    values[row] += count / pairs * np.log(count * pairs / (margins[0, a] * margins[1, b]))
    return values
