"""The arithmetic of one channel's step, which is too small for NumPy's calls to pay."""

import numpy as np

from streammon.core.arrays import Floats, brief_kernel, inner_kernel
from streammon.detectors.dynamics.compared_measures import AR_DISTANCE, DIMENSION

# A median of 11 ignores a pop of a second, which spoils five overlapping windows.
SMOOTHING, _FEWEST_TO_SMOOTH = 11, 6


@inner_kernel
def _smooth(smoothed: Floats, scaled: Floats) -> None:
    """Each column's median, but for the dimension's, which its long window has smoothed already."""
    column = np.empty(SMOOTHING)
    for k in range(len(smoothed)):
        count = 0
        for row in range(SMOOTHING):
            column[row] = scaled[row, k]
            count += not np.isnan(column[row])
        # By ranks, since a sort's branches cannot be predicted.
        middle = -np.inf
        for row in range(SMOOTHING):
            below = 0
            for other in range(SMOOTHING):
                below += column[other] < column[row]
            middle = column[row] if (below <= count // 2) & (column[row] > middle) else middle
        smoothed[k] = middle if count >= _FEWEST_TO_SMOOTH else np.nan
    smoothed[DIMENSION] = scaled[SMOOTHING - 1, DIMENSION]


@brief_kernel
def smooth_all(smoothed: Floats, scaled: Floats) -> None:
    for first in range(len(smoothed)):
        _smooth(smoothed[first], scaled[first:])


@brief_kernel
def take_step(
    smoothed: Floats, scaled: Floats, values: Floats, scale: Floats, centre: Floats, spread: Floats
) -> float:
    """Move `values` into `scaled`, fill in `smoothed`, and return the score."""
    offsets, logarithmic, weights, total = scale[0], scale[1], scale[2], 0.0
    for k in range(len(values)):
        for row in range(len(scaled) - 1):
            scaled[row, k] = scaled[row + 1, k]
        scaled[-1, k] = np.log(values[k] + offsets[k]) if logarithmic[k] else values[k] + offsets[k]
    _smooth(smoothed, scaled)
    for k in range(len(values)):
        deviation = (smoothed[k] - centre[k]) / spread[k]
        # A better fit than usual is no change.
        if not (np.isnan(deviation) or (k == AR_DISTANCE and deviation < 0)):
            total += weights[k] * deviation**2
    return float(np.sqrt(total))
