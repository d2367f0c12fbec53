"""EEG channels that are bad beside many others: far too loud, or bridged to a neighbour."""

from collections.abc import Sequence

import numpy as np

from streammon.core.arrays import Floats, Mask
from streammon.core.channels import electrode

FEWEST_PEERS = 8
# Against the median channel, and against the loud end of the others: a blink or a seizure has a field.
_LOUD, _NOISY, _LOUD_END = (5.0, 3.0), (3.0, 2.0), 0.85
# Of the two channels' power; and of the usual channel's difference from its nearest.
_SAME, _CLOSER = 0.002, 0.05


def loud_channels(sizes: Floats, rhythms: Floats, is_white: Mask) -> Mask:
    """Muscle is white too, but leaves the size of the `rhythms` alone."""
    return _stands_out(sizes, _LOUD) | (is_white & _stands_out(rhythms, _NOISY))


def shorted_channels(windows: Floats, names: Sequence[str]) -> Mask:
    """Those that are all but equal to another, as under a salt bridge."""
    slopes = np.diff(windows)
    products = slopes @ slopes.T
    powers = products.diagonal()[:, np.newaxis] + products.diagonal()
    differences = 1 - 2 * products / (powers + 1e-300)
    np.fill_diagonal(differences, np.inf)
    nearest = differences.min(axis=1)
    shorted: Mask = nearest < min(_SAME, _CLOSER * float(np.median(nearest)))
    for k in np.flatnonzero(shorted).tolist():  # a montage may show one pair twice
        short, long = sorted((electrode(names[each]) for each in (k, differences[k].argmin())), key=len)
        shorted[k] = not (long.startswith(f"{short}-") or ("-" in short and long[:-2] == short[:-2]))
    return shorted


def _stands_out(values: Floats, factors: tuple[float, float]) -> Mask:
    ordered = np.sort(values)
    usual, high = (ordered[int(share * (len(values) - 1))] for share in (0.5, _LOUD_END))
    return np.asarray(values > max(factors[0] * usual, factors[1] * high))
