"""Each beat's type: the model's word, weighed against the shapes that this patient has shown."""

import math

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.saved_state import Schema
from streammon.detectors.ecg.model import LENGTH, PACED_BEAT, VENTRICULAR_BEAT
from streammon.detectors.ecg.strip import Peak, Strip

NORMAL, VENTRICULAR, PACED, UNKNOWN = "normal", "ventricular", "paced", "unknown"
# In samples around the beat, once for each trial shift.
_AROUND = np.arange(-26, 40, 2) + np.arange(-6, 7, 2)[:, np.newaxis]
_SAME_SHAPE, _MOST_SHAPES = 0.88, 10
_MEMORY = 200  # beats
_CALM_S = 0.5


class Shape:
    """The running mean of the beats that look alike."""

    STATE = Schema(
        wave=("wave", Floats),
        count=("count", float),
        calm=("calm", float),
        ventricular=("ventricular", float),
        paced=("paced", float),
    )

    def __init__(self, wave: Floats) -> None:
        self.wave = wave
        self.count = 0.0
        self.calm = 0.0  # of the count, beats that followed their like, and not fast
        self.ventricular = self.paced = 0.0  # the model's mean log odds


class BeatClassifier:
    STATE = Schema(shapes=("_shapes", list[Shape]), last="_last")

    def __init__(self) -> None:
        self._shapes: list[Shape] = []
        self._last = -1

    def classify(self, strip: Strip, peak: Peak, interval_s: float, learn: bool) -> str:
        waves, likeness = self._compare(strip, peak)
        ventricular, paced = strip.log_odds[peak.frame, [VENTRICULAR_BEAT, PACED_BEAT]].clip(-6, 6).tolist()
        odds = self._ventricular_odds(ventricular, likeness.max(axis=1))
        k, shift = np.unravel_index(likeness.argmax(), likeness.shape) if likeness.size else (-1, 0)
        is_known = k >= 0 and likeness[k, shift] > _SAME_SHAPE
        if learn:
            k, shift = (
                (int(k), shift) if is_known else (self._new_shape(waves[len(waves) // 2]), len(waves) // 2)
            )
            self._learn(k, waves[shift], ventricular, paced, interval_s)
        if is_known:
            paced = (paced + self._shapes[k].paced) / 2
        if not (learn or is_known):
            return UNKNOWN
        return PACED if paced > max(odds, 0) else VENTRICULAR if odds > 0 else NORMAL

    def likeness(self, strip: Strip, peak: Peak) -> float:
        """The best correlation with a known shape."""
        return float(self._compare(strip, peak)[1].max(initial=-1))

    def ventricular_odds(self, strip: Strip, peak: Peak) -> float:
        """The log odds, without learning from the beat."""
        own = float(strip.log_odds[peak.frame, VENTRICULAR_BEAT].clip(-6, 6))
        return self._ventricular_odds(own, self._compare(strip, peak)[1].max(axis=1))

    def _ventricular_odds(self, own: float, likeness: Floats) -> float:
        if not self._shapes:
            return own
        nearest = self._shapes[k := int(likeness.argmax())]
        known = nearest.count / (nearest.count + 2) * (likeness[k] > _SAME_SHAPE)
        odds = own + known * (0.75 * (nearest.ventricular - own) - 1.5 * nearest.calm / nearest.count)
        weights = [each.calm + each.count * (each.ventricular < 0) / 10 for each in self._shapes]
        usual = self._shapes[k := int(np.argmax(weights))]
        sure = min((usual.calm + usual.count * (usual.ventricular < 0)) / 10, 1)
        unlike = min(max(math.log(1.005 - min(likeness[k], 1)) + 2, -3), 1.5)  # 0 at a correlation of 0.87
        return float(odds + sure * (1.5 * unlike + 1))

    def _compare(self, strip: Strip, peak: Peak) -> tuple[Floats, Floats]:
        """The beat at each shift, and its correlation with each shape at each. Clear leads count most."""
        waves = strip.smooth[:, (strip.sample(peak.time_s) + _AROUND).clip(0, LENGTH - 1)].swapaxes(0, 1)
        waves = _unit(waves - np.linspace(waves[..., 0], waves[..., -1], waves.shape[-1], axis=-1) / 2)
        if not self._shapes:
            return waves, np.empty((0, len(waves)))
        weights = strip.clarity**4 + 1e-9
        known = np.array([shape.wave for shape in self._shapes]) * (weights / weights.sum())[:, np.newaxis]
        return waves, known.reshape(len(known), -1) @ waves.reshape(len(waves), -1).T

    def _new_shape(self, wave: Floats) -> int:
        if len(self._shapes) == _MOST_SHAPES:
            self._shapes.remove(min(self._shapes, key=lambda shape: shape.count))
        self._shapes.append(Shape(wave))
        self._last = -1
        return len(self._shapes) - 1

    def _learn(self, k: int, wave: Floats, ventricular: float, paced: float, interval_s: float) -> None:
        for shape in self._shapes:
            shape.count, shape.calm = shape.count * (1 - 1 / _MEMORY), shape.calm * (1 - 1 / _MEMORY)
        shape = self._shapes[k]
        shape.count += 1
        shape.calm += k == self._last and interval_s > _CALM_S
        share, self._last = max(1 / shape.count, 0.05), k
        shape.wave = _unit(shape.wave + share * (wave - shape.wave))
        shape.ventricular += share * (ventricular - shape.ventricular)
        shape.paced += share * (paced - shape.paced)


def _unit(waves: Floats) -> Floats:
    centred = waves - waves.mean(axis=-1, keepdims=True)
    unit: Floats = centred / (np.sqrt(np.vecdot(centred, centred))[..., np.newaxis] + 1e-100)
    return unit
