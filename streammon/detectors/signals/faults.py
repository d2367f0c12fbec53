"""Why a window has no measures."""

import numpy as np

from streammon.core.arrays import Floats, Ints, kernel

FAULTS = ("", "missing", "flat", "clipped")
NONE, MISSING, FLAT, CLIPPED = range(4)

FLAT_SECONDS = 1.0
CLIPPED_SHARE = 0.1
_NOTHING = 1e-60  # far below the smallest float32


@kernel
def find_faults(raw: Floats, filtered: Floats, flat_run: int, clipped_share: float) -> Ints:
    """One code for each row, passing over gaps. It judges raw values: a high-pass makes a flat line decay.

    Flat is `flat_run` equal values in a row, or a change too small for the filters' precision. Clipped is
    over `clipped_share` of the values repeating their predecessor at the window's highest or lowest level.
    """
    faults = np.empty(len(raw), np.int64)
    for c in range(len(raw)):
        x, repeats, first, differs = raw[c], 0, np.nan, False
        for value in filtered[c]:
            first = value if np.isnan(first) else first
            if abs(value - first) >= _NOTHING:
                differs = True
                break
        faults[c] = NONE if differs or np.isnan(first) else FLAT
        for i in range(1, len(x)):
            repeats += not (x[i] < x[i - 1] or x[i] > x[i - 1])
        is_far_from_flat = repeats + 1 < flat_run and repeats + 1 < len(x) // 2
        if faults[c] or (is_far_from_flat and repeats <= clipped_share * (len(x) - repeats - 1)):
            continue  # as nearly always, and far sooner told
        lowest, highest, length = np.inf, -np.inf, 0
        for value in x:
            lowest, highest = value if value < lowest else lowest, value if value > highest else highest
            length += not np.isnan(value)
        run, railed, previous, is_flat = 1, 0, np.nan, length <= 1
        for value in x:
            if not np.isnan(value):
                run, previous = run + 1 if value == previous else 1, value
                is_flat |= run >= flat_run or run >= length
                railed += run > 1 and not lowest < value < highest
        faults[c] = FLAT if is_flat else CLIPPED if railed > clipped_share * length else NONE
    return faults
