"""Segments any series by the shape of its waves and by AR cross-prediction. The sample count is its clock."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats, Ints, as_numbers
from streammon.core.errors import InputError
from streammon.core.saved_state import Schema
from streammon.measures.segmentation.change import MOST_REGIMES, Change
from streammon.measures.segmentation.cross_prediction import BLOCK, CrossPrediction
from streammon.measures.segmentation.neighbour_graph import LONGEST, NeighbourGraph

SHORTEST = 192
_WIDTHS = (12, 48)
# What a split needs: the first number at any length, and the second against chance, which length wears down.
_SEPARATION, _DISTANCE = (0.25, 3.5), (0.05, 90.0)
_OVER_WITHIN, _MOST_TREND = 3.0, 0.2
# A long segment keeps its start, so that a slow drift adds up, and its end.
_START_KEPT, _END_KEPT = 1536, 3072
_EXAMPLE, _CAUTION = 1024, 0.25
# Of its difference from the segment that has just ended.
_ALIKE = 0.6


class _Split(NamedTuple):
    strength: float  # 1 is just enough
    at: int


class SeriesSegmenter:
    """`strictness` scales what a change needs. Without `by_shape`, it costs a tenth as much."""

    STATE = Schema(
        samples=("_samples", Floats),
        positions=("_positions", Ints),
        due="_due",
        label="_label",
        labels="_labels",
        examples=("_examples", dict[int, Floats]),
    )

    def __init__(self, channels: int, strictness: float = 1.0, by_shape: bool = True) -> None:
        self._strictness, self._widths = strictness * (1 + 0.05 * np.log(channels)), _WIDTHS * by_shape
        self._samples: Floats = np.empty((channels, 0))
        self._positions: Ints = np.empty(0, np.int64)
        self._due, self._label, self._labels = 2 * SHORTEST, 0, 1
        self._examples: dict[int, Floats] = {}  # by label, the longest unseen first
        self._graphs: list[list[NeighbourGraph]] = []

    def __getstate__(self) -> dict[str, Any]:
        """The graphs only save work."""
        return {**self.__dict__, "_graphs": []}

    @property
    def is_ready(self) -> bool:
        return self._labels > 1 or len(self._positions) >= SHORTEST

    @property
    def segment(self) -> Floats:
        """What is kept of the present one, channels by samples."""
        return self._samples

    def extend(self, samples: Floats, position: int) -> list[Change]:
        """Take channels by samples, with NaN where missing. The first has the number `position`."""
        present = np.isfinite(samples).sum(axis=0) > 0
        # One missing sample stands for a whole gap.
        kept = np.flatnonzero(present | np.append(np.isfinite(self._samples[:, -1:]).any(), present[:-1]))
        changes = []
        while len(kept):
            taken, kept = np.split(kept, [self._due - len(self._positions)])
            self._samples = np.concatenate([self._samples, samples[:, taken]], axis=1)
            self._positions = np.concatenate([self._positions, position + taken])
            if len(self._positions) == self._due:
                changes += self._look()
        return changes

    def _look(self) -> list[Change]:
        self._graphs = self._graphs or [[NeighbourGraph(w) for w in self._widths] for _ in self._samples]
        splits = [self._best_split(x, own) for x, own in zip(self._samples, self._graphs, strict=True)]
        changes, best = [], max(splits)
        if best.strength >= 1:
            changes.append(self._cut(best.at))
        elif len(self._positions) == LONGEST:
            self._keep(np.r_[: _START_KEPT + 1, -_END_KEPT:0])
            self._samples[:, _START_KEPT] = np.nan
        length = len(self._positions)
        self._due = min(max(length + max(2 * BLOCK, length // 24), 2 * SHORTEST), LONGEST)
        return changes

    def _best_split(self, x: Floats, graphs: list[NeighbourGraph]) -> _Split:
        length, age = len(x), self._positions[-1] - self._positions[0]
        # The longer a segment has lasted, the more often chance has had a try.
        caution = 1 + _CAUTION * np.log(np.clip(age / LONGEST, 1, 8))
        if graphs:
            splits = np.arange(SHORTEST, length - SHORTEST // 2)
            separations = np.mean([graph.separations(x) for graph in graphs], axis=0)[splits]
            k = int((separations - 1 / np.sqrt(_sizes(splits, length))).argmax())
            split = _Split(
                float(separations[k] / self._needed_separation(splits[k], length)) / caution, int(splits[k])
            )
            if split.strength >= 1 and all(map(_has_many_waves, np.split(x, [split.at]))):
                # A peak close to the end may still be moving.
                is_settled = length - split.at >= max(SHORTEST, min(split.at, _END_KEPT) / 5)
                return split if is_settled else _Split(0.0, 0)
        tails = np.unique(np.geomspace(SHORTEST, length - SHORTEST, 12).astype(np.int64) // BLOCK)
        splits, prediction = length // BLOCK - tails, CrossPrediction(x)
        between, within = prediction.distances(splits)
        strengths = between / np.maximum(self._needed_distance(splits * BLOCK, length), _OVER_WITHIN * within)
        strengths /= caution**2
        if strengths.max() < 1:
            return _Split(0.0, 0)
        at = BLOCK * prediction.locate(int(splits[strengths.argmax()]))
        return _Split(float(np.sqrt(strengths.max())) * (SHORTEST <= at <= length - SHORTEST), at)

    def _cut(self, at: int) -> Change:
        before, after = np.split(self._samples, [at], axis=1)
        first = max((at - _EXAMPLE) // 2, 0)
        example, known = before[:, first : first + _EXAMPLE].copy(), self._examples.pop(self._label, None)
        from_the_last = self._differences(before[:, -_EXAMPLE:], after[:, -_EXAMPLE:])
        others = [(self._differences(x, after[:, -_EXAMPLE:]).max(), k) for k, x in self._examples.items()]
        self._examples[self._label] = example if known is None or example.size > known.size else known
        difference, self._label = min(others, default=(np.inf, 0))
        if difference >= min(1, _ALIKE * max(from_the_last.max(), 1)):
            self._label, self._labels = self._labels, self._labels + 1
            if len(self._examples) >= MOST_REGIMES:
                del self._examples[next(iter(self._examples))]
        order = np.argsort(-from_the_last, kind="stable")
        changed = order[from_the_last[order] >= min(from_the_last.max(), 1)]
        change = Change(int(self._positions[at]), self._label, tuple(changed.tolist()))
        self._keep(np.arange(at, len(self._positions)))
        return change

    def _differences(self, first: Floats, second: Floats) -> Floats:
        """For each channel, the strength of the split between the two if they were joined."""
        at = first.shape[1] // BLOCK * BLOCK
        joined, found = np.concatenate([first[:, :at], second], axis=1), []
        joined[:, at] = np.nan
        for x in joined:
            distance = CrossPrediction(x).distances(np.array([at // BLOCK]))[0, 0]
            separations = [NeighbourGraph(width).separations(x)[at] for width in self._widths]
            by_shape = np.mean(separations or [0.0]) / self._needed_separation(at, len(x))
            found.append(max(by_shape, np.sqrt(max(distance, 0) / self._needed_distance(at, len(x)))))
        return np.array(found)

    def _keep(self, columns: Ints) -> None:
        self._samples, self._positions = self._samples.take(columns, axis=1), self._positions[columns]
        self._graphs = []

    def _needed_separation(self, split: int, length: int) -> float:
        return float(self._strictness * (_SEPARATION[0] + _SEPARATION[1] / np.sqrt(_sizes(split, length))))

    def _needed_distance(self, splits: Ints | int, length: int) -> Floats:
        return np.asarray(self._strictness**2 * (_DISTANCE[0] + _DISTANCE[1] / _sizes(splits, length)))


def _sizes(splits: Ints | int, length: int) -> Floats:
    """The sample size that a comparison of the two sides amounts to."""
    return np.asarray(splits * (length - splits) / length)


def _has_many_waves(x: Floats) -> bool:
    """The rise and the fall of one slow wave differ in shape, but are no regimes."""
    known = x[np.isfinite(x)]
    return bool(np.var([part.mean() for part in np.array_split(known, 6)]) < _MOST_TREND * known.var())


def change_points(x: ArrayLike) -> Ints:
    """The indices at which a series changes, found causally, as the monitor does on an `other` channel.

    A segment has at least 192 samples. NaN marks a gap. A change of gain or offset alone is none.

    >>> noise = np.random.default_rng(0).normal(size=3000)
    >>> change_points(np.append(noise[:2000], np.cumsum(noise[2000:]))).round(-2).tolist()
    [2000]
    """
    series = as_numbers(x, "the series").astype(np.float64)
    if series.ndim != 1:
        raise InputError(f"the series must have one dimension, not shape {series.shape}")
    series[np.isinf(series)] = np.nan
    changes = SeriesSegmenter(1).extend(series[np.newaxis], 0)
    return np.array([change.position for change in changes], np.int64)
