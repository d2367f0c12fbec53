"""XDF, as LabRecorder writes it: several Lab Streaming Layer streams, of which one is read."""

import logging
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.channels import kind_in_stream, plain_unit, unique_names
from streammon.core.errors import InputError
from streammon.core.extras import import_extra
from streammon.core.markers import Marker, label_of
from streammon.detectors.signals.timestamps import GapFinder, without_excursions
from streammon.recordings.source import RecordedChannel, RecordingSource
from streammon.recordings.spool import Spool
from streammon.recordings.timeline import Timeline

_TIMES_AT_ONCE = 2**16
Info = dict[str, Any]


def open_xdf(path: Path, stream: str | None) -> RecordingSource:
    """Without the name of a `stream`, EEG goes before ECG and the rest, and the longer before the shorter."""
    streams, spools = _load(path)
    usable = sorted(
        (each for each in streams if each["info"]["stream_id"] in spools and len(each["time_stamps"])),
        key=lambda each: (_rank(_text(each["info"], "type")), -len(each["time_stamps"])),
    )
    names = unique_names([_text(each["info"], "name") for each in usable])
    sources = [_text(each["info"], "source_id") for each in usable]
    if not usable:
        return RecordingSource(
            [], lambda *_: np.empty(0), refusal="holds no stream of numbers at a regular rate"
        )
    if stream is not None and stream not in names and sources.count(stream) != 1:
        raise InputError(f"{path} has no stream {stream!r} with samples; it has {', '.join(names)}")
    at = names.index(stream) if stream in names else sources.index(stream) if stream else 0
    info, (times, jumps) = usable[at]["info"], without_excursions(usable[at]["time_stamps"])
    rate = float(_text(info, "nominal_srate"))
    timeline = Timeline(len(times), _gaps(times, rate))
    channels = [
        RecordedChannel(
            _text(each, "label"),
            plain_unit(_text(each, "unit")),
            rate,
            timeline.length,
            kind_in_stream(_text(each, "label"), _text(each, "type"), _text(info, "type")),
            timeline.missing,
        )
        for each in _descriptions(info)
    ]
    notes = timeline.notes(rate, path)
    if len(times) > 10 * rate and abs((own := (timeline.length - 1) / np.ptp(times)) / rate - 1) > 0.01:
        notes.append(f"its times suggest {own:.4g} Hz, but its stated {rate:g} Hz is used; see --rate")
    if jumps:
        notes.append(f"its clock jumps and comes back {jumps} time{'s' * (jumps > 1)}, which is no gap")
    if len(names) > 1:
        listed = [f"{name}{f' (source {own})' * bool(own)}" for name, own in zip(names, sources, strict=True)]
        notes.append(
            f"reading its stream {listed.pop(at)}, and not {', '.join(listed)}; "
            f"for another, write {path.name}#{names[not at]}"
        )
    read, markers = (
        partial(timeline.read, spools[info["stream_id"]].read),
        list(_markers(streams, times, timeline, rate)),
    )
    return RecordingSource(channels, read, notes=notes, annotations=markers.copy)


def _markers(streams: list[Info], times: Floats, timeline: Timeline, rate: float) -> Iterator[Marker]:
    """Those of the streams without a rate, each at the nearest sample."""
    for stream in (each for each in streams if not float(_text(each["info"], "nominal_srate") or 0)):
        rows = np.rint(np.interp(stream["time_stamps"], times, np.arange(len(times)), np.nan, np.nan))
        for row, values in zip(rows.tolist(), stream["time_series"], strict=False):
            if row >= 0:
                yield Marker((row + timeline.shift_of(row)) / rate, 0.0, label_of(values))


def _load(path: Path) -> tuple[list[Info], dict[int, Spool]]:
    """The samples go to spools as they are read. Only the times stay in memory, to be synchronised."""
    pyxdf = import_extra("pyxdf", "xdf", f"reading {path.name}")
    with path.open("rb") as file:
        if not file.read(4).startswith((b"XDF:", b"\x1f\x8b")):
            raise InputError(f"{path} is not a readable XDF file: it does not begin like one")
    spools: dict[int, Spool] = {}
    failures: list[OSError] = []

    def put_aside(values: Any, times: Floats, header: Info, number: int) -> tuple[Any, Floats, Info]:
        if not isinstance(values, np.ndarray) or not float(_text(header["info"], "nominal_srate")):
            return values, times, header
        try:
            if float(_text(header["info"], "nominal_srate")) > 0 and values.size:
                spools[number] = spools.get(number) or Spool(values.shape[1])
                spools[number].append(values)
        except OSError as error:  # pyxdf would take it for damage, and go on
            failures.append(error)
        return np.empty((len(values), 0)), times, header

    logging.getLogger("pyxdf").setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            streams, _ = pyxdf.load_xdf(path, on_chunk=put_aside, dejitter_timestamps=False)
    except Exception as error:  # pyxdf raises whatever a damaged file leads to
        raise InputError(f"{path} is not a readable XDF file: {error}") from None
    if failures:
        raise failures[0]
    return streams, spools


def _gaps(times: Floats, rate: float) -> list[tuple[int, int]]:
    finder, done, gaps = GapFinder(rate), 0, []
    for end in range(_TIMES_AT_ONCE, len(times) + _TIMES_AT_ONCE, _TIMES_AT_ONCE):
        settled, found = finder.push(times[end - _TIMES_AT_ONCE : end], final=end >= len(times))
        gaps += [(done + k, lost) for k, lost in found]
        done += settled
    return gaps


def _descriptions(info: Info) -> list[Info]:
    count = int(_text(info, "channel_count"))
    described = _child(_child(info, "desc"), "channels").get("channel") or []
    return [each or {} for each in described] if len(described) == count else [{}] * count


def _rank(stream_type: str) -> int:
    return {"eeg": 0, "ecg": 1, "ekg": 1}.get(stream_type.lower(), 2)


def _child(element: Info, tag: str) -> Info:
    child = (element.get(tag) or [None])[0]
    return child if isinstance(child, dict) else {}


def _text(element: Info, tag: str) -> str:
    text = (element.get(tag) or [None])[0]
    return text if isinstance(text, str) else ""
