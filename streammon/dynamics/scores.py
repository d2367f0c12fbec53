"""The arithmetic of one channel's step, which is too small for NumPy's calls to pay."""

import numpy as np

from streammon.arrays import Floats, brief_kernel

# A median of 11 ignores a pop of a second, which spoils five overlapping windows.
SMOOTHING, _FEWEST_TO_SMOOTH = 11, 6


@brief_kernel
def smooth(smoothed: Floats, scaled: Floats, as_it_is: int) -> None:
    """Each column's median. The column `as_it_is` has been smoothed by its long window already."""
    ordered = np.empty(len(scaled))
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


@brief_kernel
def take_step(
    found: Floats,
    scaled: Floats,
    values: Floats,
    scale: Floats,
    centre: Floats,
    spread: Floats,
    dimension: int,
    ar_distance: int,
) -> float:
    """Move `values` into `scaled`, and return the score. `found` gets them smoothed, and as deviations."""
    offsets, logarithmic, weights = scale[0], scale[1], scale[2]
    for k in range(len(values)):
        for row in range(len(scaled) - 1):
            scaled[row, k] = scaled[row + 1, k]
        scaled[-1, k] = np.log(values[k] + offsets[k]) if logarithmic[k] else values[k] + offsets[k]
    smoothed, deviations, total = found[0], found[1], 0.0
    smooth(smoothed, scaled, dimension)
    for k in range(len(values)):
        deviation = (smoothed[k] - centre[k]) / spread[k]
        # A better fit than usual is no change.
        deviations[k] = 0.0 if np.isnan(deviation) or (k == ar_distance and deviation < 0) else deviation
        total += weights[k] * deviations[k] ** 2
    return float(np.sqrt(total))
