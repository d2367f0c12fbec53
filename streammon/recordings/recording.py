"""Opening a file as one stream: the choice of channels, the rate, and the montage."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from streammon.core.arrays import Floats, Samples, as_samples
from streammon.core.channels import Layout, make_layout, stream_name_from
from streammon.core.errors import InputError
from streammon.core.markers import Marker
from streammon.detectors.signals.montage import Derivation, Montage
from streammon.recordings.companions import is_wfdb, labels_of
from streammon.recordings.contents import asking_for_rate, check_width, open_contents, told_kinds
from streammon.recordings.formats import open_source
from streammon.recordings.source import RecordedChannel, RecordingSource
from streammon.recordings.szcore import read_markers
from streammon.recordings.triggers import trigger_markers

_VALUES_PER_READ = 2**18


@dataclass(frozen=True)
class Recording:
    name: str  # the file's, made fit to name a stream
    layout: Layout
    length: int
    start_time: float | None
    notes: list[str]  # what the user should know about how the file was read
    read: Callable[[int, int], Samples]
    timed: bool  # if not, the rate is 1 and seconds are samples
    beats_s: Floats | None = None  # for RR intervals, the time of each beat
    bad: tuple[str, ...] = ()  # the channels that the file marks so
    path: Path | None = None  # if it was read from a file
    markers: Callable[[], tuple[list[Marker], list[str]]] = lambda: ([], [])  # in order, with notes on them

    @property
    def duration_s(self) -> float:
        return self.length / self.layout.rate

    def readable_markers(self) -> tuple[list[Marker], list[str]]:
        """For when the signal is worth having without them."""
        try:
            return self.markers()
        except InputError as error:
            return [], [f"it has no markers: {error}"]

    def blocks(self, rows: int) -> Iterator[Samples]:
        at_once = rows * max(1, _VALUES_PER_READ // (rows * len(self.layout.names)))
        for start in range(0, self.length, at_once):
            samples = self.read(start, min(start + at_once, self.length))
            for offset in range(0, len(samples), rows):
                yield samples[offset : offset + rows]

    def through(self, montage: Montage | None, strict: bool) -> "Recording":
        """What the montage asks for in vain is an error if `strict`, and otherwise a note."""
        if montage is None:
            return self
        derivation = Derivation(self.layout, montage)
        if strict and derivation.complaints:
            raise InputError(f"{derivation.complaints[0]}; the channels are {', '.join(self.layout.names)}")
        return replace(
            self,
            layout=derivation.layout,
            read=lambda start, end: derivation.apply(self.read(start, end)),
            notes=[*self.notes, *derivation.complaints, *derivation.notes],
        )


def open_recording(
    path: Path,
    rate: float | None = None,
    kind: str | None = None,
    wanted: Sequence[str] = (),
    as_series: bool = False,
    source: RecordingSource | None = None,
    montage: Montage | None = None,
    is_file: bool = True,
) -> Recording:
    """With `as_series`, a file without a rate of its own needs none, and is of kind `other` unless told.

    With a `source`, no file is opened; unless it `is_file`, `path` only names it.
    The `montage` is not applied here, but the channels that it names are not guessed at.
    """
    source = source or open_source(path)
    if as_series and source.channels and source.channels[0].rate is None:
        kind = kind or "other"
    source, chosen, beats_s = open_contents(path, source, rate, kind, wanted, montage)
    if source.refusal:
        raise InputError(f"{path} {source.refusal}")
    notes = list(source.notes)
    chosen = chosen or _at_main_rate(source.channels, notes)
    channels = [source.channels[k] for k in chosen]
    check_width(path, channels)
    own_rate = channels[0].rate
    if any(channel.rate != own_rate for channel in channels):
        rates = ", ".join(f"{channel.name} at {channel.rate:g} Hz" for channel in channels)
        raise InputError(f"the chosen channels must share one rate, but are {rates}")

    timed = beats_s is None and not (as_series and rate is None and own_rate is None and kind == "other")
    if rate is None or not timed:
        rate = own_rate if timed else 1.0
    elif own_rate not in (None, rate):
        notes.append(f"--rate {rate:g} replaces the file's own {own_rate:g} Hz")
    if rate is None:
        raise asking_for_rate(path, source)
    names, units = [channel.name for channel in channels], [channel.unit for channel in channels]
    layout = make_layout(rate, names, told_kinds(kind, channels), units)

    def read(start: int, end: int) -> Samples:
        return as_samples(source.read(chosen, start, end))

    name = stream_name_from(path.stem)
    stretch = own_rate / rate if timed and own_rate else 1.0
    markers = cache(partial(_markers, path if is_file else None, source, rate, stretch))
    return Recording(
        name,
        layout,
        channels[0].length,
        source.start_time,
        notes,
        read,
        timed,
        beats_s,
        tuple(channel.name for channel in channels if channel.is_bad),
        path if is_file else None,
        markers,
    )


def _markers(
    path: Path | None, source: RecordingSource, rate: float, stretch: float
) -> tuple[list[Marker], list[str]]:
    """A table of events beside the file stands for its annotations and triggers, as in BIDS."""
    if path and not is_wfdb(path) and labels_of(path).is_file():
        return sorted(read_markers(labels_of(path))), []
    notes: list[str] = []
    # A file may hold a code in both ways.
    every = [*trigger_markers(source, rate, notes), *source.annotations()]
    own_rate = source.channels[0].rate or rate
    every += [Marker(each.index / own_rate, each.rows / own_rate, each.label) for each in source.marked_rows]
    found = {(round(each.onset_s * rate), each.label): each for each in every}.values()
    return sorted(
        Marker(stretch * onset_s, stretch * length_s, label) for onset_s, length_s, label in found
    ), notes


def _at_main_rate(channels: Sequence[RecordedChannel], notes: list[str]) -> list[int]:
    """The rate with the most EEG and ECG channels, then the most channels, then the highest."""
    signals = [channel for channel in channels if channel.is_signal] or channels
    every = Counter(channel.rate for channel in signals)
    bodily = Counter(channel.rate for channel in signals if channel.kind != "other")
    main = max(every, key=lambda rate: (bodily[rate], every[rate], rate or 0))
    if others := [channel.name for channel in signals if channel.rate != main]:
        notes.append(f"left out, since their rate is not {main:g} Hz: {', '.join(others)}; see --channels")
    if len(signals) < len(channels):
        notes.append(f"not a signal: {', '.join(c.name for c in channels if not c.is_signal)}")
    return [k for k, channel in enumerate(channels) if channel in signals and channel.rate == main]
