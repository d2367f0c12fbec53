"""Why a window has no measures."""

import numpy as np

from streammon.arrays import Floats, Ints, kernel

FAULTS = ("", "missing", "flat", "clipped")
NONE, MISSING, FLAT, CLIPPED = range(4)

FLAT_SECONDS = 1.0
CLIPPED_SHARE = 0.1
NOTHING = 1e-60  # far below the smallest float32


@kernel
def find_faults(raw: Floats, flat_run: int, clipped_share: float) -> Ints:
    """One code for each row. Judge raw values: a high-pass turns a flat line into a decaying one.

    Flat is `flat_run` equal values in a row. Clipped is more than `clipped_share` of the values
    repeating their predecessor at the window's highest or lowest level.
    """
    channels, length = raw.shape
    faults = np.zeros(channels, np.int64)
    for c in range(channels):
        x = raw[c]
        lowest, highest = np.inf, -np.inf
        for value in x:
            if np.isnan(value):
                faults[c] = MISSING
            lowest, highest = min(lowest, value), max(highest, value)
        if faults[c] == MISSING:
            continue
        run, longest, railed = 1, 1, 0
        for i in range(1, length):
            run = run + 1 if x[i] == x[i - 1] else 1
            longest = max(longest, run)
            if run > 1 and (x[i] == lowest or x[i] == highest):
                railed += 1
        if longest >= min(flat_run, length):
            faults[c] = FLAT
        elif railed > clipped_share * length:
            faults[c] = CLIPPED
    return faults
