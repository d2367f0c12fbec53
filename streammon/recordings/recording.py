"""Opening a file as one stream: the format, the choice of channels, and the rate."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from streammon.arrays import Samples, as_samples
from streammon.channels import Layout, infer_kind, make_layout, stream_name_from
from streammon.errors import InputError
from streammon.recordings.columns import open_columns
from streammon.recordings.edf import open_edf
from streammon.recordings.source import Channel, Source
from streammon.recordings.wfdb_record import open_wfdb

_READERS: dict[str, Callable[[Path], Source]] = {
    ".edf": open_edf,
    ".hea": open_wfdb,
    ".dat": lambda path: open_wfdb(path) if _is_wfdb_data(path) else open_columns(path),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".asc", ""), open_columns),
}
_VALUES_PER_READ = 2**20


@dataclass(frozen=True)
class Recording:
    name: str  # the file's, made fit to name a stream
    layout: Layout
    length: int
    start_time: float | None
    notes: list[str]  # what the user should know about how the file was read
    read: Callable[[int, int], Samples]
    timed: bool  # if not, the rate is 1 and seconds are samples

    @property
    def duration_s(self) -> float:
        return self.length / self.layout.rate

    def blocks(self, rows: int) -> Iterator[Samples]:
        at_once = rows * max(1, _VALUES_PER_READ // (rows * len(self.layout.names)))
        for start in range(0, self.length, at_once):
            samples = self.read(start, min(start + at_once, self.length))
            for offset in range(0, len(samples), rows):
                yield samples[offset : offset + rows]


def open_recording(
    path: Path,
    rate: float | None = None,
    kind: str | None = None,
    wanted: Sequence[str] = (),
    as_series: bool = False,
) -> Recording:
    """With `as_series`, a file without a rate of its own needs none, and is of kind `other` unless told."""
    source = _open_source(path)
    names = _unique_names(source.channels)
    chosen = [_find(name, names, path) for name in wanted] or _at_main_rate(source.channels, names)
    own_rate, length = source.channels[chosen[0]][2:]
    if any(source.channels[k].rate != own_rate for k in chosen):
        rates = ", ".join(f"{names[k]} at {source.channels[k].rate:g} Hz" for k in chosen)
        raise InputError(f"the chosen channels must share one rate, but are {rates}")

    notes = list(source.notes)
    if not wanted and len(chosen) < len(names):
        others = ", ".join(name for k, name in enumerate(names) if k not in chosen)
        notes.append(f"left out, since their rate is not {own_rate:g} Hz: {others}; see --channels")
    if as_series and own_rate is None:
        kind = kind or "other"
    timed = not (as_series and rate is None and own_rate is None and kind == "other")
    if rate is None:
        rate = own_rate if timed else 1.0
    elif own_rate not in (None, rate):
        notes.append(f"--rate {rate:g} replaces the file's own {own_rate:g} Hz")
    if rate is None:
        raise InputError(f"{path} does not state its sampling rate; give it with --rate")

    kinds = [part.strip().lower() for part in kind.split(",")] if kind else None
    layout = make_layout(
        rate,
        [names[k] for k in chosen],
        kinds[0] if kinds and len(kinds) == 1 else kinds,
        [source.channels[k].unit for k in chosen],
    )

    def read(start: int, end: int) -> Samples:
        return as_samples(source.read(chosen, start, end))

    return Recording(stream_name_from(path.stem), layout, length, source.start_time, notes, read, timed)


def _open_source(path: Path) -> Source:
    header = path.parent / f"{path.name}.hea"
    if not path.exists() and header.is_file():  # WFDB's own tools name a record without a suffix
        path = header
    if not path.is_file():
        raise InputError(f"{path} is a folder, not a file" if path.is_dir() else f"no such file: {path}")
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path}: cannot read {path.suffix} files, only {', '.join(filter(None, _READERS))}")
    source = reader(path)
    if not any(channel.length for channel in source.channels):
        raise InputError(f"{path} holds no samples")
    return source


def _is_wfdb_data(path: Path) -> bool:
    with path.open("rb") as file:
        return path.with_suffix(".hea").exists() or not file.read(4096).isascii()


def _unique_names(channels: Sequence[Channel]) -> list[str]:
    names: list[str] = []
    for k, channel in enumerate(channels):
        name = base = channel.name.strip() or f"ch{k + 1}"
        copy = 1
        while name in names:
            copy += 1
            name = f"{base}-{copy}"
        names.append(name)
    return names


def _at_main_rate(channels: Sequence[Channel], names: list[str]) -> list[int]:
    """The rate with the most EEG and ECG channels, then the most channels, then the highest."""
    every = Counter(channel.rate for channel in channels)
    bodily = Counter(c.rate for c, name in zip(channels, names, strict=True) if infer_kind(name) != "other")
    main = max(every, key=lambda rate: (bodily[rate], every[rate], rate or 0))
    return [k for k, channel in enumerate(channels) if channel.rate == main]


def _find(wanted: str, names: list[str], path: Path) -> int:
    def plain(name: str) -> str:
        return name.lower().removeprefix("eeg ").removeprefix("ecg ").strip()

    if wanted in names:
        return names.index(wanted)
    matches = [k for k, name in enumerate(names) if plain(name) == plain(wanted)]
    if len(matches) != 1:
        raise InputError(f"{path} has no channel {wanted!r}; it has {', '.join(names)}")
    return matches[0]
