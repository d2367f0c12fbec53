"""The seizure model: a few small networks, whose answers are averaged. Its file is plain arrays.

Each network turns every channel's inputs into a vector and a score, pools the vectors by those scores,
and gives the log odds that the stream shows a seizure. So it takes any number of channels, in any order.
"""

from functools import lru_cache
from importlib import resources
from typing import IO, NamedTuple

import numpy as np

from streammon.core.arrays import Ints, Singles
from streammon.detectors.eeg.context import FAMILY_OF_INPUT, FEWNESS, KNOWN
from streammon.detectors.model_files import Arrays, read_model, write_model

FORMAT_VERSION = 1
# Training gave seizures the same share in every setting. With less to go by, more must be asked.
_ONE_CHANNEL, _NO_BASELINE = 2.0, 0.7
_ONE_STEP = np.zeros(1, np.int64)


class Network(NamedTuple):
    """Each array but `scale` ends in a row of biases. A leading axis may count networks."""

    scale: Singles  # two rows: what is taken from each input, and what it is then multiplied by
    first: Singles
    second: Singles
    score: Singles
    head: Singles
    output: Singles


class SeizureModel:
    def __init__(self, networks: tuple[Network, ...], threshold: float) -> None:
        """Log odds above the `threshold` add to the evidence."""
        self.networks, self.threshold = networks, threshold
        self.stacked = Network(*map(np.stack, zip(*networks, strict=True)))

    def judge(self, inputs: Singles) -> tuple[float, Singles]:
        """One step's log odds over the threshold, and each channel's own log odds."""
        margins, scores = self.judge_steps(inputs, _ONE_STEP)
        return float(margins[0]), scores

    def judge_steps(self, inputs: Singles, starts: Ints) -> tuple[Singles, Singles]:
        answers = forward(self.stacked, standardised(self.stacked.scale, inputs), starts)
        caution = _ONE_CHANNEL * inputs[starts, FEWNESS] ** 2 + _NO_BASELINE * (1 - inputs[starts, KNOWN])
        log_odds, scores = (each.sum(axis=0) / len(each) for each in answers)
        return log_odds - caution - self.threshold, scores


def standardised(scale: Singles, inputs: Singles) -> Singles:
    x: Singles = inputs - scale[..., :1, :]
    x *= scale[..., 1:, :]
    return x.clip(-5, 5, out=x)


def forward(network: Network, x: Singles, starts: Ints) -> tuple[Singles, Singles]:
    """Each step's log odds, and each row's. `x` has a row for each channel; a step's begin at `starts`."""
    counts = np.concatenate([starts[1:], x.shape[-2:-1]]) - starts
    first = _rectified(_layer(x, network.first))
    second = _rectified(_layer(first, network.second))
    scores = _layer(second, network.score)[..., 0]
    shares = np.exp(scores - np.maximum.reduceat(scores, starts, -1).repeat(counts, -1))
    shares /= np.add.reduceat(shares, starts, -1).repeat(counts, -1)
    attended, total = (
        np.add.reduceat(each, starts, -2) for each in (second * shares[..., np.newaxis], second)
    )
    pooled = np.concatenate([attended, total / counts[:, np.newaxis].astype(np.float32)], axis=-1)
    head = _rectified(_layer(pooled, network.head))
    return _layer(head, network.output)[..., 0], scores


def _layer(x: Singles, weights: Singles) -> Singles:
    answer: Singles = x @ weights[..., :-1, :]
    answer += weights[..., -1:, :]
    return answer


def _rectified(x: Singles) -> Singles:
    """NumPy's `maximum` with a scalar takes three times as long."""
    return x.clip(0, np.inf, out=x)


def save_model(model: SeizureModel, file: IO[bytes]) -> None:
    write_model(file, FORMAT_VERSION, {"threshold": model.threshold, **model.stacked._asdict()})


@lru_cache(maxsize=16)
def load_model(path: str = "") -> SeizureModel:
    """Without a `path`, streammon's own."""
    own = resources.files(__package__).joinpath("seizure_model.npz")
    return read_model(path, own, "seizure model", FORMAT_VERSION, _checked)


def _checked(arrays: Arrays) -> SeizureModel:
    stacked = [arrays[name].astype(np.float32) for name in Network._fields]
    model = SeizureModel(
        tuple(Network(*each) for each in zip(*stacked, strict=True)), float(arrays["threshold"])
    )
    if not np.isfinite(model.judge(np.zeros((1, len(FAMILY_OF_INPUT)), np.float32))[0]):
        raise ValueError("it holds values that are not finite")
    return model
