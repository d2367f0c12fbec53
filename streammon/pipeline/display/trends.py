"""A stretch's measures over minutes to hours, in a fixed amount of memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streammon.core.arrays import Floats, Ints, Samples, as_samples
from streammon.core.channels import KINDS, Layout
from streammon.detectors.dynamics.compared_measures import NAMES
from streammon.detectors.eeg.quantitative import EEG_COLUMNS
from streammon.detectors.settings import AnalysisSettings
from streammon.detectors.signals.quality import is_bad
from streammon.detectors.signals.spectrogram import BANDS, highest_hz
from streammon.pipeline.results import MAIN_COLUMNS, Measurement
from streammon.pipeline.window_measures import extra_columns
from streammon.pipeline.window_plan import make_plan

SERIES = (
    *NAMES,
    "heart_rate_bpm",
    "ventricular_beats_per_minute",
    *EEG_COLUMNS,
    "deviation",
    "seizure_evidence",
    "seizure_probability",
)
_SOURCES = np.array([MAIN_COLUMNS.index(name) for name in SERIES])
# A row holds, for each channel: the series, the baseline's two edges, the share of bad signal, and then
# the value and the two edges of each further measure. The spectrum is kept apart, in half precision.
_PEAKS = slice(SERIES.index("deviation"), len(SERIES))
_LOW = len(SERIES)
_HIGH = _LOW + len(NAMES)
_BAD = _HIGH + len(NAMES)
_FURTHER = _BAD + 1


def cell_names(further: Sequence[str]) -> tuple[str, ...]:
    edges = [f"{name} {edge}" for edge in ("low", "high") for name in NAMES]
    return (*SERIES, *edges, "bad", *(name + edge for name in further for edge in ("", " low", " high")))


class Trend(NamedTuple):
    """Rows by channels. A row is the mean of its steps; from the deviation on, their peak."""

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
        # Where the stay begins, and where this stretch of it does.
        self.begins_s = self.continues_s = origin_s
        self._sums, self._counts = np.zeros((2, channels, self._width + BANDS))
        self._peaks = np.full((channels, _PEAKS.stop - _PEAKS.start), np.nan)

    def add(self, time_s: float, step: "TrendStep") -> None:
        row = int((time_s - self._origin_s - 1e-3) // self.row_s)
        if row != self._row:
            self._store()
            if row > self._row + 1:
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

    def between(self, from_s: float, to_s: float) -> Trend:
        """The rows that reach into this time and have seen a step."""
        rows = self._latest_rows(self.span_s)
        ends_s = self._origin_s + (rows + 1) * self.row_s
        wanted = (ends_s > from_s) & (ends_s - self.row_s < to_s)
        wanted[wanted] = np.isfinite(self._cells[rows[wanted] % len(self._cells), 0, _BAD])
        places = rows[wanted] % len(self._cells)
        return Trend(ends_s[wanted], self._cells[places], self._spectra[places], self._further)

    def holds(self, from_s: float) -> bool:
        """Whether no row from then on is missing for being too old."""
        oldest_s = self._origin_s + (self._row + 1) * self.row_s - self.span_s
        return max(from_s, self.begins_s) >= max(oldest_s - 2 * self.row_s, self.continues_s)

    def _latest_rows(self, span_s: float) -> Ints:
        self._store()
        count = min(len(self._cells), round(span_s / self.row_s))
        return np.arange(max(0, self._row + 1 - count), self._row + 1)

    def _store(self) -> None:
        if self._row >= 0:
            place = self._row % len(self._cells)
            with np.errstate(over="ignore", invalid="ignore"):
                means = self._sums / self._counts
                means[:, _PEAKS] = self._peaks
                self._cells[place], self._spectra[place] = means[:, : self._width], means[:, self._width :]


class TrendStep:
    """A measurement, ready to be added at several resolutions."""

    def __init__(self, measurement: Measurement, compared: Sequence[str] = ()) -> None:
        """`compared` are the custom measures that have a baseline."""
        bad, values = is_bad(measurement.faults, measurement.artefacts), measurement.values
        usual, count = measurement.usual, len(measurement.columns) - len(MAIN_COLUMNS)
        high = usual.shape[1] // 2
        row = np.full((len(values), _FURTHER + 3 * count + BANDS), np.nan)
        row[:, :_LOW], row[:, _BAD], row[:, -BANDS:] = values.take(_SOURCES, axis=1), bad, measurement.spectra
        row[:, _LOW:_HIGH], row[:, _HIGH:_BAD] = usual[:, : len(NAMES)], usual[:, high : high + len(NAMES)]
        if count:
            row[:, _FURTHER:-BANDS:3] = values[:, len(MAIN_COLUMNS) : len(measurement.columns)]
        for k, name in enumerate(compared, start=len(NAMES)):
            place = _FURTHER + 3 * (measurement.columns.index(name) - len(MAIN_COLUMNS))
            row[:, place + 1 : place + 3] = usual[:, [k, high + k]]
        self.present, self.peaks = np.isfinite(row), row[:, _PEAKS]
        self.values = np.where(self.present, row, 0.0)


class History:
    """Ten minutes step by step, two hours, and a day, in a stay's seconds."""

    SHAPES = ((1, 600), (10, 720), (120, 720))  # steps in a row, and rows

    def __init__(
        self, channels: int, step_s: float, settings: AnalysisSettings, begins_s: float, continues_s: float
    ) -> None:
        self._compared, self.further = settings.transition.custom_measures, extra_columns(settings)
        self.resolutions = [
            Resolution(channels, 0.0, steps * step_s, rows, self.further) for steps, rows in self.SHAPES
        ]
        self.resolutions[0].begins_s, self.resolutions[0].continues_s = begins_s, continues_s
        self.stored = self.resolutions[1:]

    def add(self, measurement: Measurement, offset_s: float) -> None:
        step = TrendStep(measurement, self._compared)
        for resolution in self.resolutions:
            resolution.add(measurement.time_s + offset_s, step)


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
