"""The pieces of the look-back store as bytes."""

from typing import NamedTuple

import msgspec
import numpy as np

from streammon.core.arrays import Floats
from streammon.core.channels import Layout
from streammon.detectors.signals.spectrogram import BANDS
from streammon.pipeline.display.trends import Trend, cell_names


class Stretch(msgspec.Struct, frozen=True):
    """What the pieces of one stretch of signal share."""

    rate: float
    channels: tuple[str, ...]
    kinds: tuple[str, ...]
    units: tuple[str, ...]
    cells: tuple[str, ...]  # the names of a trend row's values for each channel

    @property
    def layout(self) -> Layout:
        return Layout(self.rate, self.channels, self.kinds, self.units)


class Piece(NamedTuple):
    kind: str  # "signal", "beats", "markers", "tests", or "trend" and the seconds of its row
    start_s: float  # the stay's
    end_s: float
    data: bytes


def row_bytes(trend: Trend, row: int) -> bytes:
    return bytes(trend.cells[row].astype("<f4").tobytes() + trend.spectra[row].astype("<f2").tobytes())


def trend_of(stretch: Stretch, times_s: Floats, rows: list[bytes], further: tuple[str, ...]) -> Trend:
    """With today's cells. Those that were not stored are NaN."""
    count, stored = len(stretch.channels), stretch.cells
    table = np.frombuffer(
        b"".join(rows), [("cells", "<f4", (count, len(stored))), ("spectra", "<f2", (count, BANDS))]
    )
    padded = np.pad(table["cells"], ((0, 0), (0, 0), (0, 1)), constant_values=np.nan)
    places = [stored.index(name) if name in stored else -1 for name in cell_names(further)]
    return Trend(times_s, padded[..., places], table["spectra"], further)
