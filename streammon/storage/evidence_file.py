"""An excerpt with its alerts as an EDF+ file, and back."""

from collections.abc import Iterator, Sequence

from streammon.alerts.alert import Alert
from streammon.display.signal_buffer import Excerpt, SignalBuffer
from streammon.recordings.edf_writer import edf_bytes, read_back

_START = "stream time "


def encode(stream: str, excerpt: Excerpt, alerts: Sequence[Alert]) -> bytes:
    return edf_bytes(excerpt.samples(), excerpt.layout, excerpt.start_time, stream, _notes(excerpt, alerts))


def decode(content: bytes) -> SignalBuffer:
    samples, layout, notes = read_back(content)
    buffer = SignalBuffer(layout, next(float(text.split()[2]) for text in notes if text.startswith(_START)))
    buffer.append(samples)
    return buffer


def _notes(excerpt: Excerpt, alerts: Sequence[Alert]) -> Iterator[tuple[float, float | None, str]]:
    start_s, length_s = excerpt.start_s, len(excerpt.rows) / excerpt.layout.rate
    yield 0.0, None, f"{_START}{start_s:.3f} s"
    for alert in alerts:
        onset = max(alert.onset_s - start_s, 0.0)
        end = length_s if alert.ended_s is None else min(alert.ended_s - start_s, length_s)
        if onset < end:
            yield onset, end - onset, alert.kind
        if 0 <= alert.raised_s - start_s <= length_s:
            yield alert.raised_s - start_s, None, f"{alert.kind} raised: {alert.summary}"
