"""Spoiling ECG as wards do, so that the network learns to read through it."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from streammon.core.arrays import Singles
from streammon.detectors.ecg.model import LENGTH, RATE

_TIMES_S = np.arange(LENGTH, dtype=np.float32) / RATE
_HZ = np.maximum(fft.rfftfreq(LENGTH, 1 / RATE), 0.01).astype(np.float32)
_BANK = 1500


class Artefacts:
    def __init__(self, recorded: Sequence[Singles], random: np.random.Generator) -> None:
        """`recorded` is real noise without ECG."""
        self._random, self._recorded = (
            random,
            [np.nan_to_num(each) for each in recorded if len(each) > 2 * LENGTH],
        )
        kinds = (*[self._coloured, self._coloured, self._rhythmic, self._pops] * 2, self._hum)
        self._bank = np.array([_unit(kinds[k % len(kinds)]()) for k in range(_BANK)])
        gains = [self._gain() for _ in range(_BANK)]
        self._gains = np.array(gains, np.complex64)

    def noise(self) -> Singles:
        """With a standard deviation of 1."""
        random = self._random
        if self._recorded and random.random() < 0.45:
            source, stretch = self._recorded[random.integers(len(self._recorded))], random.uniform(0.6, 1.9)
            at = random.uniform(0, len(source) - 2 * LENGTH) + stretch * np.arange(LENGTH)
            return _unit(source[at.astype(np.int64)]) * (1 if random.random() < 0.5 else -1)
        return np.asarray(np.roll(self._bank[random.integers(_BANK)], random.integers(LENGTH)))

    def burst(self) -> Singles:
        """An envelope between 0 and 1."""
        if self._random.random() < 0.45:
            return np.ones(LENGTH, np.float32)
        middle_s, reach_s, edge_s = self._random.uniform((0, 0.2, 0.03), (_TIMES_S[-1], 2.5, 0.4)).tolist()
        envelope: Singles = np.clip((reach_s - np.abs(_TIMES_S - middle_s)) / edge_s, 0, 1)
        return envelope

    def through_another_device(self, leads: Singles) -> Singles:
        leads = fft.irfft(fft.rfft(leads) * self._gains[self._random.integers(_BANK)], LENGTH)
        if self._random.random() < 0.08:  # sampled slowly
            at = np.arange(0, LENGTH, RATE / self._random.uniform(50, 140))
            leads = np.array(
                [np.interp(np.arange(LENGTH), at, lead[at.astype(int)]) for lead in leads], np.float32
            )
        return leads

    def _gain(self) -> Singles:
        low_hz, high_hz = np.exp(self._random.uniform(np.log((0.05, 18)), np.log((2.5, 250))))
        gain: Singles = 1 / (1 + low_hz / (1j * _HZ)) / (1 + (_HZ / high_hz) ** 4)
        return gain

    def _coloured(self) -> Singles:
        low_hz, width = np.exp(self._random.uniform(np.log((0.3, 2)), np.log((25, 30))))
        gain = (
            1
            / (1 + (low_hz / _HZ) ** 3)
            / (1 + (_HZ / low_hz / width) ** 2)
            / _HZ ** self._random.uniform(0, 1)
        )
        noise: Singles = fft.irfft(fft.rfft(self._random.normal(size=LENGTH)) * gain, LENGTH)
        return np.asarray(noise * np.exp(self._random.uniform(0, 1) * self._wander(2)))

    def _rhythmic(self) -> Singles:
        """As from a tremor, or from brushing teeth."""
        cycles = np.cumsum(
            self._random.uniform(1.5, 9) * np.exp(self._random.uniform(0.03, 0.3) * self._wander(3))
        )
        phase = 2 * np.pi * cycles / RATE
        wave = sum(
            np.sin(k * phase + self._random.uniform(0, 7)) * self._random.random() / k for k in (1, 2, 3)
        )
        return _unit(wave * np.exp(0.4 * self._wander(2))) + self._random.uniform(0.1, 0.7) * _unit(
            self._coloured()
        )

    def _hum(self) -> Singles:
        """Harmonics of the mains, as sampling folds them, or another machine's. They may beat."""
        hz = self._random.uniform(9, 45) + self._random.uniform(-6, 6, (3, 1))
        waves = np.sin(2 * np.pi * hz * _TIMES_S + self._random.uniform(0, 7, (3, 1)))
        return _unit(np.asarray(self._random.random(3) ** 2 @ waves, np.float32)) + self._random.uniform(
            0, 0.4
        ) * _unit(self._coloured())

    def _pops(self) -> Singles:
        steps, count = np.zeros(LENGTH), self._random.integers(1, 9)
        steps[self._random.integers(LENGTH, size=count)] = self._random.normal(size=count)
        rise_hz, fall_hz = np.exp(self._random.uniform(np.log((3, 0.3)), np.log((100, 8))))
        pops: Singles = fft.irfft(
            fft.rfft(steps) / (1 + 1j * _HZ / rise_hz) / (1 + 1j * _HZ / fall_hz), LENGTH
        )
        return pops

    def _wander(self, per_second: float) -> Singles:
        knots_s = np.arange(0, _TIMES_S[-1] + 1, 1 / per_second)
        return np.asarray(np.interp(_TIMES_S, knots_s, self._random.normal(size=len(knots_s))), np.float32)


def _unit(x: Singles) -> Singles:
    return np.asarray((x - x.mean()) / max(float(x.std()), 1e-20), np.float32)
