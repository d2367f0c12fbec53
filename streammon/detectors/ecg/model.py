"""The heart model: a small convolutional network on the last seconds of ECG. Its file is plain arrays.

Each lead goes through the same layers, and is given a weight in each frame of 40 ms. Further layers read
the weighted mean. So it takes any number of leads, in any order and unit, and a noisy one counts for little.
"""

from functools import lru_cache
from importlib import resources
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streammon.core.arrays import Floats, Mask, Singles
from streammon.detectors.model_files import Arrays, read_model, write_model

FORMAT_VERSION = 1
RATE, FRAME, FRAMES = 250, 10, 160
LENGTH, FRAME_S, WINDOW_S = FRAME * FRAMES, FRAME / RATE, FRAME * FRAMES / RATE
# For each frame: a beat is here; if so, it is ventricular, or paced; the rhythm is ventricular
# tachycardia or worse; it is ventricular flutter or fibrillation; it is atrial fibrillation.
BEAT, VENTRICULAR_BEAT, PACED_BEAT, VENTRICULAR_RHYTHM, FIBRILLATION, ATRIAL_FIBRILLATION = OUTPUTS = range(6)
INPUTS = 4
STEM = ((15, 5), (4, 2))  # the width and the stride of each layer
LEAD_DILATIONS, FUSED_DILATIONS = (1, 2, 4, 8, 16), (1, 3, 9, 27, 2)


class Reading(NamedTuple):
    """Log odds for each frame."""

    fused: Singles  # frames by outputs
    lead_beats: Singles  # leads by frames: a beat, by that lead alone


def inputs_of(windows: NDArray[np.floating], missing: Mask) -> Singles:
    """Leads by samples by inputs. Two are compressed, so that small waves show beside a large artefact."""
    x = (windows - np.median(windows[:, ::7], axis=1, keepdims=True)).astype(np.float64)
    x = (x / np.maximum(2 * x.std(axis=1, keepdims=True), 1e-100)).astype(np.float32)
    slopes = np.diff(x, prepend=x[:, :1])
    inputs = np.empty((*x.shape, INPUTS), np.float32)
    inputs[..., 0], inputs[..., 3] = x, missing
    inputs[..., 1] = np.arcsinh(x / np.maximum(3 * np.median(np.abs(x[:, ::7]), axis=1, keepdims=True), 0.03))
    inputs[..., 2] = np.arcsinh(slopes / np.maximum(2 * np.abs(slopes).mean(axis=1, keepdims=True), 1e-4))
    return inputs


class HeartModel:
    """Each layer is an array of weights that ends in a row of biases."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = {name: array.astype(np.float32) for name, array in arrays.items()}

    def read(self, inputs: Singles) -> Reading:
        x = inputs
        for k, (width, stride) in enumerate(STEM):
            x = np.maximum(self._layer(f"stem{k}", _patches(x, width, stride, 1)), 0)
        x = self._blocks("lead", x, LEAD_DILATIONS)
        lead_beats, scores = np.moveaxis(self._layer("lead_output", x), -1, 0)
        weights = np.exp(scores - scores.max(axis=0))
        x = np.einsum("lf,lfc->fc", weights / weights.sum(axis=0), x)[np.newaxis]
        x = np.maximum(self._layer("fusion", x) + self._layer("context", x.mean(axis=1)), 0)
        return Reading(self._layer("output", self._blocks("fused", x, FUSED_DILATIONS))[0], lead_beats)

    def judge_intervals(self, features: Floats) -> float:
        """The log odds of atrial fibrillation, by the features of the RR intervals alone."""
        scale = self.arrays["interval_scale"]
        hidden = np.tanh(self._layer("interval_hidden", np.clip((features - scale[0]) * scale[1], -4, 4)))
        return float(self._layer("interval_output", hidden)[0])

    def _blocks(self, name: str, x: Singles, dilations: tuple[int, ...]) -> Singles:
        for k, dilation in enumerate(dilations):
            x = x + np.maximum(self._layer(f"{name}{k}", _patches(x, 3, 1, dilation)), 0)
        return x

    def _layer(self, name: str, x: Singles) -> Singles:
        weights = self.arrays[name]
        answer: Singles = x @ weights[:-1] + weights[-1]
        return answer


def padding(width: int, stride: int, dilation: int) -> int:
    return ((width - 1) * dilation + 1 - stride) // 2


def _patches(x: Singles, width: int, stride: int, dilation: int) -> Singles:
    """For each output position, the inputs of a convolution, side by side."""
    (leads, length, channels), pad = x.shape, padding(width, stride, dilation)
    padded = np.zeros((leads, length + 2 * pad, channels), np.float32)
    padded[:, pad : pad + length] = x
    lead, step, channel = padded.strides
    shape, strides = (
        (leads, length // stride, width, channels),
        (lead, stride * step, dilation * step, channel),
    )
    return np.ndarray(shape, np.float32, padded, 0, strides).reshape(leads, length // stride, -1)


def save_heart_model(model: HeartModel, file: IO[bytes]) -> None:
    write_model(file, FORMAT_VERSION, model.arrays)


@lru_cache(maxsize=16)
def load_heart_model(path: str = "") -> HeartModel:
    """Without a `path`, streammon's own."""

    def checked(arrays: Arrays) -> HeartModel:
        model = HeartModel(arrays)
        reading = model.read(np.zeros((1, LENGTH, INPUTS), np.float32))
        if not np.isfinite(reading.fused + model.judge_intervals(model.arrays["interval_scale"][0])).all():
            raise ValueError("it holds values that are not finite")
        return model

    own = resources.files(__package__).joinpath("heart_model.npz")
    return read_model(path, own, "heart model", FORMAT_VERSION, checked)
