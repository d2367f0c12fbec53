"""Rows in a temporary file, for formats that can only be read from their start."""

import os
import tempfile
import weakref
from collections.abc import Sequence

import numpy as np

from streammon.core.arrays import Floats


class Spool:
    def __init__(self, width: int) -> None:
        self.rows = self.first_row = 0
        self._width = width
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the spool
        weakref.finalize(self, self._file.close)

    def append(self, rows: Floats) -> None:
        self._file.seek(0, os.SEEK_END)
        self.rows += self._file.write(np.asarray(rows, np.float64).tobytes()) // (8 * self._width)

    def keep(self, start: int, end: int) -> None:
        self.first_row, self.rows = self.first_row + start, end - start

    def read(self, indices: Sequence[int], start: int, end: int) -> Floats:
        self._file.seek(8 * self._width * (self.first_row + start))
        content = self._file.read(8 * self._width * max(min(end, self.rows) - start, 0))
        return np.frombuffer(content).reshape(-1, self._width)[:, list(indices)]
