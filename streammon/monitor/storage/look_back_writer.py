"""Hands one stretch's new signal, beats, markers, trends and tests to the look-back, every few seconds."""

import math
import secrets
from collections import deque
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import msgspec

from streammon.core.markers import Marker
from streammon.detectors.signals.alarm import Heartbeat
from streammon.monitor.storage import look_back_format as formats
from streammon.monitor.storage import signal_codec
from streammon.monitor.storage.look_back import LONGEST_PIECE_S, LookBack, Write
from streammon.monitor.storage.look_back_format import Piece, Stretch
from streammon.pipeline.display.signal_buffer import SignalBuffer
from streammon.pipeline.display.trends import History, cell_names

# The most that a crash can cost.
_EVERY_S = 5.0
_BEATS_HELD = 1000

KeptBeat = tuple[float, str]  # the stay's second, and the type


class LookBackWriter:
    def __init__(
        self,
        store: LookBack | None,
        stay: str,
        offset_s: float,
        buffer: SignalBuffer,
        history: History,
        keeps_signal: bool,
    ) -> None:
        self.stay, self.offset_s, self.buffer, self.history = stay, offset_s, buffer, history
        self.first_row = 0  # from which `offset_s` holds
        self.beats: deque[KeptBeat] = deque(maxlen=_BEATS_HELD)
        self._store, self._keeps_signal, self._id, layout = (
            store,
            keeps_signal,
            secrets.token_hex(6),
            buffer.layout,
        )
        self._stretch = Stretch(
            layout.rate, layout.names, layout.kinds, layout.units, cell_names(history.further)
        )
        self._written, self._unwritten_beats, self._count = buffer.end, 0, 0
        self._trends_s = buffer.time_of(buffer.end) + offset_s

    def skip_break(self, offset_s: float) -> None:
        """The next rows follow on in the buffer, but come after a break in the stay."""
        self.flush()
        self.offset_s, self.first_row = offset_s, self.buffer.end

    def follow(self, beats: Iterable[Heartbeat]) -> None:
        for time_s, kind in dict.fromkeys((beat.time_s, beat.type) for beat in beats):
            self.beats.append((round(time_s + self.offset_s, 3), kind))
            self._unwritten_beats += 1
        if self.buffer.end - self._written >= _EVERY_S * self.buffer.layout.rate:
            self.flush()

    def add_test(self, test: dict[str, Any]) -> None:
        """At once, since a test may end after the last signal."""
        piece = Piece("tests", self._apart(test["time_s"]), test["time_s"], msgspec.json.encode(test))
        if self._store is not None:
            self._store.save(lambda: (self.stay, self._id, self._stretch, [piece]), len(piece.data))

    def markers(self) -> list[Marker]:
        """Those in memory since the last break, in the stay's seconds."""
        since_s = self.buffer.time_of(self.first_row) if self.first_row else -math.inf
        held = (each for each in self.buffer.markers if each.onset_s >= since_s - 1e-6)
        return self._in_stay_seconds([*held, *self.buffer.new_markers.values()])

    def _in_stay_seconds(self, markers: Iterable[Marker]) -> list[Marker]:
        return [each._replace(onset_s=round(each.onset_s + self.offset_s, 6)) for each in markers]

    def _write_markers(self) -> None:
        markers, pieces = sorted(self._in_stay_seconds(self.buffer.new_markers.values())), []
        self.buffer.new_markers.clear()
        for _, group in groupby(markers, lambda each: each.onset_s // LONGEST_PIECE_S):
            own = list(group)
            pieces.append(
                Piece(
                    "markers", self._apart(own[0].onset_s), own[-1].onset_s + 0.001, msgspec.json.encode(own)
                )
            )
        if pieces and self._store is not None:
            self._store.save(
                lambda: (self.stay, self._id, self._stretch, pieces), sum(len(each.data) for each in pieces)
            )

    def _apart(self, start_s: float) -> float:
        """Pieces of one kind and start would replace each other."""
        self._count = self._count % 1000 + 1
        return start_s - self._count * 1e-6

    def flush(self) -> None:
        buffer, offset_s = self.buffer, self.offset_s
        self._write_markers()
        if self._store is None or buffer.end == self._written:
            return
        rows = math.ceil(LONGEST_PIECE_S * buffer.layout.rate)
        starts = range(max(self._written, buffer.first), buffer.end, rows) if self._keeps_signal else ()
        excerpts = [excerpt for first in starts if (excerpt := buffer.excerpt(first, first + rows))]
        end_s = buffer.time_of(buffer.end) + offset_s
        trends = [(each.row_s, each.between(self._trends_s, end_s)) for each in self.history.stored]
        beats = list(self.beats)[-self._unwritten_beats :] if self._unwritten_beats else []
        self._written, self._trends_s, self._unwritten_beats = buffer.end, end_s, 0

        def prepare() -> Write:
            pieces = (
                [Piece("beats", beats[0][0], beats[-1][0] + 0.001, msgspec.json.encode(beats))]
                if beats
                else []
            )
            for each in excerpts:
                start_s = each.start_s + offset_s
                pieces.append(
                    Piece(
                        "signal",
                        start_s,
                        start_s + len(each.rows) / each.layout.rate,
                        signal_codec.encode(each.samples("F")),
                    )
                )
            for row_s, trend in trends:
                pieces += [
                    Piece(f"trend {row_s:g}", time_s - row_s, time_s, formats.row_bytes(trend, row))
                    for row, time_s in enumerate(trend.times_s.tolist())
                ]
            return self.stay, self._id, self._stretch, pieces

        self._store.save(prepare, 1 + sum(each.nbytes for each in excerpts))
