"""The labelled seconds of all episodes, and how much each counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streammon.core.arrays import Floats, Ints, Mask, Singles

# Calm signal has far more ways to look, and a false alarm an hour is of no use.
_SHARE_OF_SEIZURE = 0.08
_AGES_S, _CHANNEL_COUNTS = (8, 12, 18, 28, 45), (2, 3, 6)


class Steps(NamedTuple):
    """Each has `counts` rows of inputs from `starts` on, one for each channel."""

    rows: NDArray[np.float16]
    starts: Ints
    counts: Ints
    labels: Floats
    ages_s: Floats  # of its stream
    weights: Floats
    groups: Ints

    def of(self, chosen: Mask) -> "Steps":
        return Steps._make([self.rows, *(each[chosen] for each in self[1:])])

    def inputs(self, chosen: Ints) -> Singles:
        """The rows of these steps, in order."""
        counts = self.counts[chosen]
        shifts = np.repeat(self.starts[chosen] - (np.cumsum(counts) - counts), counts)
        return np.asarray(self.rows[shifts + np.arange(counts.sum())], np.float32)

    def chances(self) -> Floats:
        """Seizures get one share at every age of a stream and number of channels, so neither is a sign."""
        setting = np.digitize(self.ages_s, _AGES_S) * (len(_CHANNEL_COUNTS) + 1) + np.digitize(
            self.counts, _CHANNEL_COUNTS
        )
        cell = 2 * setting + self.labels.astype(np.int64)
        shares = (
            np.where(self.labels, _SHARE_OF_SEIZURE, 1 - _SHARE_OF_SEIZURE)
            * np.bincount(setting, self.weights)[setting]
        )
        chances: Floats = self.weights * shares / np.bincount(cell, self.weights)[cell]
        return chances / float(chances.sum())


def labelled_steps(rows: NDArray[np.float16], episodes: Sequence[tuple[int, Floats, Ints, Floats]]) -> Steps:
    """Each episode is its group, and the time, the number of rows and the label of each step."""
    _, ages_s, counts, labels = (
        np.concatenate([np.atleast_1d(each[k]) for each in episodes]) for k in range(4)
    )
    groups = np.concatenate([np.full(len(own), group) for group, own, *_ in episodes])
    # A short seizure counts for nearly as much as a long one.
    weights = np.concatenate(
        [np.where(own == 1, (30 / max(np.nansum(own), 5)) ** 0.75, 1.0) for *_, own in episodes]
    )
    return Steps(rows, np.cumsum(counts) - counts, counts, labels, ages_s, weights, groups).of(
        np.isfinite(labels)
    )
