"""One patient's time on one stream.

A stay has seconds of its own. They begin as the stream's, but also count the breaks between stretches of
signal, and never start again.
"""

from typing import Any

import msgspec

from streammon.alerts.arming import CLINICAL_KINDS
from streammon.alerts.learnt import Learnt
from streammon.alerts.regime import Regime, Segment

LONGEST_LABEL, _MOST_SEGMENTS = 100, 3000
MARK_KINDS = (*CLINICAL_KINDS, "atrial_fibrillation", "artefact", "note")
# A shorter lapse, such as a lost packet, leaves no hole in the watch.
_SHORTEST_LAPSE_S = 5.0
# A sender whose clock makes a break this much longer than the monitor's did has had its clock set.
_MOST_CLOCK_DIFFERENCE_S = 86_400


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
    standby_until: float = 0.0  # Unix time; 0 for none
    left_empty: bool = False  # its bed was retired, and awaits nobody
    marks: list[Mark] = []
    learnt: Learnt = Learnt()
    awaited_s: float | None = None  # from its beginning until its first signal came
    first_s: float | None = None
    last_s: float = 0.0
    cut_s: float | None = None  # up to here, its signal was deleted early for want of room
    last_at: float = 0.0  # the Unix time at which the signal stood at `last_s`
    clock_origin: float | None = None  # the Unix time at the stay's second 0, by the sender's clock; set once
    # For each stretch since the stream's seconds last began: its start in them, and what to add to them.
    offsets: list[tuple[float, float]] = []
    # For "eeg" and "ecg", spans of signal: start, end, and why no alarm watched it, if none did.
    watch: dict[str, list[tuple[float, float, str]]] = {}
    segments: list[Segment] = []  # the latest
    regimes: dict[int, Regime] = {}  # theirs, and those with a name
    highest_regime: int = 0

    @property
    def offset_s(self) -> float:
        return self.offsets[-1][1] if self.offsets else 0.0

    def seconds_of(self, stream_s: float) -> float:
        begun = [each for each in self.offsets if each[0] <= stream_s] or self.offsets[:1]
        return stream_s + (begun[-1][1] if begun else 0.0)

    def begin_stretch(self, stream_s: float, clock_origin: float | None, now: float) -> None:
        """After a break. `clock_origin` is the Unix time at the stream's second 0, by the sender's clock."""
        if self.first_s is None:
            self.first_s = self.last_s = stream_s
        if not self.offsets or stream_s < self.offsets[-1][0] or not stream_s:
            self.offsets = []
        self.add_break(stream_s, self._break_s(stream_s, clock_origin, now))

    def add_break(self, stream_s: float, seconds: float) -> None:
        self.last_s += seconds
        self.offsets.append((stream_s, round(self.last_s - stream_s, 3)))

    def note_progress(self, stream_s: float, clock_origin: float | None, now: float) -> None:
        self.last_s, self.last_at = max(self.last_s, stream_s + self.offset_s), now
        if self.clock_origin is None and clock_origin is not None:
            self.clock_origin = clock_origin - self.offset_s

    def catch_up(self, last_s: float, now: float) -> None:
        """After a crash: the signal had come this far, and was watched as it had been before."""
        if (more_s := last_s - self.last_s) > 0:
            for spans in filter(None, self.watch.values()):
                spans[-1] = spans[-1][0], max(spans[-1][1], round(last_s, 1)), spans[-1][2]
            self.last_s, self.last_at = last_s, self.last_at and min(self.last_at + more_s, now)

    def note_watch(self, kind: str, start_s: float, end_s: float, lapse: str) -> bool:
        """What is noted of a time already stands. Return whether a new span began."""
        spans = self.watch.setdefault(kind, [])
        start_s, end_s = max(round(start_s, 1), spans[-1][1] if spans else 0.0), round(end_s, 1)
        if end_s <= start_s:
            return False
        if not lapse and len(spans) > 1 and not spans[-2][2] and start_s - spans[-2][1] < _SHORTEST_LAPSE_S:
            spans.pop()
        if spans and spans[-1][2] == lapse and start_s - spans[-1][1] < _SHORTEST_LAPSE_S:
            spans[-1] = spans[-1][0], end_s, lapse
            return False
        spans.append((start_s, end_s, lapse))
        return True

    def note_segment(self, segment: Segment, time_s: float) -> bool:
        """The one that the analysis is in at `time_s`, in the stream's seconds. Return whether it is news."""
        if self.segments and self.segments[-1].regime == segment.regime:
            return False
        start_s, decided_s = (
            round(self.seconds_of(each), 3) for each in (segment.start_s, segment.decided_s)
        )
        if self.segments and start_s <= self.segments[-1].start_s:  # the checkpoint knew less than the log
            start_s = decided_s = max(round(self.seconds_of(time_s), 3), self.segments[-1].start_s)
        self.segments.append(Segment(start_s, segment.regime, decided_s))
        self.highest_regime = max(self.highest_regime, segment.regime)
        self.note_regime(segment.regime)
        if len(self.segments) > _MOST_SEGMENTS:
            oldest = self.segments.pop(0).regime
            if not self.regimes[oldest].name and all(each.regime != oldest for each in self.segments):
                del self.regimes[oldest]
        return True

    def note_regime(self, number: int, **changes: Any) -> None:
        self.regimes[number] = msgspec.structs.replace(
            self.regimes.get(number) or Regime(regime=number), **changes
        )

    def _break_s(self, stream_s: float, clock_origin: float | None, now: float) -> float:
        """By the sender's clock where that is believable, so that the new signal shows at its true time."""
        by_the_monitor = max(now - self.last_at, 0.0) if self.last_at else 0.0
        if clock_origin is None or self.clock_origin is None:
            return by_the_monitor
        by_the_sender = clock_origin + stream_s - self.clock_origin - self.last_s
        is_believable = -1 <= by_the_sender <= by_the_monitor + _MOST_CLOCK_DIFFERENCE_S
        return max(by_the_sender, 0.0) if is_believable else by_the_monitor
