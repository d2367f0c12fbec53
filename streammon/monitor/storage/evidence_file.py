"""An excerpt with its alerts as an EDF+ file, and back."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import edfio
import numpy as np

from streammon.alerts.alert import Alert
from streammon.alerts.stay import Mark
from streammon.core.arrays import Samples
from streammon.core.channels import Layout
from streammon.core.text import printable
from streammon.pipeline.display.signal_buffer import Excerpt, SignalBuffer
from streammon.recordings.edf_writer import GAP, GAP_ON, edf_bytes, read_back

_START, _TRIGGER = "stream time ", "Trigger"
_CODE, _HIGHEST_CODE = re.compile("[1-9][0-9]{0,4}"), 2**16 - 1


def encode(
    stream: str,
    stay: str,
    excerpt: Excerpt,
    alerts: Sequence[Alert],
    marks: Iterable[Mark] = (),
    remarks: Mapping[str, Sequence[str]] | None = None,
) -> bytes:
    """`remarks` are people's notes, by the alert's id."""
    notes = [*_notes(excerpt, alerts, remarks or {}), *_marked(excerpt, marks), *_markers(excerpt)]
    return edf_bytes(*_with_trigger_channel(excerpt), excerpt.start_time, stream, notes, stay)


def with_remarks(content: bytes, alert: Alert, remarks: Sequence[str]) -> bytes:
    """An alert's own file was written before anyone had judged it."""
    if not alert.verdict and not remarks:
        return content
    edf = edfio.read_edf(content)
    start_s = _start_s(each.text for each in edf.annotations)
    onset = min(max(alert.onset_s - start_s, 0.0), edf.duration)
    notes = [
        each._replace(text=_name(alert))
        if each.text == alert.kind and abs(each.onset - onset) < 0.01
        else each
        for each in edf.annotations
    ]
    notes += [edfio.EdfAnnotation(round(onset, 6), None, printable(text)) for text in _said(alert, remarks)]
    edf.set_annotations(notes)
    return edf.to_bytes()


def stay_of(path: Path) -> str:
    """It stands in the place of the patient's code. Empty if there is none."""
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        code = file.read(88)[8:].decode("latin-1").partition(" ")[0]
        return "" if code == "X" else code
    return ""


def decode(content: bytes) -> SignalBuffer:
    samples, layout, notes = read_back(content)
    if layout.names[1:][-1:] == (_TRIGGER,):
        samples, layout = (
            samples[:, :-1],
            Layout(layout.rate, layout.names[:-1], layout.kinds[:-1], layout.units[:-1]),
        )
    buffer = SignalBuffer(layout, _start_s(notes))
    buffer.append(samples)
    return buffer


def _start_s(notes: Iterable[str]) -> float:
    return next(float(text.split()[2]) for text in notes if text.startswith(_START))


def _name(alert: Alert) -> str:
    """Without its kind if it was false, or a reader that looks for "seizure" would count it."""
    return "false alarm" if alert.verdict == "false" else alert.kind


def _said(alert: Alert, remarks: Sequence[str]) -> list[str]:
    return [f"judged {alert.verdict}"] * bool(alert.verdict) + [f"note: {each}" for each in remarks]


def _markers(excerpt: Excerpt) -> Iterator[tuple[float, float | None, str]]:
    length_s = len(excerpt.rows) / excerpt.layout.rate
    for onset_s, duration_s, label in excerpt.markers:
        onset, end = (
            min(max(each - excerpt.start_s, 0.0), length_s) for each in (onset_s, onset_s + duration_s)
        )
        # A label must not pass for one of the file's own notes.
        yield (
            onset,
            end - onset or None,
            f"marker {label}" if label.startswith((_START, GAP, GAP_ON)) else label,
        )


def _with_trigger_channel(excerpt: Excerpt) -> tuple[Samples, Layout]:
    """Labels that are codes go on a channel too, where `mne.find_events` looks for them."""
    samples, layout = excerpt.samples("F"), excerpt.layout
    coded = [
        each for each in excerpt.markers if _CODE.fullmatch(each.label) and int(each.label) <= _HIGHEST_CODE
    ]
    if not coded:
        return samples, layout
    codes = np.zeros(len(samples), np.float32)
    for onset_s, duration_s, label in sorted(coded):
        first = round((onset_s - excerpt.start_s) * layout.rate)
        codes[max(first, 0) : max(first + max(round(duration_s * layout.rate), 1), 0)] = int(label)
    wider = Layout(layout.rate, (*layout.names, _TRIGGER), (*layout.kinds, "other"), (*layout.units, ""))
    return np.vstack([samples.T, codes]).T, wider


def _notes(
    excerpt: Excerpt, alerts: Sequence[Alert], remarks: Mapping[str, Sequence[str]]
) -> Iterator[tuple[float, float | None, str]]:
    start_s, length_s = excerpt.start_s, len(excerpt.rows) / excerpt.layout.rate
    yield 0.0, None, f"{_START}{start_s:.3f} s"
    for alert in alerts:
        onset = max(alert.onset_s - start_s, 0.0)
        end = length_s if alert.ended_s is None else min(alert.ended_s - start_s, length_s)
        if onset < end:
            yield onset, end - onset, _name(alert)
            yield from ((onset, None, text) for text in _said(alert, remarks.get(alert.id, ())))
        if 0 <= alert.raised_s - start_s <= length_s:
            yield alert.raised_s - start_s, None, f"{alert.kind} raised: {alert.summary}"


def _marked(excerpt: Excerpt, marks: Iterable[Mark]) -> Iterator[tuple[float, float | None, str]]:
    length_s = len(excerpt.rows) / excerpt.layout.rate
    for mark in marks:
        onset, end = mark.onset_s - excerpt.start_s, (mark.ended_s or mark.onset_s) - excerpt.start_s
        if end >= 0 and onset <= length_s:
            text = f"marked {mark.kind}" + (f": {mark.note}" if mark.note else "")
            yield max(onset, 0.0), (min(end, length_s) - max(onset, 0.0)) or None, text
