"""EDF, EDF+ and BDF."""

import contextlib
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import edfio
import numpy as np

from streammon.core.arrays import Floats
from streammon.core.channels import KINDS
from streammon.core.errors import InputError, cause_of
from streammon.core.local_clock import from_local_clock
from streammon.core.markers import Marker
from streammon.recordings.edf_records import Records
from streammon.recordings.edf_writer import GAP, GAP_ON
from streammon.recordings.source import RecordedChannel, RecordingSource
from streammon.recordings.timeline import Timeline

_ANNOTATION = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\x00]*)")
_BYTES_PER_READ = 4 * 2**20
Header = edfio.Edf | edfio.Bdf


def open_edf(path: Path) -> RecordingSource:
    try:
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always")
            records = Records(path)
            header = records.decode(0, min(1, records.count))
            signals: Sequence[edfio.EdfSignal | edfio.BdfSignal] = header.signals
            for signal in signals:
                _ = signal.data  # a broken calibration shows now, not half-way
            rates = [signal.sampling_frequency for signal in header.signals]
        record_s = header.data_record_duration
        has_gaps = bool(rates) and (records.interrupted or _takes_longer(records, record_s))
        gaps_s = list(_gaps_s(records, record_s)) if has_gaps else []
    except OSError:
        raise
    except Exception as error:  # edfio raises whatever a damaged header leads to
        raise InputError(f"{path} is not a readable EDF file: {cause_of(error)}") from None
    if not rates:
        return RecordingSource([], lambda *_: np.empty(0), refusal="holds only annotations, and no signal")

    counts = [signal.samples_per_data_record for signal in header.signals]
    timelines = {
        count: Timeline(records.count * count, [(at * count, round(s * rate)) for at, s in gaps_s])
        for count, rate in set(zip(counts, rates, strict=True))
    }
    channels = [
        RecordedChannel(
            signal.label,
            signal.physical_dimension,
            signal.sampling_frequency,
            timelines[count].length,
            signal.transducer_type if signal.transducer_type in KINDS else None,
            timelines[count].missing,
        )
        for signal, count in zip(signals, counts, strict=True)
    ]
    holes = list(_own_holes(records)) if "streammon" in header.local_recording_identification else []
    per_read = max(1, _BYTES_PER_READ // (2 * sum(counts) + 1))

    def read(indices: Sequence[int], start: int, end: int) -> Floats:
        count, rate = counts[indices[0]], rates[indices[0]]
        rows = timelines[count].read(partial(_read_stored, records, count, per_read), indices, start, end)
        for text, *span_s in holes:
            span = slice(*(max(0, round(time_s * rate) - start) for time_s in span_s))
            rows[span, [text in (GAP, GAP_ON + channels[k].name) for k in indices]] = np.nan
        return rows

    notes = [*dict.fromkeys(str(complaint.message) for complaint in complaints), *_length_notes(records)]
    notes += ["the commas in its header's numbers are taken as decimal commas"] * records.has_decimal_commas
    notes += ["its header calls it continuous, but its records' times jump"] * (
        has_gaps and not records.interrupted
    )
    notes += timelines[max(counts)].notes(max(rates), path)
    return RecordingSource(
        channels, read, _start_time(header), notes, annotations=partial(_annotations, records)
    )


def _read_stored(
    records: Records, count: int, per_read: int, indices: Sequence[int], start: int, end: int
) -> Floats:
    first, last = start // count, -(-end // count)
    rows = np.empty(((last - first) * count, len(indices)))
    for record in range(first, last, per_read):
        signals = records.decode(record, min(record + per_read, last)).signals
        with warnings.catch_warnings(action="ignore"):  # they were noted on opening
            for column, k in enumerate(indices):
                # BioSemi's Status holds bits, whatever scale its header gives.
                is_bits = signals[k].label == "Status" and isinstance(signals[k], edfio.BdfSignal)
                own = signals[k].digital if is_bits else signals[k].data
                rows[(record - first) * count :][: per_read * count, column] = own
    return rows[start - first * count : end - first * count]


def _takes_longer(records: Records, record_s: float) -> bool:
    """Whether its last record begins later than in a continuous file. Some writers leave the times out."""
    with contextlib.suppress(ValueError):
        onsets_s = list(records.onsets_s(max(records.count - 1, 1)))
        return len(onsets_s) > 1 and onsets_s[-1] - onsets_s[0] > (records.count - 0.5) * record_s
    return False


def _gaps_s(records: Records, record_s: float) -> Iterator[tuple[int, float]]:
    """The records that begin late, and by how much."""
    due_s = None
    for record, onset_s in enumerate(records.onsets_s()):
        late_s = 0.0 if due_s is None else onset_s - due_s
        if late_s < -record_s / 2:
            raise ValueError(f"record {record + 1} begins at {onset_s:g} s, before the last one ends")
        if late_s > 1e-3:
            yield record, late_s
        due_s = (onset_s if due_s is None or late_s > 1e-3 else due_s) + record_s


def _own_holes(records: Records) -> Iterator[tuple[str, float, float]]:
    """What the monitor's own recordings annotate as missing."""
    for onset_s, duration_s, label in _annotations(records):
        if label.startswith((GAP, GAP_ON)):
            yield label, onset_s, onset_s + duration_s


def _annotations(records: Records) -> Iterator[Marker]:
    """Timed from the first record, which may begin a fraction of a second after the header's time."""
    start_s = None
    for record in records.annotations():
        for onset, length, texts in _ANNOTATION.findall(record):
            start_s = float(onset) * texts.startswith(b"\x14") if start_s is None else start_s
            for text in filter(None, texts.split(b"\x14")):
                yield Marker(float(onset) - start_s, float(length or 0), text.decode(errors="replace"))


def _length_notes(records: Records) -> Iterator[str]:
    read = f"its {records.count} whole records are read"
    if records.stated_count < 0:
        yield f"its header gives no length, as while it is still being written; {read}"
    elif records.stated_count > records.count:
        yield f"it is truncated: the header promises {records.stated_count} records, and {read}"
    elif records.stated_count < records.count or records.spare_bytes:
        yield f"it is longer than the {records.stated_count} records that its header states; {read}"


def _start_time(header: Header) -> float | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return from_local_clock(header.startdatetime)
    except (ValueError, IndexError):  # anonymised or malformed
        return None
