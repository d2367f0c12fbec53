"""The network of `detectors/ecg/model.py` in PyTorch, which can train it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from streammon.core.arrays import Singles
from streammon.core.extras import import_extra
from streammon.detectors.ecg import model
from streammon.detectors.ecg.model import BEAT

torch = import_extra("torch", "train", "training a model")
_functions = torch.nn.functional

_STEM_WIDTHS, _FUSED_WIDTH = (16, 32), 48
_LEARNING_RATE, _DECAY, _WARM_UP = 8e-3, 0.05, 50
# By output. The types of beats are known in few frames.
_LOSS_WEIGHTS, _LEAD_WEIGHT = (2.0, 1.5, 0.7, 1.0, 0.3, 0.5), 0.5


class HeartNetwork:
    """Signals are shaped (batch, channel, 1, position), with channels last in memory for speed."""

    def __init__(self, seed: int) -> None:
        torch.set_num_threads(1)
        torch.manual_seed(seed)
        self._layers: dict[str, tuple[Any, Any, Any]] = {}
        narrow, wide = _STEM_WIDTHS[-1], _FUSED_WIDTH
        for k, sizes in enumerate(zip((model.INPUTS, *_STEM_WIDTHS), _STEM_WIDTHS, strict=False)):
            self._add(f"stem{k}", *sizes, model.STEM[k][0])
        for name, size, dilations in (
            ("lead", narrow, model.LEAD_DILATIONS),
            ("fused", wide, model.FUSED_DILATIONS),
        ):
            for k in range(len(dilations)):
                self._add(f"{name}{k}", size, size, 3)
        for name, *ends in (
            ("lead_output", narrow, 2),
            ("fusion", narrow, wide),
            ("context", narrow, wide),
            ("output", wide, len(model.OUTPUTS)),
        ):
            self._add(name, ends[0], ends[1], 1)
        hidden = [weights for weights, _, norm in self._layers.values() if norm]
        rest = [
            each
            for weights, biases, norm in self._layers.values()
            for each in (norm.parameters() if norm else (weights, biases))
        ]
        self._optimisers = (
            torch.optim.Muon(hidden, weight_decay=_DECAY, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(rest, weight_decay=0.0, fused=True),
        )

    def _add(self, name: str, before: int, after: int, width: int) -> None:
        """Layers wider than one position are normalised by batch."""
        weights = (
            torch.randn(after, width * before) * (width * before) ** -0.5 * (0.2 if "output" in name else 1)
        )
        norm = torch.nn.BatchNorm2d(after, momentum=0.02) if width > 1 else None
        self._layers[name] = weights.requires_grad_(), torch.zeros(after, requires_grad=True), norm

    def learn(self, inputs: Singles, targets: Singles, update: int, updates: int) -> float:
        fused, lead_beats = self._forward(torch.from_numpy(inputs))
        wanted = torch.from_numpy(targets)
        loss = (_cross_entropy(fused, wanted) * torch.tensor(_LOSS_WEIGHTS)).sum(-1).mean()
        loss = (
            loss
            + _LEAD_WEIGHT * _cross_entropy(lead_beats, wanted[:, None, :, BEAT].expand(-1, 2, -1)).mean()
        )
        loss.backward()
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min(
                (update + 1) / _WARM_UP, 1, 1.6 * (1 - update / updates)
            )
            optimiser.step()
            optimiser.zero_grad()
        return float(loss.detach())

    def arrays(self) -> dict[str, Singles]:
        """With the normalisation folded into the weights."""
        arrays = {}
        for name, (weights, biases, norm) in self._layers.items():
            if norm:
                gain = norm.weight / (norm.running_var + norm.eps).sqrt()
                weights, biases = weights * gain[:, None], norm.bias - gain * norm.running_mean
            arrays[name] = torch.vstack([weights.T, biases]).detach().numpy()
        return arrays

    def _forward(self, inputs: Any) -> tuple[Any, Any]:
        x = inputs[:, None].permute(0, 3, 1, 2)
        for k, (_, stride) in enumerate(model.STEM):
            x = self._layer(f"stem{k}", x, stride).relu_()
        x = (
            self._blocks("lead", x, model.LEAD_DILATIONS)
            .permute(0, 2, 3, 1)
            .reshape(-1, 2, model.FRAMES, _STEM_WIDTHS[-1])
        )
        lead_beats, scores = self._dense("lead_output", x).unbind(-1)
        x = (x * scores.softmax(1)[..., None]).sum(1, keepdim=True)
        x = (self._dense("fusion", x) + self._dense("context", x.mean(2, keepdim=True))).relu_()
        x = self._blocks("fused", x.permute(0, 3, 1, 2), model.FUSED_DILATIONS)
        return self._dense("output", x.permute(0, 2, 3, 1))[:, 0], lead_beats

    def _blocks(self, name: str, x: Any, dilations: tuple[int, ...]) -> Any:
        for k, dilation in enumerate(dilations):
            x = x + self._layer(f"{name}{k}", x, 1, dilation).relu_()
        return x

    def _layer(self, name: str, x: Any, stride: int, dilation: int = 1) -> Any:
        weights, _, norm = self._layers[name]
        kernel = weights.view(len(weights), 1, -1, x.shape[1]).permute(0, 3, 1, 2)
        pad = model.padding(kernel.shape[-1], stride, dilation)
        return norm(_functions.conv2d(x, kernel, None, (1, stride), (0, pad), (1, dilation)))

    def _dense(self, name: str, x: Any) -> Any:
        return _functions.linear(x, *self._layers[name][:2])


def _cross_entropy(log_odds: Any, wanted: Any) -> Any:
    """0 where nothing is known."""
    known = ~wanted.isnan()
    return (
        _functions.binary_cross_entropy_with_logits(log_odds, wanted.nan_to_num(), reduction="none") * known
    )


def fit_intervals(features: Singles, labels: Singles, weights: Singles) -> dict[str, Singles]:
    """One hidden layer on the features of the RR intervals."""
    scale = np.array([features.mean(axis=0), 1 / np.maximum(features.std(axis=0), 1e-3)], np.float32)
    x, wanted = torch.from_numpy(((features - scale[0]) * scale[1]).clip(-4, 4)), torch.from_numpy(labels)
    layers = {"interval_hidden": torch.nn.Linear(x.shape[1], 16), "interval_output": torch.nn.Linear(16, 1)}
    network: Callable[[Any], Any] = torch.nn.Sequential(
        layers["interval_hidden"], torch.nn.Tanh(), layers["interval_output"]
    )
    optimiser = torch.optim.Adam(
        [each for layer in layers.values() for each in layer.parameters()], 0.01, weight_decay=1e-3
    )
    for batch in torch.multinomial(torch.from_numpy(weights), 1000 * 256, True).view(-1, 256):
        _cross_entropy(
            network(x[batch] + 0.2 * torch.randn(256, x.shape[1]))[:, 0], wanted[batch]
        ).mean().backward()
        optimiser.step()
        optimiser.zero_grad()
    arrays = {
        name: torch.vstack([each.weight.T, each.bias]).detach().numpy() for name, each in layers.items()
    }
    return {"interval_scale": scale, **arrays}
