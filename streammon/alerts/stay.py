"""One patient's time on one stream.

A stay has seconds of its own. They begin as the stream's, but also count the breaks between stretches of
signal, and never start again.
"""

from typing import Any

import msgspec

from streammon.alerts.arming import CLINICAL_KINDS
from streammon.alerts.learnt import Learnt

LONGEST_LABEL = 100
MARK_KINDS = (*CLINICAL_KINDS, "atrial_fibrillation", "artefact", "note")
# A shorter lapse, such as a lost packet, leaves no hole in the watch.
_SHORTEST_LAPSE_S = 5.0


class Mark(msgspec.Struct, frozen=True, kw_only=True):
    """An event that the monitor missed, or a note. Its seconds are the stay's."""

    id: str
    kind: str
    onset_s: float
    ended_s: float | None
    by: str
    note: str
    at: str


class Stay(msgspec.Struct, kw_only=True):
    id: str
    stream: str
    label: str = ""
    began_at: float  # Unix time
    ended_at: float | None = None
    settings: dict[str, dict[str, Any]] = {}
    standby_until: float = 0.0  # Unix time
    marks: list[Mark] = []
    learnt: Learnt = Learnt()
    first_s: float | None = None
    last_s: float = 0.0
    last_at: float = 0.0  # the Unix time at which the signal stood at `last_s`
    clock_origin: float | None = None  # the Unix time at the stay's second 0, by the sender's clock
    # For each stretch since the stream's seconds last began: its start in them, and what to add to them.
    offsets: list[tuple[float, float]] = []
    # For "eeg" and "ecg", spans of signal: start, end, and why no alarm watched it, if none did.
    watch: dict[str, list[tuple[float, float, str]]] = {}

    @property
    def offset_s(self) -> float:
        return self.offsets[-1][1] if self.offsets else 0.0

    def seconds_of(self, stream_s: float) -> float:
        begun = [each for each in self.offsets if each[0] <= stream_s] or self.offsets[:1]
        return stream_s + (begun[-1][1] if begun else 0.0)

    def begin_stretch(self, stream_s: float, break_s: float) -> None:
        if self.first_s is None:
            self.first_s = self.last_s = stream_s
        elif not self.offsets or stream_s < self.offsets[-1][0] or not stream_s:
            self.offsets, self.last_s = [], self.last_s + break_s
        else:
            self.last_s += break_s
        self.offsets.append((stream_s, round(self.last_s - stream_s, 3)))

    def note_watch(self, kind: str, start_s: float, end_s: float, lapse: str) -> None:
        spans = self.watch.setdefault(kind, [])
        if not lapse and len(spans) > 1 and not spans[-2][2] and start_s - spans[-2][1] < _SHORTEST_LAPSE_S:
            spans.pop()
        if spans and spans[-1][2] == lapse and start_s - spans[-1][1] < _SHORTEST_LAPSE_S:
            spans[-1] = spans[-1][0], max(end_s, spans[-1][1]), lapse
        else:
            spans.append((max(start_s, spans[-1][1]) if spans else start_s, end_s, lapse))
