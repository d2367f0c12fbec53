"""Fitting one network, by Adam. It is small enough that NumPy does this in under a minute."""

from collections.abc import Collection

import numpy as np
from scipy.special import expit

from streammon.core.arrays import Ints, Singles
from streammon.detectors.eeg.context import CHANGING_INPUTS, FAMILY_OF_INPUT, TIME_SCALES
from streammon.detectors.eeg.model import Activations, Network, forward, standardised
from streammon.research.training.seizure.steps import Steps

_FIRST, _SECOND, _HEAD = 64, 32, 16
_BATCH, _LEARNING_RATE, _DECAY = 192, 4e-3, 0.2
_INPUT_NOISE, _INPUT_DROPOUT = 0.2, 0.15
# The same on all of a step's channels and time scales, as another person's EEG would differ.
_SHARED_NOISE = 0.35
# Each channel's own score also learns the label, through the attention.
_SCORE_WEIGHT = 0.3


def fit(steps: Steps, updates: int, seed: int, without: Collection[str] = ()) -> Network:
    """`without` names families of inputs to leave out."""
    random = np.random.default_rng(seed)
    batches = random.choice(len(steps.labels), (updates, _BATCH), p=steps.chances())
    network = _initial(_gathered(steps, batches[:100].ravel())[0], without, random)
    moments = [(np.zeros_like(each), np.zeros_like(each)) for each in network[1:]]
    # Drawn once and read from a random place, since drawing would take longer than all the rest.
    shape = (2 * _BATCH * int(steps.counts.max()), len(FAMILY_OF_INPUT))
    noise = _INPUT_NOISE * random.standard_normal(shape, np.float32) * (network.scale[1] > 0)
    kept = ((random.random(shape) > _INPUT_DROPOUT) / (1 - _INPUT_DROPOUT)).astype(np.float32)
    shared_scale = np.float32(_SHARED_NOISE) * (network.scale[1, : CHANGING_INPUTS * TIME_SCALES] > 0)
    for update, batch in enumerate(batches, start=1):
        rows, starts = _gathered(steps, batch)
        x, (a, b) = standardised(network, rows), random.integers(len(noise) - len(rows), size=2)
        x += noise[a : a + len(x)]
        shared = np.tile(random.standard_normal((_BATCH, CHANGING_INPUTS), np.float32), TIME_SCALES)
        x[:, : shared.shape[1]] += np.repeat(shared * shared_scale, steps.counts[batch], axis=0)
        x *= kept[b : b + len(x)]
        slopes = gradients(
            network, forward(network, x, starts), starts, steps.labels[batch].astype(np.float32)
        )
        rate = _LEARNING_RATE * min(update / 100, (1 + np.cos(np.pi * update / updates)) / 2)
        for weights, slope, (mean, square) in zip(network[1:], slopes, moments, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            weights[:-1] *= 1 - rate * _DECAY
            weights -= rate * mean / (np.sqrt(square / (1 - 0.99**update)) + 1e-8)
    return network


def gradients(network: Network, seen: Activations, starts: Ints, labels: Singles) -> list[Singles]:
    """Of the mean cross-entropy, for each array after `scale`."""
    counts, width = np.append(starts[1:], len(seen.x)) - starts, seen.second.shape[1]
    by_output = ((expit(seen.log_odds) - labels) / len(labels))[:, np.newaxis]
    by_head = by_output @ network.output[:-1].T * (seen.head > 0)
    by_pooled = by_head @ network.head[:-1].T
    by_pooled[:, width:] /= counts[:, np.newaxis]
    by_attended, by_mean = np.hsplit(np.repeat(by_pooled, counts, axis=0), 2)
    pooled_score = np.add.reduceat(seen.shares * seen.scores, starts)
    by_pooled_score = np.repeat(_SCORE_WEIGHT * (expit(pooled_score) - labels) / len(labels), counts)
    by_share = np.vecdot(by_attended, seen.second) + by_pooled_score * seen.scores
    by_share -= np.repeat(np.add.reduceat(seen.shares * by_share, starts), counts)
    by_score = (seen.shares * (by_share + by_pooled_score))[:, np.newaxis]
    by_second = by_attended * seen.shares[:, np.newaxis] + by_mean + by_score * network.score[:-1].T
    by_second *= seen.second > 0
    by_first = by_second @ network.second[:-1].T * (seen.first > 0)
    pairs = (
        (seen.x, by_first),
        (seen.first, by_second),
        (seen.second, by_score),
        (seen.pooled, by_head),
        (seen.head, by_output),
    )
    return [np.vstack([before.T @ after, after.sum(axis=0)]) for before, after in pairs]


def _gathered(steps: Steps, chosen: Ints) -> tuple[Singles, Ints]:
    counts = steps.counts[chosen]
    starts = np.cumsum(counts) - counts
    return steps.rows[np.repeat(steps.starts[chosen] - starts, counts) + np.arange(counts.sum())].astype(
        np.float32
    ), starts


def _initial(sample: Singles, without: Collection[str], random: np.random.Generator) -> Network:
    used = np.array([family not in without for family in FAMILY_OF_INPUT])
    scale = np.array([sample.mean(axis=0), used / np.maximum(sample.std(axis=0), 0.02)], np.float32)
    sizes = ((len(used), _FIRST), (_FIRST, _SECOND), (_SECOND, 1), (2 * _SECOND, _HEAD), (_HEAD, 1))
    layers = (
        np.vstack([random.normal(size=(a, b)) / a**0.5, np.zeros(b)]).astype(np.float32) for a, b in sizes
    )
    return Network(scale, *layers)
