"""Reading a stay: from the monitor's memory as far as that reaches, and else from the look-back store."""

import math
from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Samples
from streammon.core.channels import Layout
from streammon.core.markers import Marker
from streammon.monitor.storage import look_back_format as formats
from streammon.monitor.storage.look_back import LookBack
from streammon.monitor.storage.look_back_writer import KeptBeat, LookBackWriter
from streammon.pipeline.display.signal_buffer import SignalBuffer
from streammon.pipeline.display.trends import History, Trend
from streammon.pipeline.window_plan import make_plan
from streammon.recordings.recording import Recording

_REACHING_S = 60.0


class SignalPart(NamedTuple):
    layout: Layout
    start_s: float
    end_s: float
    samples: Callable[[], Samples]


class MarkerRequest:
    def __init__(
        self, stay: str, from_s: float, to_s: float, live: LookBackWriter | None, store: LookBack | None
    ) -> None:
        self._stay, self._period, self._store = stay, (from_s, to_s), store
        self._held = live.markers() if live else []

    def markers(self, reaching: bool = False) -> list[Marker]:
        """Those that begin in the period, in order; with `reaching`, also recent ones that last into it."""
        (from_s, to_s), store = self._period, self._store
        stored = store.markers(self._stay, from_s - _REACHING_S * reaching, to_s) if store else []
        longest = {(each.onset_s, each.label): each for each in sorted([*stored, *self._held])}
        return [
            m for m in longest.values() if from_s <= m.onset_s + m.duration_s * reaching and m.onset_s <= to_s
        ]


class SignalRequest:
    """Making one is quick, and is done on the event loop. Its methods do the work, on any thread."""

    def __init__(
        self,
        stay: str,
        from_s: float,
        to_s: float,
        live: LookBackWriter | None,
        store: LookBack | None,
        file: Recording | None,
    ) -> None:
        self._stay, self._from_s, self._to_s, self._store = stay, from_s, to_s, store
        self._parts, self._beats, self._origin_s = list[SignalPart](), list[KeptBeat](), 0.0
        self._stored_until_s, self._markers = to_s, MarkerRequest(stay, from_s, to_s, live, store)
        if live is not None:
            buffer, offset_s, self._beats = live.buffer, live.offset_s, list(live.beats)
            self._origin_s = buffer.origin_s + offset_s
            first = max(buffer.row_at(from_s - offset_s), live.first_row)
            if excerpt := buffer.excerpt(first, buffer.row_at(to_s - offset_s)):
                start_s = excerpt.start_s + offset_s
                end_s = start_s + len(excerpt.rows) / excerpt.layout.rate
                self._parts = [SignalPart(excerpt.layout, start_s, end_s, excerpt.samples)]
                # After a restart, the first seconds in memory may be a gap that the store can fill.
                self._stored_until_s = to_s if buffer.origin_s or live.first_row else start_s
        if file is not None:
            first, end = (
                min(max(math.ceil(each * file.layout.rate), 0), file.length) for each in (from_s, to_s)
            )
            part = SignalPart(
                file.layout, first / file.layout.rate, end / file.layout.rate, lambda: file.read(first, end)
            )
            self._parts = [part] if first < end else []

    def longest_s(self, values: int) -> float:
        """The time that so many values hold, of the widest signal of the stay."""
        layouts = [part.layout for part in self._parts]
        layouts += [each.layout for each in self._store.stretches(self._stay).values()] if self._store else []
        return values / max((each.rate * len(each.names) for each in layouts), default=1)

    def parts(self) -> list[SignalPart]:
        """Later ones may overlap earlier ones."""
        if self._store is None or self._stored_until_s <= self._from_s:
            return self._parts
        return [
            SignalPart(
                layout, piece.start_s, piece.end_s, partial(self._store.samples, piece, len(layout.names))
            )
            for stretch, pieces in self._store.pieces(
                self._stay, "signal", self._from_s, self._stored_until_s
            )
            for layout in [stretch.layout]
            for piece in pieces
        ] + self._parts

    def buffer(self, layout: Layout | None = None) -> SignalBuffer | None:
        """In the stay's seconds. If the channels changed in this time, of those that it holds most of."""
        if not (parts := [part for part in self.parts() if layout in (None, part.layout)]):
            return None
        seconds: Counter[Layout] = Counter()
        for part in parts:
            seconds[part.layout] += round(
                1000 * (min(part.end_s, self._to_s) - max(part.start_s, self._from_s))
            )
        layout = seconds.most_common(1)[0][0]
        parts, rate = [part for part in parts if part.layout == layout], layout.rate
        # Whole steps of decimation from one origin, so that pages which are filtered apart join up.
        step_s = make_plan(rate, decimate=True).factor / rate
        start_s = max(self._from_s, min(part.start_s for part in parts))
        origin_s = self._origin_s + math.floor((start_s - self._origin_s) / step_s + 1e-6) * step_s
        # An earlier stretch's samples lie between those of the present one.
        origin_s += math.remainder(parts[0].start_s - origin_s, 1 / rate)
        buffer = SignalBuffer(layout, origin_s)
        first, end = buffer.row_at(start_s), buffer.row_at(min(self._to_s, max(part.end_s for part in parts)))
        samples = np.full((max(end - first, 0), len(layout.names)), np.nan, np.float32)
        for part in parts:
            own, at = part.samples(), round((part.start_s - origin_s) * rate) - first
            own = own[max(-at, 0) : max(len(samples) - at, 0)]
            np.copyto(samples[max(at, 0) :][: len(own)], own, where=np.isfinite(own))
        buffer.skip(first)
        buffer.append(samples)
        buffer.markers = deque(self._markers.markers(reaching=True))
        return buffer

    def beats(self) -> list[KeptBeat]:
        beats = dict(self._beats)
        if self._store is not None and not (beats and min(beats) <= self._from_s):
            for _, pieces in self._store.pieces(self._stay, "beats", self._from_s, self._to_s):
                beats |= {time_s: kind for piece in pieces for time_s, kind in self._store.beats(piece)}
        return sorted(beat for beat in beats.items() if self._from_s <= beat[0] <= self._to_s)


class TrendRequest:
    def __init__(
        self,
        stay: str,
        from_s: float,
        to_s: float,
        live: LookBackWriter | None,
        store: LookBack | None,
        step_s: float,
        further: tuple[str, ...],
    ) -> None:
        self.from_s, self.to_s, self._stay, self._store, self._further = from_s, to_s, stay, store, further
        (_, finest), (steps, rows), (most_steps, _) = History.SHAPES
        self.row_s = step_s * (steps if to_s - from_s <= steps * rows * step_s + 1 else most_steps)
        self._live: list[tuple[Layout, Trend]] = []
        if live is not None:
            fine, *coarse = live.history.resolutions
            if to_s - from_s <= finest * step_s + 1 and fine.holds(from_s):
                self.row_s, self._store = fine.row_s, None
            resolution = next((each for each in (fine, *coarse) if each.row_s == self.row_s), None)
            self._live = [(live.buffer.layout, resolution.between(from_s, to_s))] if resolution else []

    def trends(self) -> list[tuple[Layout, Trend]]:
        """Later ones may overlap earlier ones."""
        stored = (
            self._store.pieces(self._stay, f"trend {self.row_s:g}", self.from_s, self.to_s)
            if self._store
            else ()
        )
        found = [
            (
                stretch.layout,
                formats.trend_of(
                    stretch, np.array([p.end_s for p in pieces]), [p.data for p in pieces], self._further
                ),
            )
            for stretch, pieces in stored
        ]
        return [each for each in found + self._live if len(each[1].times_s)]
