"""What a file holds, with the user's word on its rate and kinds: every channel, at any rate."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from streammon.core.arrays import Floats
from streammon.core.channels import MOST_CHANNELS, find_channel, unique_names
from streammon.core.errors import InputError
from streammon.detectors.signals.montage import Montage, told_channels
from streammon.recordings.channel_kinds import with_kinds
from streammon.recordings.intervals import (
    are_intervals_in_samples,
    are_named_intervals,
    as_intervals,
    could_be_intervals,
)
from streammon.recordings.source import RecordedChannel, RecordingSource


class Contents(NamedTuple):
    source: RecordingSource  # each of its channels has a name of its own, and a kind
    wanted: list[int]  # empty if the user chose none
    beats_s: Floats | None  # for RR intervals, the time of each beat


def open_contents(
    path: Path,
    source: RecordingSource,
    rate: float | None,
    kind: str | None,
    wanted: Sequence[str],
    montage: Montage | None = None,
) -> Contents:
    """`path` names the source in errors."""
    beats_s = None
    if source.refusal and not source.channels:
        return Contents(source, [], None)
    names = unique_names([channel.name for channel in source.channels])
    chosen = [_find(name, names, path) for name in wanted]
    told = (kind or "").strip().lower() == "rr"
    if told and len(chosen or names) > 1:
        raise InputError(
            f"--kind rr is for one column, and {path} has {', '.join(names)}; choose one with --channels, "
            "or, if its commas are decimal commas, write RR above them"
        )
    if rate is not None and source.no_rate:
        source = source._replace(
            notes=[*source.notes, f"it {source.no_rate}; its rows are taken as they stand"]
        )
    is_named = are_intervals_in_samples(source) or (rate is None and are_named_intervals(path, source))
    if told or (is_named and (kind or "other").strip().lower() == "other"):
        source, beats_s = as_intervals(path, source, (chosen or [0])[0], rate)
        names, chosen = [source.channels[0].name], []
    every = set(range(len(names)))
    # A list of kinds that covers every channel says that each is a signal.
    listed = kind is not None and "," in kind and kind.count(",") + 1 == len(chosen or names)
    said = every if listed else told_channels(names, montage) | (every - set(chosen or every))
    return Contents(with_kinds(source, names, rate, said, kind is None, keeps=chosen), chosen, beats_s)


def asking_for_rate(path: Path, source: RecordingSource) -> InputError:
    hint = ", or --kind rr if these are RR intervals" if could_be_intervals(source) else ""
    cause = source.no_rate or "does not state its sampling rate"
    return InputError(f"{path} {cause}; give the rate with --rate{hint}")


def check_width(path: Path, channels: Sequence[RecordedChannel]) -> None:
    if len(channels) > MOST_CHANNELS:
        raise InputError(
            f"{path} has {len(channels)} channels of {channels[0].length} samples, and the limit is "
            f"{MOST_CHANNELS}; choose some with --channels, or transpose it if each row is a channel"
        )


def told_kinds(kind: str | None, channels: Sequence[RecordedChannel]) -> str | list[str]:
    kinds = [part.strip().lower() for part in kind.split(",")] if kind else []
    if kinds in ([], ["rr"]):
        return [channel.kind or "other" for channel in channels]
    return kinds[0] if len(kinds) == 1 else kinds


def _find(wanted: str, names: list[str], path: Path) -> int:
    if (found := find_channel(wanted, names)) is None:
        raise InputError(f"{path} has no channel {wanted!r}; it has {', '.join(names)}")
    return found
