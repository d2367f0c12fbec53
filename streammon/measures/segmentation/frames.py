"""Segments a run of frames, each a few features for every channel, by where their mean shifts.

Distances are in units of each channel's own scatter from one moment to the next, which is learnt as it goes.
"""

from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats, Ints, Singles, summing_kernel
from streammon.core.saved_state import Schema
from streammon.measures.segmentation.change import MOST_REGIMES, Change
from streammon.measures.segmentation.scatter import Scatter

_TAIL_GROWTH = 1.13
# More channels are more chances, so a few of many must change more than all together.
_FEW_OF_MANY = 0.4


class FrameRules(NamedTuple):
    scatter: tuple[float, ...]  # of each feature, until a channel's own is known
    apart: int  # the frames over which scatter is measured
    shortest: int  # the frames that a segment needs
    parts: int  # of the new segment, each of which must show the shift
    outlier: float  # no frame counts as further than this from the mean
    wander: float  # the squared shift that is usual within a regime, however long the two sides are
    needed: float  # the score of a change into a new regime
    needed_to_return: float  # as a share of that
    nearer: float  # a known regime's squared distance, as a share of that from the segment before
    alike: float  # and its score at most, as a share of `needed`
    latest: int = 120  # the frames in which a change is looked for
    memory: int = 400  # those before fade over so many, so that a drift adds up


class FrameSegmenter:
    """Totals hold, for each channel, the sum of each feature and then the count."""

    STATE = Schema(
        scatter="_scatter",
        frames=("_frames", Singles),
        positions=("_positions", Floats),
        earlier="_earlier",
        label="label",
        labels="_labels",
        regimes=("_regimes", dict[int, Floats]),
    )

    def __init__(self, channels: int, rules: FrameRules, strictness: float) -> None:
        """`strictness` scales the shift that a change needs."""
        self._rules, features = rules._replace(needed=rules.needed * strictness**2), len(rules.scatter)
        self._scatter = Scatter(channels, rules.scatter, rules.apart)
        self._frames: Singles = np.empty((0, channels, features), np.float32)
        self._positions: Floats = np.empty(0)
        self._earlier = np.zeros((channels, features + 1))  # the totals of the segment before `_frames`
        self.label, self._labels = 0, 1
        self._regimes: dict[int, Floats] = {}  # totals by label, the longest unseen first
        tails = np.rint(rules.shortest * _TAIL_GROWTH ** np.arange(40)).astype(np.int64)
        self._tails = np.unique(tails[tails <= rules.latest])
        counts = np.arange(1, channels + 1)
        self._pooling = 1 / (counts * (1 + _FEW_OF_MANY * np.log(channels / counts)))

    @property
    def is_ready(self) -> bool:
        return self._labels > 1 or len(self._frames) >= self._rules.shortest

    @property
    def frames(self) -> int:
        """Those that a change may still be dated at."""
        return len(self._frames)

    def withdraw(self, position: float) -> None:
        """The frames from there on, which turned out to belong elsewhere."""
        kept = self._positions < position
        self._frames, self._positions = self._frames[kept], self._positions[kept]

    def add(self, frame: Floats, position: float, caution: Floats | float = 1.0) -> list[Change]:
        """A channel with NaN in it is left out. `caution` divides each channel's scores."""
        rules, frame = self._rules, np.where(np.isfinite(frame).all(axis=1, keepdims=True), frame, np.nan)
        self._scatter.learn(frame)
        if np.isnan(frame).all():
            return []
        if len(self._frames) == rules.latest:
            self._earlier = (1 - 1 / rules.memory) * self._earlier + _totals(self._frames[:1])
        self._frames = np.concatenate([self._frames[1 - rules.latest :], [frame]], dtype=np.float32)
        self._positions = np.append(self._positions[1 - rules.latest :], position)
        scores = np.zeros((len(self._tails), len(frame)))
        residuals = np.zeros((len(frame), len(self._frames), frame.shape[1]))
        limits = rules.shortest, rules.parts, rules.outlier, rules.wander
        _score(scores, residuals, self._frames, self._earlier, self._scatter.whitening, self._tails, *limits)
        scores /= caution
        pooled = self._pooled(scores)
        if pooled[best := int(pooled.argmax())] < rules.needed_to_return * rules.needed:
            return []
        first = _locate(residuals, scores[best], int(self._tails[best]))
        if len(self._frames) - first < rules.shortest:
            return []
        before, after = self._earlier + _totals(self._frames[:first]), _totals(self._frames[first:])
        label = self._recognise(before, after, caution)
        if pooled[best] < rules.needed and label in (None, self.label):
            return []
        return self._cut(first, before, label, scores[best])

    def _recognise(self, before: Floats, after: Floats, caution: Floats | float) -> int | None:
        rules, known = self._rules, []
        for label, totals in self._regimes.items():
            counts = np.maximum([after[:, -1], totals[:, -1]], 1)
            distances = self._distances(after, totals)
            score = self._pooled(distances / caution / (rules.wander + (1 / counts).sum(axis=0)))
            if score < rules.alike * rules.needed and (after[:, -1] * totals[:, -1]).any():
                known.append((float(self._pooled(distances)), label))
        distance, label = min(known, default=(np.inf, 0))
        return label if distance < rules.nearer * self._pooled(self._distances(after, before)) else None

    def _cut(self, first: int, before: Floats, label: int | None, scores: Floats) -> list[Change]:
        left = self._regimes.pop(self.label, 0) + before
        self._regimes[self.label] = left * np.minimum(self._rules.memory / np.maximum(left[:, -1:], 1), 1)
        self._frames, self._positions = self._frames[first:], self._positions[first:]
        self._earlier = np.zeros_like(self._earlier)
        if label == self.label:
            return []
        if label is None:
            label, self._labels = self._labels, self._labels + 1
            if len(self._regimes) >= MOST_REGIMES:
                del self._regimes[next(iter(self._regimes))]
        self.label, order = label, np.argsort(-scores, kind="stable")
        changed = order[scores[order] >= min(scores.max() / 2, self._rules.needed)]
        return [Change(float(self._positions[0]), label, tuple(changed.tolist()))]

    def _distances(self, first: Floats, second: Floats) -> Floats:
        """Between two totals' means, squared; 0 for a channel that one of them lacks."""
        means = [each[:, :-1] / np.where(each[:, -1:], each[:, -1:], np.nan) for each in (first, second)]
        shifts = np.einsum("cab,cb->ca", self._scatter.whitening, means[0] - means[1])
        return np.asarray(np.nansum(shifts**2, axis=1))

    def _pooled(self, scores: Floats) -> Floats:
        """Over the channels, of which the best few or all may count."""
        return np.asarray((np.sort(scores)[..., ::-1].cumsum(axis=-1) * self._pooling).max(axis=-1))


def _totals(frames: Singles) -> Floats:
    counts = np.isfinite(frames[..., :1]).sum(axis=0)
    return np.concatenate([np.nansum(frames, axis=0, dtype=np.float64), counts], axis=1)


def _locate(residuals: Floats, scores: Floats, tail: int) -> int:
    """The frame from which they are, in sum, over half-way from the old mean to the new."""
    old = residuals[:, :-tail].sum(axis=1) / max(residuals.shape[1] - tail, 1)
    shifts = residuals[:, -tail:].mean(axis=1) - old
    weighted = shifts * (scores**2 / scores.max() ** 2)[:, np.newaxis]
    progress = np.einsum("ctf,cf->t", residuals - (old + shifts / 2)[:, np.newaxis], weighted)
    return int(progress[::-1].cumsum()[::-1].argmax())


@summing_kernel
def _score(
    scores: Floats,
    residuals: Floats,
    frames: Singles,
    earlier: Floats,
    whitening: Floats,
    tails: Ints,
    shortest: int,
    parts: int,
    outlier: float,
    wander: float,
) -> None:
    """For each tail and channel: the squared shift of the tail's weakest part, over that by chance."""
    length, channels, size = frames.shape
    mean, rest, shift = np.empty(size), np.empty(size), np.empty(size)
    sums = np.zeros((length + 1, size + 1))  # the totals of the residuals before each frame
    for c in range(channels):
        count = earlier[c, size]
        for a in range(size):
            mean[a] = earlier[c, a]
        for t in range(length):
            if not np.isnan(frames[t, c, 0]):
                count += 1
                for a in range(size):
                    mean[a] += frames[t, c, a]
        for a in range(size):
            mean[a] /= count
            sums[0, a] = 0.0
            for b in range(a + 1):
                sums[0, a] += whitening[c, a, b] * (earlier[c, b] - earlier[c, size] * mean[b])
        sums[0, size] = earlier[c, size]
        for t in range(length):
            is_there, squares = not np.isnan(frames[t, c, 0]), 0.0
            for a in range(size if is_there else 0):
                for b in range(a + 1):
                    residuals[c, t, a] += whitening[c, a, b] * (frames[t, c, b] - mean[b])
                squares += residuals[c, t, a] ** 2
            limit = outlier / np.sqrt(squares) if squares > outlier**2 else 1.0
            for a in range(size):
                residuals[c, t, a] *= limit
                sums[t + 1, a] = sums[t, a] + residuals[c, t, a]
            sums[t + 1, size] = sums[t, size] + is_there
        for k in range(len(tails)):
            first = length - tails[k]
            if first < 0 or sums[first, size] < shortest:
                break
            before, after, squares = sums[first, size], sums[length, size] - sums[first, size], 0.0
            for a in range(size):
                rest[a] = sums[first, a] / before
                shift[a] = (sums[length, a] - sums[first, a]) / after - rest[a]
                squares += shift[a] ** 2
            weakest = np.inf
            for part in range(parts):
                start, end = first + tails[k] * part // parts, first + tails[k] * (part + 1) // parts
                count, along = sums[end, size] - sums[start, size], 0.0
                for a in range(size if count >= 2 else 0):
                    along += ((sums[end, a] - sums[start, a]) / count - rest[a]) * shift[a]
                weakest = along if along < weakest else weakest
            if weakest > 0:
                scores[k, c] = weakest**2 / squares / (wander + 1 / before + 1 / after)
