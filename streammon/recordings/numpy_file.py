"""NumPy's .npy and .npz. Nothing in them is unpickled."""

import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.arrays import Floats
from streammon.errors import InputError
from streammon.recordings.source import Channel, Source
from streammon.signals.timestamps import rises_evenly

_RATE_KEYS = ("rate", "fs", "sfreq", "srate", "sampling_rate", "sample_rate")
_NAME_KEYS = ("channels", "ch_names", "names", "labels")
_DATA_KEYS = ("data", "samples", "signal", "signals", "eeg", "ecg")
Array = NDArray[Any]


def open_numpy(path: Path) -> Source:
    try:
        if not zipfile.is_zipfile(path):
            # Mapped anew for each piece, so that what was read leaves the memory.
            return _source(path, lambda: np.load(path, mmap_mode="r"), None, None)
        with np.load(path) as archive:
            arrays = {key.lower(): archive[key] for key in archive.files}
        rate = next((float(arrays.pop(key).item()) for key in _RATE_KEYS if key in arrays), None)
        names = next(
            (arrays.pop(key).astype(str).ravel().tolist() for key in _NAME_KEYS if key in arrays), None
        )
    except InputError:
        raise
    except (ValueError, EOFError, TypeError, zipfile.BadZipFile) as error:
        cause = "it holds Python objects, or is no array" if "pickle" in str(error).lower() else error
        raise InputError(f"{path} is not a readable NumPy file: {cause}") from None
    key = next((key for key in _DATA_KEYS if key in arrays), next(iter(arrays)) if len(arrays) == 1 else None)
    if key is None:
        raise InputError(f"{path} holds the arrays {', '.join(arrays) or 'none'}; name the samples 'data'")
    return _source(path, lambda: arrays[key], rate, names)


def _source(path: Path, load: Callable[[], Array], rate: float | None, names: list[str] | None) -> Source:
    array = load()
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2):
        raise InputError(
            f"{path} holds {array.dtype} in {array.ndim} dimensions; samples are real numbers in 1 or 2"
        )
    turned = array.ndim == 2 and array.shape[0] < array.shape[1]
    length, width = array.shape[::-1] if turned else (*array.shape, 1)[:2]
    if names is not None and len(names) != width:
        raise InputError(f"{path} has {len(names)} names for {width} channels")

    def read(indices: Sequence[int], start: int, end: int) -> Floats:
        rows = load().T if turned else load().reshape(length, width)
        return np.array(rows[start:end, list(indices)], np.float64)

    notes = [f"its longer axis is taken as time: {width} channels of {length} samples"] if turned else []
    first = read([0], 0, min(length, 1000))[:, 0]
    if width > 1 and not names and rises_evenly(first):
        notes.append("ch1 rises evenly, as a time or a counter does; --exclude ch1 leaves it out")
    return Source([Channel(name, "", rate, length) for name in names or [""] * width], read, notes=notes)
