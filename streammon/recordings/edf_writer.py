"""Writing raw signal as annotated EDF+."""

import functools
import io
import itertools
import math
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence

import edfio
import numpy as np

from streammon.core.arrays import Floats, Ints, Mask, Samples, as_samples
from streammon.core.channels import Layout, plain_unit
from streammon.core.local_clock import local_datetime
from streammon.core.text import printable

_LABEL_WIDTH, _UNIT_WIDTH = 16, 8
GAP, GAP_ON, _MOST_GAP_NOTES = "BAD_missing", "missing on ", 4000
_DATED_YEARS = range(1985, 2085)
_CLOSE = 1e-5  # of a rate
# EDF+ advises at most 61,440 bytes for a record, and its annotations need some of them.
_RECORD_VALUES = (61_440 - 4096) // 2
_LOWEST_COUNT, _COUNTS = -32_768, 65_535
_Note = tuple[float, float | None, str]


def record_shape(layout: Layout) -> tuple[int, float]:
    """Rows and seconds of a data record. The seconds must fit eight characters."""
    rate, most_rows = layout.rate, _RECORD_VALUES // len(layout.names)
    rows, seconds = _binary_shape(rate)
    if rate >= 1 and abs(rows / seconds / rate - 1) > _CLOSE:
        rows, seconds = round(rate), round(round(rate) / rate, 6)
    if rows <= most_rows:
        return rows, seconds
    fewer = np.arange(most_rows, 0, -1)
    lengths = np.maximum(np.round(fewer / rate, 6), 1e-6)
    errors = np.abs(fewer / lengths / rate - 1)
    best = int(
        np.lexsort((lengths * 64 % 1 > 0, errors.round(12)))[0]
    )  # the most exact, and binary if it can
    return int(fewer[best]), float(lengths[best])


def _binary_shape(rate: float) -> tuple[int, float]:
    """Seconds that are exact in binary, by which edfio can divide any length. Up to 0.05 Hz off."""
    seconds = np.arange(64, 640) / 64 if rate >= 1 else np.arange(1.0, 2000)
    rows = np.maximum(np.round(rate * seconds), 1)
    errors = np.abs(rows / seconds / rate - 1)
    best = int(np.argmax(errors <= max(errors.min(), _CLOSE)))
    return int(rows[best]), float(seconds[best])


def edf_bytes(
    samples: Samples,
    layout: Layout,
    start_time: float | None,
    stream: str,
    notes: Iterable[_Note],
    patient: str = "",
) -> bytes:
    """A note is an onset, a duration and a text. EDF has no NaN, so a gap is a straight line with a note."""
    write = functools.partial(_write, samples, layout, start_time, stream, patient, list(notes))
    try:
        return write(*record_shape(layout))
    except ValueError:  # in files of an hour, rounding can spoil edfio's division by decimal seconds
        return write(*_binary_shape(layout.rate))


def _write(
    samples: Samples,
    layout: Layout,
    start_time: float | None,
    stream: str,
    patient: str,
    notes: list[_Note],
    rows: int,
    seconds: float,
) -> bytes:
    labels, length = _labels(layout.names), len(samples) + -len(samples) % rows
    missing = np.ones((len(labels), length), np.bool_)
    signals, padded = [], np.empty(length)
    for x, own, label, kind, unit in zip(samples.T, missing, labels, layout.kinds, layout.units, strict=True):
        padded[: len(x)] = x
        np.isnan(x, out=own[: len(x)])
        _bridge(padded, len(x), np.flatnonzero(~np.isfinite(x)))
        signals.append(_signal(padded, rows / seconds, label, kind, unit, not (x % 1 > 0).any()))
    notes = [*notes, *_gap_notes(missing, labels, layout.rate)]
    began = None if start_time is None else local_datetime(round(start_time, 3))
    began = began if began and began.year in _DATED_YEARS else None
    edf = edfio.Edf(
        signals,
        patient=edfio.Patient(code=patient[:70] or "X"),
        recording=edfio.Recording(
            startdate=began.date() if began else None,
            hospital_administration_code=stream[:40],
            equipment_code="streammon",
        ),
        starttime=began.time() if began else None,
        data_record_duration=seconds,
        annotations=[
            edfio.EdfAnnotation(round(onset, 6), length and round(length, 6), printable(text))
            for onset, length, text in notes
        ],
    )
    file = io.BytesIO()
    edf.write(file)
    return file.getvalue()


def read_back(content: bytes) -> tuple[Samples, Layout, dict[str, float]]:
    """The samples of `edf_bytes` with their gaps, and the onset of each note."""
    edf = edfio.read_edf(content)
    signals, rate = edf.signals, edf.signals[0].sampling_frequency
    samples = as_samples(np.column_stack([signal.data for signal in signals]))
    columns: dict[str, slice | int] = {GAP_ON + signal.label: k for k, signal in enumerate(signals)}
    columns[GAP] = slice(None)
    for onset, length, text in edf.annotations:
        if text in columns and length:
            samples[round(onset * rate) : round((onset + length) * rate), columns[text]] = np.nan
    kinds, units = zip(
        *((signal.transducer_type, signal.physical_dimension) for signal in signals), strict=True
    )
    return (
        samples,
        Layout(rate, edf.labels, kinds, units),
        {note.text: note.onset for note in edf.annotations},
    )


def _bridge(x: Floats, length: int, absent: Ints) -> None:
    """Straight lines over what is `absent`, and the last value from `length` on."""
    if len(absent):
        beside = np.clip(np.union1d(absent - 1, absent + 1), 0, length - 1)
        beside = beside[np.isfinite(x[beside])]
        x[absent] = np.interp(absent, beside, x[beside]) if len(beside) else 0.0
    x[length:] = x[length - 1 : length]


def _signal(x: Floats, rate: float, label: str, kind: str, unit: str, is_whole: bool) -> edfio.EdfSignal:
    # The header has eight characters for each end of the range.
    low, high, unit = float(x.min()), float(x.max()), _ascii(plain_unit(unit))
    largest = max(-low, high)
    if power := 0 if largest == 0 or 1e-4 <= largest < 1e6 else 3 * math.floor(math.log10(largest) / 3):
        x /= 10.0**power
        low, high = float(x.min()), float(x.max())
    margin = 0.0 if high > low else abs(high) / 100 or 1.0
    limits = _outward(low - margin, math.floor), _outward(high + margin, math.ceil)
    if is_whole and not power and high - low <= _COUNTS:  # such as trigger codes, which must stay as they are
        lowest = (
            _LOWEST_COUNT if low >= _LOWEST_COUNT and high <= _LOWEST_COUNT + _COUNTS else math.floor(low)
        )
        limits = lowest, lowest + _COUNTS
    return edfio.EdfSignal(
        x,
        rate,
        label=label,
        transducer_type=kind,
        physical_dimension=_scaled_unit(unit, power)[:_UNIT_WIDTH],
        physical_range=limits,
    )


def _scaled_unit(unit: str, power: int) -> str:
    if unit == "V" and power == -6:
        return "uV"  # which MNE knows
    return f"1e{power}{unit}" if power else unit


def _outward(value: float, rounding: Callable[[float], int]) -> float:
    """To eight characters, and never so near 0 that it would be written with an exponent."""
    decimals = max(0, 7 - len(f"{math.trunc(value):d}") - (-1 < value < 0))
    rounded = rounding(value * 10**decimals) / 10**decimals
    return float(rounding(value * 1e4) / 1e4 if abs(rounded) < 1e-4 else rounded)


def _labels(names: Sequence[str]) -> list[str]:
    labels: list[str] = []
    taken = {"EDF Annotations", "BDF Annotations", ""}
    for name in map(_ascii, names):
        label, number = name[:_LABEL_WIDTH].strip(), 1
        while label in taken:
            number += 1
            label = f"{name[: _LABEL_WIDTH - 5]}-{number}"
        taken.add(label)
        labels.append(label)
    return labels


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).replace("\N{GREEK SMALL LETTER MU}", "u")
    return "".join(c if " " <= c <= "~" else "_" for c in plain if not unicodedata.combining(c)).strip()


def _gap_notes(missing: Mask, labels: Sequence[str], rate: float) -> Iterator[tuple[float, float, str]]:
    """MNE leaves out what is annotated BAD."""
    everywhere = missing.all(axis=0)
    masks = itertools.chain([everywhere], (own ^ everywhere for own in missing))
    for mask, text in zip(masks, [GAP, *(GAP_ON + label for label in labels)], strict=True):
        if not mask.any():
            continue
        spans = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
        if len(spans) > (
            most := _MOST_GAP_NOTES if mask is everywhere else max(2, _MOST_GAP_NOTES // len(labels))
        ):
            spans[most - 1 :] = [[spans[most - 1][0], spans[-1][1]]]
        yield from ((start / rate, (end - start) / rate, text) for start, end in spans)
