"""Bringing a stream to another rate, causally, and through one passband whatever its own rate is."""

import math

import numpy as np

from streammon.core.arrays import Floats, Samples, as_samples, kernel

# Of the lower rate, and in its samples: flat to 0.39, and 70 dB down from 0.5.
_CUTOFF, _REACH, _KAISER_BETA = 0.445, 20, 7.0
_TABLE_STEPS = 512  # to a sample
_AT = np.arange(_REACH * _TABLE_STEPS + 1) / _TABLE_STEPS
_SINC = np.append(np.sinc(2 * _CUTOFF * _AT) * np.i0(_KAISER_BETA * np.sqrt(1 - (_AT / _REACH) ** 2)), 0.0)


class Resampler:
    """A sample is missing if any that it draws on is. What came before the first counts as equal to it."""

    def __init__(self, channels: int, rate: float, new_rate: float) -> None:
        self._ratio, self._stretch = rate / new_rate, max(rate / new_rate, 1.0)
        self.delay_s = _REACH / min(rate, new_rate)
        self._kept = math.ceil(2 * _REACH * self._stretch + self._ratio) + 2
        self._latest = np.empty((0, channels))
        self.position = 0  # in the stream's own rows

    def leap(self, position: int) -> None:
        self._latest, self.position = self._latest[:0], position

    def rows_until(self, position: int) -> int:
        """At the new rate."""
        return math.floor(position / self._ratio + 1e-6)

    def process(self, samples: Samples) -> Samples:
        before = self._latest if len(self._latest) else samples[:1].repeat(self._kept, axis=0)
        rows, end = np.concatenate([before, samples], dtype=np.float64), self.position + len(samples)
        wanted = np.arange(self.rows_until(self.position), self.rows_until(end))
        middles = wanted * self._ratio - _REACH * self._stretch
        found = _interpolated(rows, end - len(rows), middles, self._stretch, _SINC)
        self._latest, self.position = rows[-self._kept :], end
        return as_samples(found)


@kernel
def _interpolated(rows: Floats, first: int, middles: Floats, stretch: float, sinc: Floats) -> Floats:
    found = np.zeros((len(middles), rows.shape[1]))
    for k, middle in enumerate(middles):
        total, reach = 0.0, _REACH * stretch
        for i in range(math.floor(middle - reach) + 1, math.ceil(middle + reach - 1e-6)):
            at = abs(i - middle) / stretch * _TABLE_STEPS
            weight = sinc[int(at)] + at % 1 * (sinc[int(at) + 1] - sinc[int(at)])
            total += weight
            for channel in range(rows.shape[1]):
                found[k, channel] += weight * rows[i - first, channel]
        found[k] /= total
    return found
