"""Filling a burst of lost packets with like signal from nearby: a dip would break a seizure's rhythm."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streammon.core.arrays import Floats
from streammon.detectors.signals import gaps

_SHORTEST_S, _MATCHED_S = 0.2, 0.25
# The features look for repeats within a second, so a copy from further away adds no rhythm.
_NEAREST_S = 1.05


def concealed(window: Floats, rate: float) -> Floats:
    """Channels by samples, without NaN. All channels take the same stretch, which keeps how they relate."""
    if not np.isnan(window).any():
        return window
    filled, missing = gaps.bridged(window), np.asarray(np.isnan(window).all(axis=0))
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    for start, end in edges[edges[:, 1] - edges[:, 0] > _SHORTEST_S * rate].tolist():
        first, last = max(start - round(_MATCHED_S * rate), 0), end + round(_MATCHED_S * rate)
        known = ~missing[first:last]
        places = np.flatnonzero(~sliding_window_view(missing, len(known)).any(axis=1))
        if not len(places := places[np.abs(places - first) >= _NEAREST_S * rate]):
            continue
        scaled = filled / (filled.std(axis=1, keepdims=True) + 1e-300)
        around = sliding_window_view(scaled, len(known), axis=1)[:, places][..., known]
        unlike = np.square(around - scaled[:, np.newaxis, first:last][..., known]).sum(axis=(0, 2))
        source = int(places[unlike.argmin()]) + start - first
        copy = filled[:, source : source + end - start].copy()
        # So that it meets the signal at both ends.
        ends = [0, -1]
        offsets = filled[:, start:end][:, ends] - copy[:, ends]
        fading = np.exp(-np.arange(end - start) / (0.05 * rate))
        filled[:, start:end] = copy + offsets[:, :1] * fading + offsets[:, 1:] * fading[::-1]
    return filled
