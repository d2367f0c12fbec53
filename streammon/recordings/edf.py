"""EDF and continuous EDF+."""

import warnings
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path

import edfio
import numpy as np

from streammon.arrays import Floats
from streammon.errors import InputError
from streammon.recordings.source import Channel, Source


def open_edf(path: Path) -> Source:
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        try:
            edf = edfio.read_edf(path, header_encoding="latin-1")
            signals = edf.signals
            interrupted = edf.reserved.startswith("EDF+D") and not edf.is_continuous
            channels = [_channel(signal, edf.num_data_records) for signal in signals]
            for signal in signals:
                signal.get_data_slice(0, 0)  # a broken calibration shows now, not half-way
        except Exception as error:  # edfio raises whatever a damaged header leads to
            raise InputError(f"{path} is not a readable EDF file: {error}") from None
        start_time = _start_time(edf)
    if interrupted:
        raise InputError(f"{path} is EDF+D with gaps between its records, which is not supported")

    def read(indices: Sequence[int], start: int, end: int) -> Floats:
        rate = signals[indices[0]].sampling_frequency
        with warnings.catch_warnings(action="ignore"):  # they were noted on opening
            return np.column_stack([signals[k].get_data_slice(start / rate, end / rate) for k in indices])

    return Source(channels, read, start_time, list(dict.fromkeys(str(c.message) for c in complaints)))


def _channel(signal: edfio.EdfSignal, records: int) -> Channel:
    length = signal.samples_per_data_record * records
    return Channel(signal.label, signal.physical_dimension, signal.sampling_frequency, length)


def _start_time(edf: edfio.Edf) -> float | None:
    try:
        return edf.startdatetime.replace(tzinfo=UTC).timestamp()
    except (ValueError, IndexError):  # anonymised or malformed
        return None
