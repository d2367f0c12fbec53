"""WFDB records, as PhysioNet publishes them."""

from collections.abc import Sequence
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np

from streammon.arrays import Floats
from streammon.errors import InputError
from streammon.recordings.source import Channel, Source


def open_wfdb(path: Path) -> Source:
    header = path.resolve().with_suffix(".hea")
    if not header.is_file():
        raise InputError(f"{path} needs its WFDB header, {header.name}, beside it")
    record = _read_record(header)
    # A signal with several samples to a frame has a multiple of the record's rate.
    signals = record.e_p_signal or []
    channels = [
        Channel(
            record.sig_name[k] or "", record.units[k] or "", record.fs * record.samps_per_frame[k], len(x)
        )
        for k, x in enumerate(signals)
    ]

    def read(indices: Sequence[int], start: int, end: int) -> Floats:
        return np.column_stack([signals[k][start:end] for k in indices])

    started = record.base_datetime
    return Source(channels, read, started.replace(tzinfo=UTC).timestamp() if started else None)


def _read_record(header: Path) -> Any:
    import wfdb  # it takes most of a second, which other formats should not pay

    try:
        return wfdb.rdrecord(str(header.with_suffix("")), smooth_frames=False)
    except FileNotFoundError as error:
        raise InputError(f"{header} names a file that is missing: {error.filename or error}") from None
    except Exception as error:  # wfdb raises whatever a damaged record leads to
        raise InputError(f"{header} is not a readable WFDB record: {error}") from None
