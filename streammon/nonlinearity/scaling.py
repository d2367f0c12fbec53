"""Ways to free a series of its unit."""

import math

import numpy as np

from streammon.core.arrays import Floats


def standardised(series: Floats) -> Floats:
    centred: Floats = series - series.sum() / len(series)
    centred /= np.abs(centred).max()  # so that no square overflows or vanishes
    centred /= math.sqrt(np.square(centred).sum() / len(series))
    return centred


def middle_ranks(series: Floats) -> Floats:
    """From 0.5 to the length less 0.5. Equal values share the middle of their ranks."""
    ordered = np.sort(series)
    return (np.searchsorted(ordered, series, "left") + np.searchsorted(ordered, series, "right")) / 2
