"""The pair counts of windows that slide, from those of the windows before."""

import numpy as np

from streammon.arrays import Floats, Ints, Mask, kernel
from streammon.measures import pair_counts
from streammon.measures.pair_counts import RADII, UNCOUNTED, no_ceilings, skipped_dimensions

# Spare radii, so that a small change of size does not start the count anew.
_SPARE_BELOW, _SPARE_ABOVE, _SPARE_CEILING = 2, 2, 1
_RADII = _SPARE_BELOW + RADII + _SPARE_ABOVE


class SlidingCounts:
    """Gives every count that `count_pairs` gives, whatever windows it is shown, and a few more."""

    def __init__(
        self, channels: int, length: int, max_dimension: int, delay: int, theiler: int, hop: int
    ) -> None:
        hop = hop if hop >= pair_counts.shortest_hop(max_dimension, delay) else length  # so nothing is kept
        self._length, self._hop, self._lags = length, hop, (delay, theiler, hop)
        self._blocks = np.zeros((channels, -(-length // hop) + 1, _RADII, max_dimension), np.int64)
        # Each channel's next window, as far as the blocks have counted it.
        self._series, self._known = np.zeros((channels, length)), np.zeros(channels, np.int64)
        self._first_bins = np.zeros(channels, np.int64)
        self._skipped = np.zeros((channels, _RADII), np.int64)
        self.ceilings = no_ceilings(channels, max_dimension)  # as asked for when a count last began anew

    def __call__(self, windows: Floats, channels: Ints, first_bins: Ints, ceilings: Ints) -> Ints:
        """Each argument, and the result, has a row for each of `channels`."""
        wanted = skipped_dimensions(self._first_bins[channels], _RADII, ceilings)
        anew = ~self.can_slide_to(windows, channels, first_bins) | (self._skipped[channels] > wanted).any(
            axis=1
        )
        if anew.any():
            self._begin(channels[anew], first_bins[anew] - _SPARE_BELOW, ceilings[anew])
        self._series[channels] = windows
        self._count(channels, self._length)
        offsets = first_bins - self._first_bins[channels]
        counts = _sum_and_slide(self._blocks, self._series, self._skipped, channels, offsets, self._hop)
        self._known[channels] = max(0, self._length - self._hop)
        return counts

    @property
    def begun(self) -> Mask:
        return self._known > 0

    def count_ahead(self, starts: Floats) -> None:
        """Do part of the next windows' work, from as much of each channel's as has come."""
        self._extend(np.flatnonzero(self.begun & (self._known < starts.shape[1])), starts)

    def begin_ahead(self, starts: Floats, channels: Ints, first_bins: Ints, ceilings: Ints) -> None:
        """As `count_ahead`, for `channels` that have no window before. A wrong guess only wastes work."""
        self._begin(channels, first_bins - _SPARE_BELOW, ceilings)
        self._extend(channels, starts)

    def can_slide_to(self, windows: Floats, channels: Ints, first_bins: Ints) -> Mask:
        offsets = first_bins - self._first_bins[channels]
        in_range = (offsets >= 0) & (offsets <= _SPARE_BELOW + _SPARE_ABOVE)
        return in_range & _begin_as_known(windows, channels, self._series, self._known)

    def _begin(self, channels: Ints, first_bins: Ints, ceilings: Ints) -> None:
        self._known[channels] = self._blocks[channels] = 0
        self._first_bins[channels], self.ceilings[channels] = first_bins, ceilings
        self._skipped[channels] = skipped_dimensions(first_bins, _RADII, ceilings + _SPARE_CEILING)

    def _extend(self, channels: Ints, starts: Floats) -> None:
        end = starts.shape[1]
        for channel, known in zip(channels.tolist(), self._known[channels].tolist(), strict=True):
            self._series[channel, known:end] = starts[channel, known:]
        self._count(channels, end)
        self._known[channels] = end

    def _count(self, channels: Ints, length: int) -> None:
        jobs = np.column_stack([channels, np.full(len(channels), length), length - self._known[channels]])
        self._known[channels] = 0  # if the count fails, nothing of it is used again
        pair_counts.count_channels(
            self._blocks, self._series, self._first_bins, self._skipped, self._lags, jobs
        )


@kernel
def _begin_as_known(windows: Floats, channels: Ints, series: Floats, known: Ints) -> Mask:
    same = np.empty(len(channels), np.bool_)
    for row, channel in enumerate(channels):
        window, start, differences = windows[row], series[channel], 0
        for i in range(known[channel]):
            differences += window[i] != start[i]
        same[row] = known[channel] > 0 and differences == 0
    return same


@kernel
def _sum_and_slide(
    blocks: Ints, series: Floats, skipped: Ints, channels: Ints, offsets: Ints, hop: int
) -> Ints:
    """The counts by dimension and radius. Then the oldest block goes."""
    _, count, _, dimensions = blocks.shape
    counts = np.full((len(channels), dimensions, RADII), UNCOUNTED)
    for row, channel in enumerate(channels):
        own, x = blocks[channel].reshape(count, -1), series[channel]
        total = np.zeros(own.shape[1], np.int64)
        for block in range(1, count):
            counted, earlier = own[block], own[block - 1]
            for i in range(len(total)):
                total[i] += counted[i]
                earlier[i], counted[i] = counted[i], 0
        for k in range(RADII):
            radius = offsets[row] + k
            for m in range(skipped[channel, radius], dimensions):
                counts[row, m, k] = total[radius * dimensions + m]
        for i in range(len(x) - hop):
            x[i] = x[i + hop]
    return counts
