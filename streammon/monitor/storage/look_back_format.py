"""The pieces of the look-back store as bytes."""

from typing import NamedTuple

import msgspec
import numpy as np

from streammon.core.arrays import Floats, Samples
from streammon.core.channels import Layout
from streammon.detectors.signals.spectrogram import BANDS
from streammon.pipeline.display.trends import Trend, cell_names

_MISSING, _LEVELS = 65_535, 65_534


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
    kind: str  # "signal", "beats", or "trend" and the seconds of its row
    start_s: float  # the stay's
    end_s: float
    data: bytes


def signal_bytes(samples: Samples) -> bytes:
    """Each channel's lowest value and its step, and then 16 bits a sample."""
    levels = np.array(samples.T, np.float64, order="C")  # NumPy is slow along short rows
    lowest, highest = np.nan_to_num([each.reduce(levels, 1, keepdims=True) for each in (np.fmin, np.fmax)])
    steps = np.maximum((highest - lowest) / _LEVELS, 1e-300)
    levels -= lowest
    levels /= steps
    np.rint(levels, out=levels)[np.isnan(levels)] = _MISSING
    return bytes(np.array([lowest, steps], "<f8").tobytes() + levels.astype("<u2").T.tobytes())


def signal_of(data: bytes, channels: int) -> Samples:
    lowest, steps = np.frombuffer(data, "<f8", 2 * channels).reshape(2, channels)
    levels = np.frombuffer(data, "<u2", offset=16 * channels).reshape(-1, channels)
    return np.asarray(np.where(levels == _MISSING, np.nan, lowest + steps * levels), np.float32)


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
