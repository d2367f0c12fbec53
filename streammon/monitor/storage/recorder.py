"""Decides which of a stream's signal is saved: that around each alert, and segments if asked."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from streammon.alerts.alert import Alert
from streammon.config.monitor_settings import RecordingSettings
from streammon.core.channels import Layout
from streammon.pipeline.display.signal_buffer import Excerpt, SignalBuffer
from streammon.recordings.edf_writer import record_shape
from streammon.transport.ordering import Block, Gap, Marked

# An onset lies this far before its alert at most, as a rule.
_LONGEST_DELAY_S = 120
_LONGEST_EVENT_S = 600
# A file is written again this often as it grows, which is the most that a crash can cost.
_REWRITE_S = {"high": 5, "medium": 5, "low": 30}
_MOST_BYTES = 64 * 2**20
_ALERTS_REMEMBERED = 200


@dataclass
class Clip:
    """One file. It is written as soon as its alert is raised, and again as it grows."""

    stream: str
    stay: str
    alert: Alert | None  # None for a continuous segment
    first: int
    end: int
    due: int  # the row at which it is next written
    start_time: float | None = None  # fixed at the first write, since the sender's clock may change
    path: Path | None = None  # chosen at the first write
    unwritten: deque[tuple[Excerpt, Sequence[Alert]]] = field(default_factory=lambda: deque(maxlen=1))


Save = Callable[[Clip, Excerpt, Sequence[Alert]], None]


def buffer_bytes(layout: Layout, settings: RecordingSettings) -> int:
    """What the buffer holds between alerts."""
    seconds = max(settings.before_s + _LONGEST_DELAY_S, settings.segment_s)
    return min(round(4 * seconds * layout.rate * len(layout.names)), _MOST_BYTES)


class Recorder:
    def __init__(
        self, stream: str, stay: str, buffer: SignalBuffer, settings: RecordingSettings, save: Save
    ) -> None:
        self.buffer = buffer
        self._stream, self._stay, self._settings, self._save = stream, stay, settings, save
        row_bytes, rate = 4 * len(buffer.layout.names), buffer.layout.rate
        self._kept_rows = max(1, buffer_bytes(buffer.layout, settings) // row_bytes)
        self._most_rows = 2 * _MOST_BYTES // row_bytes
        record_rows = record_shape(buffer.layout)[0]
        self._segment_rows = record_rows * max(
            1, int(min(settings.segment_s * rate, self._kept_rows)) // record_rows
        )
        self._clips: dict[str, Clip] = {}  # by alert id; "" is the segment
        self.alerts: dict[str, Alert] = {}  # the latest of this stretch

    def follow(self, events: Iterable[object]) -> None:
        buffer = self.buffer
        for event in events:
            if isinstance(event, Gap):
                buffer.skip(event.rows)
                self._write_due()
            elif isinstance(event, Marked):
                for marker in event.in_seconds(buffer.time_of(buffer.end), buffer.layout.rate):
                    buffer.mark(marker)
            elif isinstance(event, Block):
                self._open_segment(buffer.end)
                buffer.append(event.samples)
                if self._clips:
                    self._write_due(signal_goes_on=True)
        buffer.forget_before(
            min([buffer.end - self._kept_rows, *(clip.first for clip in self._clips.values())])
        )

    def note(self, alerts: Iterable[Alert]) -> None:
        buffer, settings = self.buffer, self._settings
        for alert in alerts:
            is_new = alert.id not in self.alerts
            self.alerts[alert.id] = alert
            if is_new and alert.ended_s is None:
                first = max(buffer.first, buffer.row_at(alert.onset_s - settings.before_s))
                end = min(buffer.row_at(alert.raised_s + _LONGEST_EVENT_S), first + self._most_rows)
                clip = Clip(self._stream, self._stay, alert, first, end, self._next_due(alert))
                self._clips[alert.id] = clip
                self._write(clip)
            elif alert.ended_s is None and alert.id in self._clips:
                clip = self._clips[alert.id]
                clip.alert, clip.due = alert, min(clip.due, self._next_due(alert))
            elif alert.ended_s is not None and alert.id in self._clips:
                clip = self._clips[alert.id]
                clip.end = min(clip.end, buffer.row_at(alert.ended_s + settings.after_s))
                self._write(clip)
        for old in [alert for alert in self.alerts.values() if alert.ended_s][:-_ALERTS_REMEMBERED]:
            del self.alerts[old.id]

    def flush(self) -> None:
        """Write what there is, for when no more may come."""
        for clip in self._clips.values():
            self._write(clip)

    def _next_due(self, alert: Alert) -> int:
        return self.buffer.end + max(1, round(_REWRITE_S[alert.priority] * self.buffer.layout.rate))

    def _open_segment(self, first: int) -> None:
        if self._settings.continuous and "" not in self._clips:
            end = first + self._segment_rows
            self._clips[""] = Clip(self._stream, self._stay, None, first, end, end)

    def _write_due(self, signal_goes_on: bool = False) -> None:
        now = self.buffer.end
        while due := [(key, clip) for key, clip in self._clips.items() if min(clip.due, clip.end) <= now]:
            for key, clip in due:
                self._write(clip)
                clip.due = self._next_due(clip.alert) if clip.alert else clip.end
                if clip.end <= now:
                    del self._clips[key]
                if clip.alert is None and signal_goes_on and clip.end < now:
                    self._open_segment(clip.end)

    def _write(self, clip: Clip) -> None:
        if excerpt := self.buffer.excerpt(clip.first, clip.end):
            clip.start_time = clip.start_time or excerpt.start_time
            self._save(clip, excerpt._replace(start_time=clip.start_time), list(self.alerts.values()))
