"""What a file holds, as `inspect` reports it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from streammon.channels import make_layout
from streammon.recordings.contents import asking_for_rate, open_contents, told_kinds


def inspect_file(path: Path, rate: float | None, kind: str | None, wanted: Sequence[str]) -> dict[str, Any]:
    source, chosen, beats_s = open_contents(path, rate, kind, wanted)
    indices = chosen or list(range(len(source.channels)))
    channels = [source.channels[k] for k in indices]
    if beats_s is not None:
        rate = float((len(beats_s) - 1) / beats_s[-1])
    if rate is None and any(channel.rate is None for channel in channels):
        raise asking_for_rate(path, source)
    names, kinds = [channel.name for channel in channels], told_kinds(kind, channels)
    checked = make_layout(1.0 if rate is None else rate, names, kinds).kinds if channels else ()
    first_values: dict[int, list[float]] = {}
    for own_rate in {channel.rate for channel in channels}:
        group = [k for k in indices if source.channels[k].rate == own_rate]
        count = min(3, source.channels[group[0]].length)
        first_values |= dict(
            zip(group, source.read(group, 0, count).T.tolist() if count else [[]] * len(group), strict=True)
        )
    return {
        "channels": [
            {
                "name": channel.name,
                "kind": own_kind,
                "unit": channel.unit,
                "rate": rate or channel.rate,
                "samples": channel.length - channel.missing,
                "first_values": first_values[k],
                "missing": channel.missing,
                "signal": channel.is_signal,
            }
            for k, channel, own_kind in zip(indices, channels, checked, strict=True)
        ],
        "start_time": source.start_time,
        "notes": [*source.notes, *([f"it {source.refusal}"] if source.refusal else [])],
    }
