"""NumPy's .npy and .npz. Nothing in them is unpickled."""

import zipfile
import zlib
from pathlib import Path

import numpy as np

from streammon.core.claimed_sizes import check_npz
from streammon.core.errors import InputError, cause_of
from streammon.recordings.named_arrays import source_of_matrix, source_of_variables
from streammon.recordings.source import RecordingSource


def open_numpy(path: Path, variable: str | None = None) -> RecordingSource:
    try:
        if not zipfile.is_zipfile(path):
            # Mapped anew for each piece, so that what was read leaves the memory.
            return source_of_matrix(path, lambda: np.load(path, mmap_mode="r"), None, None)
        with path.open("rb") as file:
            check_npz(file)
        with np.load(path) as archive:
            variables = {key: archive[key] for key in archive.files}
    except InputError:
        raise
    except (
        ValueError,
        EOFError,
        TypeError,
        OverflowError,
        MemoryError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        cause = (
            "it holds Python objects, or is no array" if "pickle" in str(error).lower() else cause_of(error)
        )
        raise InputError(f"{path} is not a readable NumPy file: {cause}") from None
    return source_of_variables(path, variables, variable)
