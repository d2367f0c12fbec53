"""Bridging short gaps, such as a lost packet, so that their windows can still be analysed."""

import numpy as np

from streammon.core.arrays import Floats, Ints, Mask, kernel

# Two bursts of half a second, one after the other.
LONGEST_GAP_S = 1.1
_MOST_MISSING = 0.3


def longest_gap(rate: float) -> int:
    """In samples."""
    return max(1, int(LONGEST_GAP_S * rate))


def can_bridge(missing: Mask, rate: float) -> Mask:
    """For each row."""
    bridgeable: Mask = (missing.mean(axis=1) <= _MOST_MISSING) & (_longest_runs(missing) <= longest_gap(rate))
    return bridgeable


def bridged(windows: Floats) -> Floats:
    """Each gap holds what an AR(1) process would be expected to do between its two ends.

    That is nearly a straight line in a short gap, and the mean in the middle of a long one, so it adds
    neither a step nor a rhythm. Without a gap, it may be the same array.
    """
    windows = np.ascontiguousarray(windows)
    if np.isnan(windows).any():
        _bridge(windows := windows.copy())
    return windows


def missing_shares(windows: Floats) -> Floats:
    missing = np.isnan(windows)
    return np.asarray(missing.mean(axis=1)) if missing.any() else np.zeros(len(windows))


def _longest_runs(missing: Mask) -> Ints:
    places = np.arange(1, missing.shape[1] + 1, dtype=np.int32)
    runs: Ints = (places - np.maximum.accumulate(places * ~missing, axis=1)).max(axis=1)
    return runs


@kernel
def _bridge(windows: Floats) -> None:
    length = windows.shape[1]
    for row in range(len(windows)):
        x, total, count = windows[row], 0.0, 0
        for value in x:
            if not np.isnan(value):
                total, count = total + value, count + 1
        if count == length:
            continue
        mean, products, squares = total / (count or 1), 0.0, 1e-300
        for i in range(1, length):
            if not np.isnan(x[i] + x[i - 1]):
                products += (x[i] - mean) * (x[i - 1] - mean)
                squares += ((x[i] - mean) ** 2 + (x[i - 1] - mean) ** 2) / 2
        rho, last = products / squares, -1
        rho = 0.0 if rho < 0 else 0.999 if rho > 0.999 else rho
        for end in range(length + 1):
            if end < length and np.isnan(x[end]):
                continue
            before = x[last] - mean if last >= 0 else 0.0
            after = x[end] - mean if end < length else 0.0
            across = rho ** (end - last) if last >= 0 and end < length and end > last + 1 else 0.0
            for i in range(last + 1, end):
                forward, backward = rho ** (i - last), rho ** (end - i)
                x[i] = mean + (
                    before * (forward - across * backward) + after * (backward - across * forward)
                ) / (1 - across**2)
            last = end
