"""The latest raw signal of one stretch."""

import math
from collections import deque
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from streammon.core.arrays import Samples
from streammon.core.channels import Layout
from streammon.core.markers import Marker

_VALUES_IN_A_CHUNK = 16_384
_MOST_MARKERS, _COMPARED = 100_000, 32


class Excerpt(NamedTuple):
    """Rows that will not change again, so any thread may read them. Taking it copies nothing."""

    layout: Layout
    start_s: float
    start_time: float | None
    rows: range
    chunks: dict[int, Samples]
    markers: tuple[Marker, ...] = ()  # those that reach into it

    @property
    def nbytes(self) -> int:
        return 4 * len(self.rows) * len(self.layout.names)

    def samples(self, order: Literal["C", "F"] = "C") -> Samples:
        """NaN where nothing came. Order "F" is quicker for work on one channel at a time."""
        samples = np.full((len(self.rows), len(self.layout.names)), np.nan, np.float32, order)
        for start, chunk in self.chunks.items():
            first, end = max(start, self.rows.start), min(start + len(chunk), self.rows.stop)
            samples[first - self.rows.start : end - self.rows.start] = chunk[first - start : end - start]
        return samples


class SignalBuffer:
    """Rows are counted from `origin_s`. A gap takes no memory."""

    def __init__(self, layout: Layout, origin_s: float) -> None:
        self.layout = layout
        self.origin_s = origin_s
        self.clock_origin: float | None = None
        self.first = self.end = 0
        self.markers: deque[Marker] = deque(maxlen=_MOST_MARKERS)
        self.new_markers: dict[tuple[float, str], Marker] = {}  # until the look-back takes them
        self._chunk_rows = max(1, min(_VALUES_IN_A_CHUNK // len(layout.names), round(10 * layout.rate)))
        self._chunks: dict[int, Samples] = {}  # by first row, in order

    def row_at(self, time_s: float) -> int:
        return math.ceil((time_s - self.origin_s) * self.layout.rate - 1e-6)

    def time_of(self, row: int) -> float:
        return self.origin_s + row / self.layout.rate

    def append(self, samples: Samples) -> None:
        while len(samples):
            offset = self.end % self._chunk_rows
            if (chunk := self._chunks.get(self.end - offset)) is None:
                shape = (self._chunk_rows, samples.shape[1])
                chunk = self._chunks[self.end - offset] = np.full(shape, np.nan, np.float32)
            piece, samples = samples[: self._chunk_rows - offset], samples[self._chunk_rows - offset :]
            chunk[offset : offset + len(piece)] = piece
            self.end += len(piece)

    def mark(self, marker: Marker) -> None:
        """One that repeats a recent one is that one, and so is a code that goes on from the last frame."""
        near_s, end_s = 0.5 / self.layout.rate, marker.onset_s + marker.duration_s
        for back, known in enumerate(islice(reversed(self.markers), _COMPARED), start=1):
            known_end_s = known.onset_s + known.duration_s
            if known.label == marker.label and known.onset_s - near_s < marker.onset_s < known_end_s + near_s:
                length_s = round(max(end_s, known_end_s) - known.onset_s, 6)
                self.markers[-back] = marker = known._replace(duration_s=length_s)
                break
        else:
            self.markers.append(marker)
        self.new_markers[marker.onset_s, marker.label] = marker

    def skip(self, rows: int) -> None:
        self.end += rows
        if not self._chunks:
            self.first = self.end

    def forget_before(self, row: int) -> None:
        self.first = max(self.first, row)
        while self.markers and self.markers[0].onset_s + self.markers[0].duration_s < self.time_of(
            self.first
        ):
            self.markers.popleft()
        while self._chunks and (start := next(iter(self._chunks))) + self._chunk_rows <= row:
            del self._chunks[start]

    def excerpt(self, first: int, end: int) -> Excerpt | None:
        """Of what the buffer still holds; None if that is nothing."""
        rows = range(max(first, self.first), min(end, self.end))
        lowest = rows.start - self._chunk_rows
        chunks = {start: chunk for start, chunk in self._chunks.items() if lowest < start < rows.stop}
        if not (rows and chunks):
            return None
        start_s = self.time_of(rows.start)
        start_time = None if self.clock_origin is None else self.clock_origin + start_s
        from_s, to_s = (self.time_of(row) - 0.5 / self.layout.rate for row in (rows.start, rows.stop))
        markers = tuple(m for m in self.markers if m.onset_s < to_s and m.onset_s + m.duration_s >= from_s)
        return Excerpt(self.layout, start_s, start_time, rows, chunks, markers)
