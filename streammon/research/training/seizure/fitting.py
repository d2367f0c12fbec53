"""Fitting one network of `detectors/eeg/model.py`, in PyTorch."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from streammon.core.arrays import Ints, Mask, Singles
from streammon.core.extras import import_extra
from streammon.detectors.eeg.context import CHANGING_INPUTS, FAMILY_OF_INPUT, TIME_SCALES
from streammon.detectors.eeg.model import Network, standardised
from streammon.research.training.seizure.steps import Steps

torch = import_extra("torch", "train", "training a model")
_cross_entropy = torch.nn.functional.binary_cross_entropy_with_logits

_FIRST, _SECOND, _HEAD = 64, 32, 16
_BATCH, _LEARNING_RATE, _DECAY, _WARM_UP = 192, 4e-3, 0.1, 100
_INPUT_NOISE, _INPUT_DROPOUT = 0.2, 0.15
# The same on all of a step's channels and time scales, as another person's EEG would differ.
_SHARED_NOISE = 0.35
# Each channel's own score also learns the label, through the attention.
_SCORE_WEIGHT = 0.3


def fit(steps: Steps, updates: int, seed: int, without: Collection[str] = ()) -> Network:
    """`without` names families of inputs to leave out."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    batches = random.choice(len(steps.labels), (updates, _BATCH), p=steps.chances())
    scale = _scale(steps.inputs(batches[:100].ravel()), without)
    sizes = ((scale.shape[1], _FIRST), (_FIRST, _SECOND), (_SECOND, 1), (2 * _SECOND, _HEAD), (_HEAD, 1))
    layers = [torch.nn.Linear(*size) for size in sizes]
    optimiser = torch.optim.AdamW(
        [
            {"params": [layer.weight for layer in layers], "weight_decay": _DECAY},
            {"params": [layer.bias for layer in layers], "weight_decay": 0.0},
        ],
        _LEARNING_RATE,
        betas=(0.9, 0.99),
        fused=True,
    )
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda done: min((done + 1) / _WARM_UP, (1 + np.cos(np.pi * done / updates)) / 2)
    )
    spoiler = _Spoiler(scale[1] > 0, _BATCH * int(steps.counts.max()), random)
    for batch in batches:
        counts, labels = steps.counts[batch], torch.from_numpy(steps.labels[batch]).float()
        x = spoiler.spoilt(standardised(scale, steps.inputs(batch)), counts)
        log_odds, scores = forward(layers, torch.from_numpy(x), torch.from_numpy(counts))
        (_cross_entropy(log_odds, labels) + _SCORE_WEIGHT * _cross_entropy(scores, labels)).backward()
        optimiser.step()
        optimiser.zero_grad()
        schedule.step()
    return network_of(scale, layers)


def forward(layers: Sequence[Any], x: Any, counts: Any) -> tuple[Any, Any]:
    """Each step's log odds, and its channels' scores pooled by the attention. A step has `counts` rows."""
    first, second, score, head, output = layers
    step = torch.repeat_interleave(counts)

    def summed(rows: Any) -> Any:
        return rows.new_zeros(len(counts), rows.shape[1]).index_add(0, step, rows)

    vectors = second(first(x).relu_()).relu_()
    scores = score(vectors)
    shares = (scores - torch.segment_reduce(scores.detach(), "max", lengths=counts)[step]).exp()
    shares = shares / summed(shares)[step]
    pooled = torch.hstack([summed(vectors * shares), summed(vectors) / counts[:, None]])
    return output(head(pooled).relu_())[:, 0], summed(shares * scores)[:, 0]


def network_of(scale: Singles, layers: Sequence[Any]) -> Network:
    return Network(scale, *(torch.vstack([each.weight.T, each.bias]).detach().numpy() for each in layers))


def _scale(sample: Singles, without: Collection[str]) -> Singles:
    used = np.array([family not in without for family in FAMILY_OF_INPUT])
    return np.array([sample.mean(axis=0), used / np.maximum(sample.std(axis=0), 0.02)], np.float32)


class _Spoiler:
    """Noise and dropout, drawn once and read from a random place, since drawing outlasts all the rest."""

    def __init__(self, used: Mask, most_rows: int, random: np.random.Generator) -> None:
        shape, self._random = (2 * most_rows, len(used)), random
        self._noise = _INPUT_NOISE * random.standard_normal(shape, np.float32) * used
        self._kept = ((random.random(shape) > _INPUT_DROPOUT) / (1 - _INPUT_DROPOUT)).astype(np.float32)
        self._shared = np.float32(_SHARED_NOISE) * used[: CHANGING_INPUTS * TIME_SCALES]

    def spoilt(self, x: Singles, counts: Ints) -> Singles:
        a, b = self._random.integers(len(self._noise) - len(x), size=2)
        shared = np.tile(
            self._random.standard_normal((len(counts), CHANGING_INPUTS), np.float32), TIME_SCALES
        )
        x += self._noise[a : a + len(x)]
        x[:, : shared.shape[1]] += np.repeat(shared * self._shared, counts, axis=0)
        x *= self._kept[b : b + len(x)]
        return x
