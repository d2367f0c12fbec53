"""Finding the samples, the rate and the names among the variables of a NumPy or MATLAB file."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.core.arrays import Floats
from streammon.core.errors import InputError
from streammon.recordings.source import RecordedChannel, RecordingSource
from streammon.recordings.spool import Spool
from streammon.recordings.tables.names import SECONDS, is_time, name_and_unit, time_unit
from streammon.recordings.tables.plan import Signal, TablePlan, Times
from streammon.recordings.tables.reader import source_of_table

_RATE_KEYS = (
    "rate",
    "fs",
    "sfreq",
    "srate",
    "fsample",
    "samplingrate",
    "samplerate",
    "samplingfrequency",
    "sr",
    "freq",
)
_NAME_KEYS = ("channels", "chnames", "channelnames", "channames", "names", "labels", "label")
_UNIT_KEYS = ("units", "unit")
_DATA_KEYS = ("data", "samples", "signal", "signals", "eeg", "ecg", "trial", "val")
Array = NDArray[Any]


def source_of_variables(path: Path, variables: Mapping[str, Array], chosen: str | None) -> RecordingSource:
    """A variable's name may be dotted, as a structure's field is."""
    numeric = {key: each for key, each in variables.items() if each.dtype.kind in "fiub" and each.size > 1}
    if chosen is not None and chosen not in numeric:
        raise InputError(f"{path} has no array {chosen!r}; it has {', '.join(numeric) or 'none'}")
    clocks = [key for key, each in numeric.items() if is_time(_last(key)) and each.size == max(each.shape)]
    keys = [chosen] if chosen else _of_samples(path, {k: v for k, v in numeric.items() if k not in clocks})
    array = numeric[keys[0]] if len(keys) == 1 else np.column_stack([numeric[key].ravel() for key in keys])
    width = min(array.shape) if array.ndim == 2 else 1
    names, units = (_texts(variables, wanted, width) for wanted in (_NAME_KEYS, _UNIT_KEYS))
    if names is None and width == len(keys) and (width > 1 or _last(keys[0]).lower() not in _DATA_KEYS[:4]):
        names = [_last(key) for key in keys]
    elif names is None and _last(keys[0]).lower() in ("ecg", "ekg"):
        names = [f"{_last(keys[0])}{k + 1}" for k in range(width)]
    source = source_of_matrix(path, lambda: array, _rate(path, variables), names)
    length, notes = source.channels[0].length, list(source.notes)
    if units:
        source = source._replace(
            channels=[c._replace(unit=u) for c, u in zip(source.channels, units, strict=True)]
        )
    if others := [
        key for key, each in numeric.items() if key not in keys + clocks and each.size >= length / 10 > 2
    ]:
        notes.append(
            f"reading {', '.join(keys)}, and not {', '.join(others)}; "
            f"for another, write {path.name}#{others[0]}"
        )
    if clock := next((key for key in clocks if numeric[key].size == length), None):
        source = _timed(path, source, clock, numeric[clock].ravel())
        notes += source.notes
    return source._replace(notes=notes)


def source_of_matrix(
    path: Path, load: Callable[[], Array], rate: float | None, names: list[str] | None
) -> RecordingSource:
    array = load()
    if array.dtype.kind not in "fiub" or array.ndim not in (1, 2):
        raise InputError(
            f"{path} holds {array.dtype} in {array.ndim} dimensions; samples are real numbers in 1 or 2"
        )
    turned = array.ndim == 2 and array.shape[0] < array.shape[1]
    length, width = array.shape[::-1] if turned else (*array.shape, 1)[:2]

    def read(indices: Sequence[int], start: int, end: int) -> Floats:
        rows = load().T if turned else load().reshape(length, width)
        return np.array(rows[start:end, list(indices)], np.float64)

    if names is not None and len(names) != width:
        raise InputError(f"{path} has {len(names)} names for {width} channels")
    notes = [f"its longer axis is taken as time: {width} channels of {length} samples"] if turned else []
    return RecordingSource(
        [RecordedChannel(name, "", rate, length) for name in names or [""] * width], read, notes=notes
    )


def _last(key: str) -> str:
    return key.rpartition(".")[2]


def _find(variables: Mapping[str, Array], wanted: Sequence[str]) -> list[Array]:
    plain = [(_last(key).lower().replace("_", ""), each) for key, each in variables.items()]
    return [each for name in wanted for key, each in plain if key == name]


def _of_samples(path: Path, arrays: Mapping[str, Array]) -> list[str]:
    """One matrix, or several vectors of one length."""
    longest = max((max(each.shape) for each in arrays.values()), default=0)
    long = [key for key, each in arrays.items() if max(each.shape) == longest]
    named = [key for name in _DATA_KEYS for key in arrays if _last(key).lower() == name]
    are_vectors = all(arrays[key].size == longest for key in long)
    if named and not (are_vectors and named[0] in long and _last(named[0]).lower() in ("eeg", "ecg")):
        if len([key for key in named if _last(key) == _last(named[0])]) == 1:
            return named[:1]
    elif len(long) == 1 or (long and are_vectors):
        return long
    example = (
        f"; choose one, as in {path.name}#{next(iter(arrays))}, or name the samples 'data'" if arrays else ""
    )
    raise InputError(f"{path} holds the arrays {', '.join(arrays) or 'none'}{example}")


def _rate(path: Path, variables: Mapping[str, Array]) -> float | None:
    for each in _find(variables, _RATE_KEYS):
        if each.dtype.kind in "fiu" and each.size:
            if len(np.unique(each)) > 1:
                raise InputError(f"{path} states several sampling rates; save the channels of one")
            return float(each.flat[0])
    # BIOPAC gives the interval between samples.
    interval, unit = _find(variables, ["isi"]), _texts(variables, ["isiunits"], 1)
    return (
        1 / (float(interval[0].flat[0]) * SECONDS[unit[0]])
        if interval and unit and unit[0] in SECONDS
        else None
    )


def _texts(variables: Mapping[str, Array], wanted: Sequence[str], width: int) -> list[str] | None:
    found = [
        [text.strip() for text in each.astype(str).ravel().tolist()]
        for each in _find(variables, wanted)
        if each.dtype.kind in "US"
    ]
    if wanted is _UNIT_KEYS:
        return next((each * (width // len(each)) for each in found if len(each) in (1, width)), None)
    return next(
        (each for each in found if len(each) == width), found[0] if found and wanted is _NAME_KEYS else None
    )


def _timed(path: Path, source: RecordingSource, key: str, times: Array) -> RecordingSource:
    """The times give the rate and the gaps, as a table's do."""
    channels, spool = source.channels, Spool(len(source.channels) + 1)
    for start in range(0, len(times), 2**15):
        end = min(start + 2**15, len(times))
        spool.append(np.column_stack([source.read(range(len(channels)), start, end), times[start:end]]))
    name, unit = name_and_unit(_last(key))
    signals = [Signal(k, channel.name, channel.unit) for k, channel in enumerate(channels)]
    return source_of_table(
        path, TablePlan(signals, channels[0].rate, Times(0, key, unit or time_unit(name))), spool
    )
