"""What a file holds, as `inspect` reports it."""

from pathlib import Path
from typing import Any

from streammon.core.channels import make_layout
from streammon.recordings.contents import asking_for_rate, check_width, open_contents, told_kinds
from streammon.recordings.formats import open_source
from streammon.recordings.options import FileOptions
from streammon.recordings.source import RecordedChannel, RecordingSource


def inspect_file(path: Path, options: FileOptions) -> dict[str, Any]:
    source, indices = _through_montage(path, options) if options.montage else _as_stored(path, options)
    first_values: dict[int, list[float]] = {k: [] for k in indices}
    for length in {source.channels[k].length for k in indices} - {0}:
        group = [k for k in indices if source.channels[k].length == length]
        first_values |= dict(zip(group, source.read(group, 0, min(3, length)).T.tolist(), strict=True))
    return {
        "channels": [_described(source.channels[k], first_values[k]) for k in indices],
        "start_time": source.start_time,
        "notes": [*source.notes, *([f"it {source.refusal}"] if source.refusal else [])],
    }


def _described(channel: RecordedChannel, first_values: list[float]) -> dict[str, Any]:
    return {
        "name": channel.name,
        "kind": channel.kind,
        "unit": channel.unit,
        "rate": channel.rate,
        "samples": channel.length - channel.missing,
        "first_values": first_values,
        "missing": channel.missing,
        "signal": channel.is_signal,
    }


def _as_stored(path: Path, options: FileOptions) -> tuple[RecordingSource, list[int]]:
    source, chosen, beats_s = open_contents(
        path, open_source(path), options.rate, options.kind, options.channels
    )
    if not (indices := chosen or list(range(len(source.channels)))):
        return source, []
    rate = options.rate if beats_s is None else float((len(beats_s) - 1) / beats_s[-1])
    channels, shown = list(source.channels), [source.channels[k] for k in indices]
    check_width(path, shown)
    if rate is None and shown[0].rate is None:
        raise asking_for_rate(path, source)
    signals = chosen or [k for k in indices if channels[k].is_signal] or indices
    if (options.kind or "").count(",") + 1 == len(indices) > 1:
        signals = indices
    told = told_kinds(options.kind, [channels[k] for k in signals])
    layout = make_layout(1.0 if rate is None else rate, [channels[k].name for k in signals], told)
    kinds = dict(zip(signals, layout.kinds, strict=True))
    for k in indices:
        channels[k] = channels[k]._replace(kind=kinds.get(k, "other"), rate=rate or channels[k].rate)
    return source._replace(channels=channels), indices


def _through_montage(path: Path, options: FileOptions) -> tuple[RecordingSource, list[int]]:
    recording = options.open(path)
    layout = recording.layout
    channels = [
        RecordedChannel(name, unit, layout.rate, recording.length, kind)
        for name, unit, kind in zip(layout.names, layout.units, layout.kinds, strict=True)
    ]
    source = RecordingSource(
        channels, lambda _, *span: recording.read(*span).astype(float), recording.start_time, recording.notes
    )
    return source, list(range(len(channels)))
