"""Mutual information between a series and itself a little later."""

import numpy as np

from streammon.arrays import Floats, Ints, kernel
from streammon.nonlinearity.scaling import middle_ranks

BINS = 16


def bin_numbers(series: Floats) -> Ints:
    """The bins hold equally many values, so that outliers cannot empty them. Equal values share one."""
    return (middle_ranks(series) * BINS / len(series)).astype(np.int64)


@kernel
def informations(bins: Ints, delay: int) -> Floats:
    """In nats, one for each row."""
    values = np.zeros(len(bins))
    pairs = bins.shape[1] - delay
    for row in range(len(bins)):
        joint = np.zeros((BINS, BINS))
        for i in range(pairs):
            joint[bins[row, i], bins[row, i + delay]] += 1
        earlier, later = np.zeros(BINS), np.zeros(BINS)
        for a in range(BINS):
            for b in range(BINS):
                earlier[a], later[b] = earlier[a] + joint[a, b], later[b] + joint[a, b]
        for a in range(BINS):
            for b in range(BINS):
                if joint[a, b]:
                    values[row] += joint[a, b] / pairs * np.log(joint[a, b] * pairs / (earlier[a] * later[b]))
    return values
