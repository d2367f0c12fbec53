"""What a file of arrays claims to hold, checked before any memory is taken for it."""

import math
import zipfile
from typing import IO

import numpy as np

# No recording packs nearly so well.
_MOST_PACKING, _ALWAYS_ALLOWED = 50, 128 * 2**20


def check_claim(claimed_bytes: int, file_bytes: int) -> None:
    """Raises ValueError."""
    if claimed_bytes > max(_MOST_PACKING * file_bytes, _ALWAYS_ALLOWED):
        raise ValueError(
            f"it claims {claimed_bytes / 2**20:,.0f} MiB of arrays, and the limit is "
            f"{_ALWAYS_ALLOWED // 2**20} MiB, or {_MOST_PACKING} times the file's size"
        )


def check_npz(file: IO[bytes]) -> None:
    """Raises ValueError or `zipfile.BadZipFile`."""
    claimed = 0
    with zipfile.ZipFile(file) as archive:
        for entry in archive.infolist():
            with archive.open(entry) as member:
                claimed += _claimed_by(member) if entry.filename.endswith(".npy") else entry.file_size
    check_claim(claimed, file.seek(0, 2))
    file.seek(0)


def _claimed_by(member: IO[bytes]) -> int:
    formats = np.lib.format
    is_first = formats.read_magic(member) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0)(member)
    return abs(math.prod(shape)) * max(dtype.itemsize, 1)
