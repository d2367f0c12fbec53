"""A stretch's measures over minutes to hours, in a fixed amount of memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streammon.arrays import Floats, Ints, Samples, as_samples
from streammon.channels import KINDS, Layout
from streammon.dynamics.compared_measures import NAMES
from streammon.pipeline.results import MAIN_COLUMNS, Measurement
from streammon.pipeline.window_measures import extra_columns
from streammon.pipeline.window_plan import make_plan
from streammon.settings import AnalysisSettings
from streammon.signals.quality import is_bad
from streammon.signals.spectrogram import BANDS, highest_hz

SERIES = (*NAMES, "heart_rate_bpm", "deviation", "seizure_evidence")
_SOURCES = [MAIN_COLUMNS.index(name) for name in SERIES]
# A row holds, for each channel: the series, the baseline's two edges, the share of bad signal, and then
# the value and the two edges of each further measure. The spectrum is kept apart, in half precision.
_PEAKS = slice(SERIES.index("deviation"), len(SERIES))
_LOW = len(SERIES)
_HIGH = _LOW + len(NAMES)
_BAD = _HIGH + len(NAMES)
_FURTHER = _BAD + 1


class Trend(NamedTuple):
    """Rows by channels. A row is the mean of its steps; for the deviation and the evidence, their peak."""

    times_s: Floats  # the end of each row
    cells: Samples
    spectra: NDArray[np.floating]
    further: tuple[str, ...]  # the measures beyond `SERIES`

    def series(self, name: str) -> Samples:
        return self.cells[
            ..., SERIES.index(name) if name in SERIES else _FURTHER + 3 * self.further.index(name)
        ]

    def band(self, name: str) -> tuple[Samples, Samples]:
        """NaN for a measure that has no baseline."""
        if name in NAMES:
            return self.cells[..., _LOW + NAMES.index(name)], self.cells[..., _HIGH + NAMES.index(name)]
        place = _FURTHER + 3 * self.further.index(name)
        return self.cells[..., place + 1], self.cells[..., place + 2]

    @property
    def bad(self) -> Samples:
        return self.cells[..., _BAD]

    @property
    def heart_rate(self) -> Samples:
        """A lead that misses beats gives too low a rate, so the highest stands for all."""
        rates: Samples = np.fmax.reduce(self.series("heart_rate_bpm"), axis=1)
        return rates

    def summed_up(self, channels: Sequence[int]) -> "Trend":
        """One channel that stands for `channels`: their median, their highest peak, their mean spectrum."""
        cells = self.cells[:, channels]
        one = _median(cells)
        one[:, _PEAKS] = np.fmax.reduce(cells[..., _PEAKS], axis=1)
        spectra = self.spectra[:, channels].astype(np.float32)
        counts = np.isfinite(spectra).sum(axis=1, dtype=np.float32)
        return Trend(
            self.times_s, one, np.nansum(spectra, axis=1) / np.where(counts, counts, np.nan), self.further
        )


class Resolution:
    """The latest `rows` rows of `row_s` seconds each."""

    def __init__(
        self, channels: int, origin_s: float, row_s: float, rows: int, further: tuple[str, ...] = ()
    ) -> None:
        self._further, self._width = further, _FURTHER + 3 * len(further)
        self.row_s, self.span_s = row_s, rows * row_s
        self._origin_s = origin_s
        self._cells = np.full((rows, channels, self._width), np.nan, np.float32)
        self._spectra = np.full((rows, channels, BANDS), np.nan, np.float16)
        self._row = -1
        self._sums, self._counts = np.zeros((2, channels, self._width + BANDS))
        self._peaks = np.full((channels, _PEAKS.stop - _PEAKS.start), np.nan)

    def add(self, time_s: float, step: "Step") -> None:
        row = int((time_s - self._origin_s - 1e-3) // self.row_s)
        if row != self._row:
            self._store()
            skipped = np.arange(max(self._row + 1, row - len(self._cells)), row) % len(self._cells)
            self._cells[skipped] = self._spectra[skipped] = np.nan
            self._row, self._sums[:], self._counts[:], self._peaks[:] = row, 0, 0, np.nan
        self._sums += step.values
        self._counts += step.present
        np.fmax(self._peaks, step.peaks, out=self._peaks)

    def latest(self, span_s: float) -> Trend:
        """A copy, so any thread may work on it."""
        rows = self._latest_rows(span_s)
        places = rows % len(self._cells)
        return Trend(
            self._origin_s + (rows + 1) * self.row_s,
            self._cells[places],
            self._spectra[places],
            self._further,
        )

    def highest(self, name: str, rows: int) -> Samples:
        """Over all channels, for the latest rows."""
        places = self._latest_rows(rows * self.row_s) % len(self._cells)
        highest: Samples = np.fmax.reduce(self._cells[places, :, SERIES.index(name)], axis=1)
        return highest

    def _latest_rows(self, span_s: float) -> Ints:
        self._store()
        count = min(len(self._cells), round(span_s / self.row_s))
        return np.arange(max(0, self._row + 1 - count), self._row + 1)

    def _store(self) -> None:
        if self._row >= 0:
            means = np.divide(
                self._sums, self._counts, out=np.full_like(self._sums, np.nan), where=self._counts > 0
            )
            means[:, _PEAKS] = self._peaks
            place = self._row % len(self._cells)
            with np.errstate(over="ignore"):
                self._cells[place], self._spectra[place] = means[:, : self._width], means[:, self._width :]


class Step:
    """A measurement, ready to be added at several resolutions."""

    def __init__(self, measurement: Measurement, compared: Sequence[str] = ()) -> None:
        """`compared` are the custom measures that have a baseline."""
        bad, values = is_bad(measurement.faults, measurement.artefacts), measurement.values
        low, high = np.hsplit(measurement.usual, 2)
        further = np.full((len(values), len(measurement.columns) - len(MAIN_COLUMNS), 3), np.nan)
        further[..., 0] = values[:, len(MAIN_COLUMNS) : len(measurement.columns)]
        for k, name in enumerate(compared, start=len(NAMES)):
            further[:, measurement.columns.index(name) - len(MAIN_COLUMNS), 1:] = np.column_stack(
                [low[:, k], high[:, k]]
            )
        edges = low[:, : len(NAMES)], high[:, : len(NAMES)]
        row = np.column_stack(
            [values[:, _SOURCES], *edges, bad, further.reshape(len(values), -1), measurement.spectra]
        )
        self.present, self.peaks = np.isfinite(row), row[:, _PEAKS]
        self.values = np.where(self.present, row, 0.0)


class History:
    """Ten minutes step by step, two hours, and a day."""

    SHAPES = ((1, 600), (10, 720), (120, 720))  # steps in a row, and rows

    def __init__(self, channels: int, origin_s: float, step_s: float, settings: AnalysisSettings) -> None:
        self._compared = settings.transition.custom_measures
        self.resolutions = [
            Resolution(channels, origin_s, steps * step_s, rows, extra_columns(settings))
            for steps, rows in self.SHAPES
        ]

    def add(self, measurement: Measurement) -> None:
        step = Step(measurement, self._compared)
        for resolution in self.resolutions:
            resolution.add(measurement.time_s, step)

    def finest_for(self, span_s: float) -> Resolution:
        return next((each for each in self.resolutions if each.span_s >= span_s), self.resolutions[-1])


def main_channels(layout: Layout) -> list[int]:
    """Those that stand for the stream: its EEG, or else its ECG, or else all."""
    kind = next(kind for kind in KINDS if kind in layout.kinds)
    return [k for k, own in enumerate(layout.kinds) if own == kind]


def spectrogram_top_hz(layout: Layout, channel: int) -> float:
    physiological = layout.kinds[channel] != "other"
    return highest_hz(make_plan(layout.rate, physiological).rate, physiological)


def history_bytes(channels: int, settings: AnalysisSettings) -> int:
    cell = 4 * (_FURTHER + 3 * len(extra_columns(settings))) + 2 * BANDS
    return channels * cell * sum(rows for _, rows in History.SHAPES)


def _median(cells: Samples) -> Samples:
    """Over the channels that have a value."""
    ordered, last = np.sort(cells, axis=1), np.maximum(np.isfinite(cells).sum(axis=1, keepdims=True) - 1, 0)
    below, above = (
        np.take_along_axis(ordered, middle, axis=1)[:, 0] for middle in (last // 2, (last + 1) // 2)
    )
    return as_samples(below / 2 + above / 2)
