"""The model's inputs: each channel's features against its own past, its neighbours and the last seconds."""

import numpy as np

from streammon.core.arrays import Floats, Mask, Singles
from streammon.core.saved_state import Schema
from streammon.detectors.eeg import electrodes
from streammon.detectors.eeg.features import ARTEFACT, BANDS, LEVELS, PAPERS, RHYTHM, SHAPES, Features
from streammon.detectors.signals.quantiles import quantiles

_COMPARED_SHAPES = (
    "peak_share",
    "whitened_peak_share",
    "periodicity",
    "whitened_peak_hz",
    "spectral_entropy",
    "wavelet_entropy",
)
_COMPARED = np.array([SHAPES.index(name) for name in _COMPARED_SHAPES])
REMEMBERED = (*LEVELS, *_COMPARED_SHAPES)
_AMPLITUDE, _LINE_LENGTH = LEVELS.index("rhythm_amplitude"), LEVELS.index("line_length")
_PERIODICITY, _PEAK_HZ = SHAPES.index("periodicity"), SHAPES.index("whitened_peak_hz")
_CORE = slice(1, 8)  # the bands from 1.5 to 17 Hz, which every rate has
_CORE_MEAN = np.full(7, 1 / 7)

# The baseline is every other step of five minutes. The latest seconds stay out of it, or a seizure
# would join it before it is found.
_EVERY, _MEMORY, _LAG, _SUMMARY_EVERY = 2, 150, 5, 3
_FULLY_LEARNT = 15
_AVERAGED_STEPS = np.array([4.0, 12.0])[:, np.newaxis, np.newaxis]

_CHANGING = (
    *["spectrum"] * BANDS,
    *["rhythm"] * len(RHYTHM),
    *["artefact"] * len(ARTEFACT),
    *["papers"] * len(PAPERS),
    *["rise"] * 2 * len(LEVELS),
    *("papers" if name in PAPERS else "rhythm" for name in _COMPARED_SHAPES),
    "papers",
    "rhythm",
    *["across_channels"] * 3,
    *["places"] * 3,
)
CHANGING_INPUTS, TIME_SCALES = len(_CHANGING), 1 + len(_AVERAGED_STEPS)
FAMILY_OF_INPUT = (*_CHANGING * TIME_SCALES, *["places"] * 4, *["setting"] * 6)
KNOWN, FEWNESS = -6, -1  # among the inputs: how much baseline there is, and 1 / sqrt(channels)
FAMILIES = tuple(family for family in dict.fromkeys(FAMILY_OF_INPUT) if family != "setting")


class Context:
    STATE = Schema(
        history="_history",
        learnt="_learnt",
        usual="_usual",
        high="_high",
        known="_known",
        averages="_averages",
        averaged="_averaged",
        last_hz="_last_hz",
    )

    def __init__(self, where: Floats, has_band: Mask) -> None:
        count = len(where)
        self._history = np.full((count, len(REMEMBERED), _MEMORY + _LAG), np.nan, np.float32)
        self._learnt = 0
        self._usual = np.full((count, len(REMEMBERED)), np.nan)  # the median
        self._high = self._usual.copy()
        self._known = np.zeros(count)  # how much baseline each channel has, from 0 to 1
        self._averages = np.zeros((len(_AVERAGED_STEPS), count, len(_CHANGING)))
        self._averaged = np.zeros(count)
        self._last_hz = np.full(count, np.nan, np.float32)
        self.has_level: Floats = np.append(has_band.astype(np.float64), np.ones(len(REMEMBERED) - BANDS))
        self._neighbours = electrodes.neighbours(where)
        self._places = np.nan_to_num(
            np.column_stack([np.abs(where[:, 0]), where[:, 1], where[:, 1] ** 2, np.isfinite(where[:, 0])])
        )

    @property
    def settled(self) -> Floats:
        """The usual features of each channel that has about half a minute of baseline; else NaN."""
        return np.where(self._known[:, np.newaxis] >= 0.6, self._usual, np.nan)

    def inputs(self, features: Features, usable: Mask) -> Singles:
        """A row for each `usable` channel, of which there must be one."""
        levels, shapes, likeness = features
        count, level_count = len(usable), len(LEVELS)
        rise, excess = _within(remembered(features) - (self._usual, self._high), 8) * self.has_level
        total = np.logaddexp.reduce(levels[:, _CORE], axis=1)
        glide = np.minimum(np.abs(shapes[:, _PEAK_HZ] - self._last_hz), 0.6)
        glide[np.isnan(glide)] = 0.3
        sizes, near = np.sort(levels[usable, _AMPLITUDE]), self._neighbours * usable
        shown = np.array([rise[:, _AMPLITUDE], rise[:, _LINE_LENGTH], shapes[:, _PERIODICITY]]).T
        changing = np.concatenate(
            [
                np.maximum(levels[:, :BANDS] - total[:, np.newaxis], -10) * self.has_level[:BANDS],
                shapes,
                rise[:, :level_count],
                excess[:, :level_count],
                rise[:, level_count:],
                np.array([_ar_distance(rise), glide]).T,
                likeness,
                _within(levels[:, _AMPLITUDE, np.newaxis] - sizes[(len(sizes) - 1) // 2], 6),
                near @ shown / np.maximum(near.sum(axis=1, keepdims=True), 1),
            ],
            axis=1,
        )
        self._last_hz = np.where(usable, shapes[:, _PEAK_HZ], np.nan)
        self._averaged = np.where(usable, self._averaged + 1, self._averaged / 2)
        pace = usable[:, np.newaxis] / np.minimum(
            _AVERAGED_STEPS, np.maximum(self._averaged, 1)[:, np.newaxis]
        )
        self._averages += pace * (changing - self._averages)
        setting = np.empty((count, 6))
        setting[:, 0], setting[:, 1] = self._known, np.minimum(self._averaged, 12) / 12
        setting[:, 2:5], setting[:, 5] = self.has_level[BANDS - 3 : BANDS], 1 / len(sizes) ** 0.5
        inputs: Singles = np.concatenate(
            [changing, *self._averages, self._places, setting], axis=1, dtype=np.float32
        )[usable]
        return inputs

    def learn(self, features: Features, usable: Mask) -> None:
        entry, phase = divmod(self._learnt, _EVERY)
        self._learnt += 1
        if phase:
            return
        size = self._history.shape[2]
        self._history[..., entry % size] = np.where(usable[:, np.newaxis], remembered(features), np.nan)
        if entry < _FULLY_LEARNT or entry % _SUMMARY_EVERY == 0:
            past = self._history.take(np.arange(max(0, entry + 1 - size), max(entry - _LAG, 0) + 1) % size, 2)
            usual, high = quantiles(past, (0.5, 0.9), 1)
            # A channel that has been away for long keeps the baseline that it had.
            self._usual, self._high = (
                np.where(np.isnan(usual), self._usual, usual),
                np.where(np.isnan(high), self._high, high),
            )
            self._known = np.maximum(
                self._known, np.minimum(np.isfinite(past[:, 0]).sum(axis=1) / _FULLY_LEARNT, 1)
            )

    def describe(self, features: Features, channel: int, name: str) -> tuple[float, float, float]:
        """One of `REMEMBERED`, its usual value (itself, without a baseline), and its deviation in spreads."""
        column = REMEMBERED.index(name)
        now = remembered(features)[channel, column]
        usual, high = (np.nan_to_num(each[channel, column], nan=now) for each in (self._usual, self._high))
        least_spread = 0.3 if name in LEVELS else 0.05
        return float(now), float(usual), float((now - usual) / max((high - usual) / 1.28, least_spread))

    def ar_distance(self, features: Features, channel: int) -> float:
        return float(_ar_distance(_within(remembered(features) - self._usual, 8))[channel])

    def forget_the_last_seconds(self) -> None:
        self._averaged[:] = 0


def _within(changes: Floats, limit: float) -> Floats:
    """0 for NaN."""
    limited: Floats = np.maximum(np.minimum(changes, limit), -limit)
    limited[np.isnan(limited)] = 0
    return limited


def _ar_distance(rise: Floats) -> Floats:
    """What an AR model of the baseline loses on this window, in the form that it has for spectra."""
    distance: Floats = np.log(np.exp(rise[:, _CORE]) @ _CORE_MEAN) - rise[:, _CORE] @ _CORE_MEAN
    return distance


def remembered(features: Features) -> Floats:
    return np.concatenate([features.levels, features.shapes[:, _COMPARED]], axis=1)
