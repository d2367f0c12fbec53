"""The pair counts of windows that slide, from those of the windows before.

A pair belongs to the block in which it starts, and leaves with it. It is counted with the hop in which it
ends, as far up the radii as was then expected. A window that needs more has the rest added, hop by hop.
"""

from concurrent.futures import Executor
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats, Ints, Mask, brief_kernel, inner_kernel, kernel
from streammon.measures import pair_counts
from streammon.measures.pair_counts import RADII, UNCOUNTED

# Radii at either end, so that a small change of size does not start the count anew.
_SPARE = 3
# A caller with cores to spare sets this, and the channels are counted side by side. No count depends on it.
COUNTERS: ContextVar[Executor | None] = ContextVar("counters", default=None)


class _Tables(NamedTuple):
    """Each has a row for each channel."""

    series: Floats  # the last window
    known: Ints  # how much of that is counted
    blocks: Ints  # see `pair_counts.count_channels`
    first_bins: Ints
    skipped: Ints  # by hop, the newest first, and radius: the lowest dimensions, which are not counted
    expected: Ints  # the ceilings for the next hop


class SlidingCounts:
    """Gives every count that `count_pairs` gives, whatever windows it is shown, and a few more."""

    def __init__(
        self, channels: int, length: int, max_dimension: int, delay: int, theiler: int, hop: int
    ) -> None:
        hop = hop if hop >= pair_counts.shortest_hop(max_dimension, delay) else length  # so nothing is kept
        hops, radii = -(-length // hop), RADII + 2 * _SPARE
        self._hop, self._lags = hop, (delay, theiler, hop)
        shapes = (), (hops + 1, radii, max_dimension), (), (hops, radii), (max_dimension,)
        self._tables = _Tables(
            np.zeros((channels, length)), *(np.zeros((channels, *shape), np.int64) for shape in shapes)
        )

    def __call__(self, windows: Floats, channels: Ints, first_bins: Ints, ceilings: Ints) -> Ints:
        """Each argument, and the result, has a row for each of `channels`."""
        self._count(windows, channels, first_bins, ceilings)
        counts, tables = np.empty((len(channels), ceilings.shape[1], RADII), np.int64), self._tables
        _add_blocks(counts, tables.blocks, tables.skipped, tables.first_bins, channels, first_bins)
        return counts

    def expect(self, channels: Ints, ceilings: Ints) -> None:
        """Count the next hop's pairs so far. A wrong guess only wastes work."""
        self._tables.expected[channels] = ceilings

    def can_slide_to(self, windows: Floats, channels: Ints, first_bins: Ints) -> Mask:
        can, tables = np.empty(len(channels), np.bool_), self._tables
        _mark_sliding(
            can, tables.series, tables.known, tables.first_bins, self._hop, windows, channels, first_bins
        )
        return can

    def _count(self, windows: Floats, channels: Ints, first_bins: Ints, ceilings: Ints) -> None:
        series, known, blocks, own_bins, skipped, _ = self._tables
        _prepare(*self._tables, self._hop, windows, channels, first_bins, ceilings)
        most = len(channels) * blocks.shape[1]
        wanted, jobs = np.empty((most, 2, blocks.shape[2]), np.int64), np.empty((most, 3), np.int64)
        count = _list_jobs(
            wanted, jobs, series, known, own_bins, skipped, self._hop, windows, channels, ceilings
        )

        def do(start: int, end: int) -> None:
            pair_counts.count_channels(
                blocks, series, own_bins, self._lags, wanted[start:end], jobs[start:end]
            )

        if counters := COUNTERS.get():
            starts = np.flatnonzero(np.diff(jobs[:count, 0], prepend=-1)).tolist()
            list(counters.map(do, starts, [*starts[1:], count]))
        else:
            do(0, count)
        known[channels] = windows.shape[1]


@inner_kernel
def _begins_with(window: Floats, start: Floats) -> bool:
    differences = 0
    for i in range(min(len(start), len(window))):
        differences += window[i] != start[i]
    return 0 < len(start) <= len(window) and differences == 0


@inner_kernel
def _skipped_at(radius_bin: int, ceilings: Ints) -> int:
    count = 0
    for m in range(len(ceilings)):
        count += ceilings[m] < radius_bin
    return count


@brief_kernel
def _mark_sliding(
    can: Mask,
    series: Floats,
    known: Ints,
    own_bins: Ints,
    hop: int,
    windows: Floats,
    channels: Ints,
    first_bins: Ints,
) -> None:
    for row, channel in enumerate(channels):
        gone = hop if known[channel] == series.shape[1] else 0
        in_range = 0 <= first_bins[row] - own_bins[channel] <= 2 * _SPARE
        can[row] = in_range and _begins_with(windows[row], series[channel, gone : known[channel]])


@kernel
def _prepare(
    series: Floats,
    known: Ints,
    blocks: Ints,
    own_bins: Ints,
    skipped: Ints,
    expected: Ints,
    hop: int,
    windows: Floats,
    channels: Ints,
    first_bins: Ints,
    ceilings: Ints,
) -> None:
    """Keep the counts that hold for `windows`: all of them, those after the oldest block, or none."""
    length, (_, hops, radii) = series.shape[1], skipped.shape
    for row, channel in enumerate(channels):
        counted, counts = series[channel, : known[channel]], blocks[channel].reshape(hops + 1, -1)
        in_range = 0 <= first_bins[row] - own_bins[channel] <= 2 * _SPARE
        if in_range and _begins_with(windows[row], counted):
            continue
        slides = in_range and len(counted) == length and _begins_with(windows[row], counted[hop:])
        known[channel] = length - hop if slides else 0
        own_bins[channel] = own_bins[channel] if slides else first_bins[row] - _SPARE
        for block in range(1, hops + 1):
            earlier, later = counts[block - 1], counts[block]
            for i in range(len(later)):
                earlier[i], later[i] = later[i] if slides else 0, 0
        for radius in range(radii):
            radius_bin = own_bins[channel] + radius
            new = _skipped_at(radius_bin, ceilings[row])
            new = min(new, _skipped_at(radius_bin, expected[channel])) if slides else new
            for age in range(hops - 1, -1, -1):
                skipped[channel, age, radius] = skipped[channel, age - 1, radius] if slides and age else new


@brief_kernel
def _list_jobs(
    wanted: Ints,
    jobs: Ints,
    series: Floats,
    known: Ints,
    first_bins: Ints,
    skipped: Ints,
    hop: int,
    windows: Floats,
    channels: Ints,
    ceilings: Ints,
) -> int:
    """For `count_channels`: the new samples, now stored, and what each hop lacks under the `ceilings`."""
    length, whole, (_, hops, radii) = windows.shape[1], series.shape[1], skipped.shape
    needed, count = np.empty(radii, np.int64), 0
    for row, channel in enumerate(channels):
        for radius in range(radii):
            needed[radius] = _skipped_at(first_bins[channel] + radius, ceilings[row])
            wanted[count, 0, radius], wanted[count, 1, radius] = (
                skipped[channel, 0, radius],
                ceilings.shape[1],
            )
        jobs[count, 0], jobs[count, 1], jobs[count, 2] = channel, length, length - known[channel]
        count += known[channel] < length
        known[channel] = 0  # if the count fails, nothing of it is used again
        for i in range(length):
            series[channel, i] = windows[row, i]
        for age in range(hops):
            own, lacks = skipped[channel, age], False
            for radius in range(radii):
                lacks |= needed[radius] < own[radius]
                wanted[count, 1, radius], own[radius] = own[radius], min(own[radius], needed[radius])
                wanted[count, 0, radius] = own[radius]
            start, end = max(0, whole - (age + 1) * hop), min(length, whole - age * hop)
            jobs[count, 0], jobs[count, 1], jobs[count, 2] = channel, end, end - start
            count += lacks and start < end
    return count


@brief_kernel
def _add_blocks(
    counts: Ints, blocks: Ints, skipped: Ints, own_bins: Ints, channels: Ints, first_bins: Ints
) -> None:
    """By dimension and radius, where every hop is counted."""
    _, count, _, dimensions = blocks.shape
    for row, channel in enumerate(channels):
        for k in range(RADII):
            radius, first = np.uint64(first_bins[row] - own_bins[channel] + k), 0
            for age in range(count - 1):
                first = max(first, skipped[channel, age, radius])
            for m in range(dimensions):
                total = 0
                for block in range(1, count):
                    total += blocks[channel, block, radius, m]
                counts[row, m, k] = total if m >= first else UNCOUNTED
