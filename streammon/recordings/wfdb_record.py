"""WFDB records, as PhysioNet publishes them."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.claimed_sizes import check_claim
from streammon.core.errors import InputError, cause_of
from streammon.core.local_clock import from_local_clock
from streammon.recordings.source import RecordedChannel, RecordingSource

_LARGEST_HEADER = 1_000_000


def open_wfdb(path: Path) -> RecordingSource:
    import wfdb  # it takes most of a second, which other formats should not pay

    header = path.resolve().with_suffix(".hea")
    if not header.is_file():
        raise InputError(f"{path} needs its WFDB header, {header.name}, beside it")
    if header.stat().st_size > _LARGEST_HEADER:
        raise InputError(f"{header} is no WFDB header: the limit is {_LARGEST_HEADER:,} bytes")
    read_frames = partial(wfdb.rdrecord, str(header.with_suffix("")), smooth_frames=False)
    with _named_errors(header):
        record = wfdb.rdheader(str(header.with_suffix("")), rd_segments=True)
        segments = [each for each in getattr(record, "segments", [record]) if each is not None]
        stored_bytes = sum(each.stat().st_size for each in _signal_files(header, segments))
        for each in segments:
            check_claim(sum(each.samps_per_frame or ()) * (each.sig_len or 1), stored_bytes)
        # Without a length, or stored as differences, a record can only be read from its start.
        whole = read_frames() if not record.sig_len or "8" in (segments[0].fmt or ()) else None
        frames = whole.sig_len if whole else record.sig_len
        if frames and not whole:
            read_frames(sampfrom=frames - 1, sampto=frames)  # a file cut short shows now
    layout = segments[0]
    # A signal with several samples to a frame has a multiple of the record's rate.
    channels = [
        RecordedChannel(name or "", _unit(segments, k), record.fs * count, frames * count)
        for k, (name, count) in enumerate(
            zip(layout.sig_name or (), layout.samps_per_frame or (), strict=True)
        )
    ]

    def read(indices: Sequence[int], start: int, end: int) -> Floats:
        count = layout.samps_per_frame[indices[0]]
        first, last = (0, frames) if whole else (start // count, -(-end // count))
        with _named_errors(header):
            signals = (whole or read_frames(sampfrom=first, sampto=last)).e_p_signal
        return np.column_stack([signals[k][start - first * count : end - first * count] for k in indices])

    started = record.base_datetime
    return RecordingSource(channels, read, from_local_clock(started) if started else None)


def _signal_files(header: Path, segments: Sequence[Any]) -> set[Path]:
    """A file's name is ~ where a segment has no samples."""
    return {header.parent / name for each in segments for name in each.file_name or () if name != "~"}


def _unit(segments: Sequence[Any], k: int) -> str:
    """The segments with samples know better than a layout segment."""
    name = segments[0].sig_name[k]
    others = (s.units[s.sig_name.index(name)] for s in segments[1:] if name in s.sig_name)
    return (segments[0].units[k] if segments[0].sig_len else next(others, segments[0].units[k])) or ""


@contextlib.contextmanager
def _named_errors(header: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"{header} names a file that is missing: {error.filename or error}") from None
    except Exception as error:  # wfdb raises whatever a damaged record leads to
        raise InputError(
            f"{header} is not a readable WFDB record, or is cut short: {cause_of(error)}"
        ) from None
