"""An excerpt with its alerts as an EDF+ file, and back."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from streammon.alerts.alert import Alert
from streammon.alerts.stay import Mark
from streammon.pipeline.display.signal_buffer import Excerpt, SignalBuffer
from streammon.recordings.edf_writer import edf_bytes, read_back

_START = "stream time "


def encode(
    stream: str, stay: str, excerpt: Excerpt, alerts: Sequence[Alert], marks: Iterable[Mark] = ()
) -> bytes:
    notes = [*_notes(excerpt, alerts), *_marked(excerpt, marks)]
    return edf_bytes(excerpt.samples("F"), excerpt.layout, excerpt.start_time, stream, notes, stay)


def stay_of(path: Path) -> str:
    """It stands in the place of the patient's code. Empty if there is none."""
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        code = file.read(88)[8:].decode("latin-1").partition(" ")[0]
        return "" if code == "X" else code
    return ""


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


def _marked(excerpt: Excerpt, marks: Iterable[Mark]) -> Iterator[tuple[float, float | None, str]]:
    length_s = len(excerpt.rows) / excerpt.layout.rate
    for mark in marks:
        onset, end = mark.onset_s - excerpt.start_s, (mark.ended_s or mark.onset_s) - excerpt.start_s
        if end >= 0 and onset <= length_s:
            text = f"marked {mark.kind}" + (f": {mark.note}" if mark.note else "")
            yield max(onset, 0.0), (min(end, length_s) - max(onset, 0.0)) or None, text
