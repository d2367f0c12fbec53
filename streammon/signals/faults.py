"""Why a window has no measures."""

import numpy as np

from streammon.arrays import Floats, Ints, Mask, kernel

FAULTS = ("", "missing", "flat", "clipped")
NONE, MISSING, FLAT, CLIPPED = range(4)

FLAT_SECONDS = 1.0
CLIPPED_SHARE = 0.1
_NOTHING = 1e-60  # far below the smallest float32


@kernel
def find_faults(raw: Floats, flat_run: int, clipped_share: float) -> Ints:
    """One code for each row, passing over gaps. Judge raw values: a high-pass makes a flat line decay.

    Flat is `flat_run` equal values in a row. Clipped is more than `clipped_share` of the values
    repeating their predecessor at the window's highest or lowest level.
    """
    faults = np.zeros(len(raw), np.int64)
    for c in range(len(raw)):
        x, repeats = raw[c], 0
        for i in range(1, len(x)):
            repeats += not (x[i] < x[i - 1] or x[i] > x[i - 1])
        if repeats + 1 < min(flat_run, len(x) // 2) and repeats <= clipped_share * (len(x) - repeats - 1):
            continue  # as nearly always, and far sooner told
        lowest, highest, length = np.inf, -np.inf, 0
        for value in x:
            if not np.isnan(value):
                lowest, highest, length = min(lowest, value), max(highest, value), length + 1
        run, longest, railed, previous = 1, 1, 0, np.nan
        for value in x:
            if not np.isnan(value):
                run, previous = run + 1 if value == previous else 1, value
                longest = max(longest, run)
                railed += run > 1 and value in (lowest, highest)
        if longest >= min(flat_run, length):
            faults[c] = FLAT
        elif railed > clipped_share * length:
            faults[c] = CLIPPED
    return faults


@kernel
def is_constant(windows: Floats) -> Mask:
    constant = np.empty(len(windows), np.bool_)
    for row in range(len(windows)):
        first, differs = np.nan, False
        for value in windows[row]:
            first = value if np.isnan(first) else first
            if abs(value - first) >= _NOTHING:
                differs = True
                break
        constant[row] = not (differs or np.isnan(first))
    return constant
