"""MATLAB's .mat, with plain variables or the structures of EEGLAB, FieldTrip and BIOPAC."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from streammon.core.errors import InputError, cause_of
from streammon.core.extras import import_extra
from streammon.recordings.matlab_claims import check_matlab
from streammon.recordings.named_arrays import Array, source_of_variables
from streammon.recordings.source import RecordingSource

_DEEPEST = 6


def open_matlab(path: Path, variable: str | None = None) -> RecordingSource:
    variables = dict(_flattened(load_variables(path), "", 0))
    if "datastart" in variables:
        raise InputError(f"{path} is LabChart's, with its channels end to end; export it as LabChart text")
    trials = [key for key in variables if ".trial." in f".{key}"]
    if trials and variable is None:
        raise InputError(
            f"{path} holds {len(trials)} trials, which are not continuous; "
            f"choose one, as in {path.name}#{trials[0]}"
        )
    if any(key.endswith("event.type") and "boundary" in each.astype(str) for key, each in variables.items()):
        raise InputError(f"{path} is an EEGLAB set with cuts; name it .set, so that they are read as gaps")
    return source_of_variables(path, _as_they_are_now(variables), variable)


def _as_they_are_now(variables: dict[str, Array]) -> dict[str, Array]:
    """FieldTrip's `hdr` and `cfg` describe the original. Its `time` and `label` describe the data."""
    for prefix in {found[1] for key in variables if (found := re.fullmatch(r"(.*\.|)trial(\.\d+)?", key))}:
        past = tuple(f"{prefix}{field}." for field in ("hdr", "cfg", "elec", "grad"))
        variables = {key: each for key, each in variables.items() if not key.startswith(past)}
        times = variables.get(f"{prefix}time", variables.get(f"{prefix}time.1"))
        if times is not None and times.dtype.kind == "f" and times.size > 1:
            step_s = np.median(np.diff(times.ravel()))
            variables |= {f"{prefix}fsample": np.array(float(f"{1 / step_s:.7g}"))} if step_s > 0 else {}
    return variables


def load_variables(path: Path) -> Any:
    from scipy.io import loadmat

    with path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    read_mat = (
        import_extra("pymatreader", "matlab", "reading MATLAB's version 7.3").read_mat if is_hdf5 else None
    )
    try:
        with warnings.catch_warnings(action="ignore"):
            check_matlab(path)
            return read_mat(path) if read_mat else loadmat(path, simplify_cells=True, appendmat=False)
    except Exception as error:  # they raise whatever a damaged file leads to
        raise InputError(f"{path} is not a readable MATLAB file: {cause_of(error)}") from None


def _flattened(value: Any, name: str, depth: int) -> Iterator[tuple[str, Array]]:
    """Each array, with its dotted name."""
    prefix = f"{name}." if name else ""
    if isinstance(value, np.ndarray) and value.dtype.kind == "O":
        value = value.ravel().tolist()
    if depth > _DEEPEST:
        return
    if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        value = {key: [each.get(key) for each in value] for key in value[0]}
    if isinstance(value, dict):
        for key, each in value.items():
            if not key.startswith("__"):
                yield from _flattened(each, prefix + key, depth + 1)
    elif isinstance(value, list) and len(value) == 1:
        yield from _flattened(value[0], name, depth + 1)
    elif isinstance(value, list) and not all(map(np.isscalar, value)):
        for number, each in enumerate(value, start=1):
            yield from _flattened(each, f"{prefix}{number}", depth + 1)
    elif (array := np.asarray(value)).dtype.kind in "fiubUS":
        yield name, array
