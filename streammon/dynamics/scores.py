"""The arithmetic of one channel's step, which is too small for NumPy's calls to pay."""

import numpy as np

from streammon.arrays import Floats, Mask, brief_kernel

# A median of 11 ignores a pop of a second, which spoils five overlapping windows.
SMOOTHING, _FEWEST_TO_SMOOTH = 11, 6


@brief_kernel
def smooth(scaled: Floats, as_it_is: int) -> Floats:
    """Each column's median. The column `as_it_is` has been smoothed by its long window already."""
    smoothed, ordered = np.empty(scaled.shape[1]), np.empty(len(scaled))
    for k in range(len(smoothed)):
        count = 0
        for row in range(len(scaled)):
            value = scaled[row, k]
            if not np.isnan(value):
                at, count = count, count + 1
                while at and ordered[at - 1] > value:
                    ordered[at], at = ordered[at - 1], at - 1
                ordered[at] = value
        smoothed[k] = ordered[count // 2] if count >= _FEWEST_TO_SMOOTH else np.nan
    smoothed[as_it_is] = scaled[-1, as_it_is]
    return smoothed


@brief_kernel
def take_step(
    scaled: Floats,
    values: Floats,
    scale: tuple[Floats, Mask, Floats],
    centre: Floats,
    spread: Floats,
    dimension: int,
    ar_distance: int,
) -> tuple[float, Floats, Floats]:
    """Move `values` into `scaled`. Return the score, the smoothed values, and their deviations."""
    offsets, logarithmic, weights = scale
    for k in range(len(values)):
        for row in range(len(scaled) - 1):
            scaled[row, k] = scaled[row + 1, k]
        scaled[-1, k] = np.log(values[k] + offsets[k]) if logarithmic[k] else values[k] + offsets[k]
    smoothed, deviations, total = smooth(scaled, dimension), np.empty(len(values)), 0.0
    for k in range(len(values)):
        deviation = (smoothed[k] - centre[k]) / spread[k]
        # A better fit than usual is no change.
        deviations[k] = 0.0 if np.isnan(deviation) or (k == ar_distance and deviation < 0) else deviation
        total += weights[k] * deviations[k] ** 2
    return np.sqrt(total), smoothed, deviations
