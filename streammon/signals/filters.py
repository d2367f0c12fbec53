"""Causal filters for EEG and ECG: decimation, mains notch and high-pass."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from streammon.arrays import Floats, Mask, Samples, kernel
from streammon.saved_state import Schema

_NOTCH_WIDTH_HZ = 2.0


class CausalFilter:
    """Filters sample by sample, so how the signal is cut into frames cannot change the result.

    A missing sample comes out missing. The filters then start again from the next value, as they
    do from the first, so an amplifier's offset causes no transient.
    """

    STATE = Schema(state="_state", offset="_offset", interrupted="_interrupted")

    def __init__(
        self, channels: int, rate: float, factor: int, highpass_hz: float, mains_hz: Sequence[float]
    ) -> None:
        nyquist = rate / factor / 2
        fast = signal.ellip(9, 0.1, 70, 0.8 / factor, output="sos") if factor > 1 else np.empty((0, 6))
        slow = [
            np.concatenate(signal.iirnotch(hz, hz / _NOTCH_WIDTH_HZ, fs=2 * nyquist))
            for hz in mains_hz
            if hz + _NOTCH_WIDTH_HZ < nyquist
        ]
        self._removes_offset = 0 < highpass_hz < nyquist / 2
        if self._removes_offset:
            slow.extend(signal.butter(2, highpass_hz, "highpass", fs=2 * nyquist, output="sos"))
        self._sections = np.vstack([fast, *slow])
        self._fast_sections = len(fast)
        self._factor = factor
        self._state = np.zeros((channels, len(self._sections), 2))
        self._offset = np.full(channels, np.nan)
        self._interrupted = np.zeros(channels, np.bool_)

    def process(self, samples: Samples, position: int) -> tuple[Floats, Floats]:
        """Return the filtered signal and the raw values at the same instants, both channels by samples.

        `position` counts the samples before this block.
        """
        return _filter(
            np.ascontiguousarray(samples),
            position % self._factor,
            self._factor,
            self._sections,
            self._fast_sections,
            self._removes_offset,
            self._state,
            self._offset,
            self._interrupted,
        )


@kernel
def _cascade(value: float, sections: Floats, state: Floats, first: int, end: int) -> float:
    for s in range(first, end):
        out = sections[s, 0] * value + state[s, 0]
        state[s, 0] = sections[s, 1] * value - sections[s, 4] * out + state[s, 1]
        state[s, 1] = sections[s, 2] * value - sections[s, 5] * out
        value = out
    return value


@kernel
def _filter(
    samples: Samples,
    phase: int,
    factor: int,
    sections: Floats,
    fast_sections: int,
    removes_offset: bool,
    states: Floats,
    offset: Floats,
    interrupted: Mask,
) -> tuple[Floats, Floats]:
    rows, channels = samples.shape
    filtered = np.full((channels, (phase + rows) // factor), np.nan)
    raw = np.full(filtered.shape, np.nan)
    for c in range(channels):
        state = states[c]
        kept, until_kept = 0, factor - phase
        for i in range(rows):
            sample = np.float64(samples[i, c])
            value = 0.0
            if np.isnan(sample):
                offset[c] = np.nan
                interrupted[c] = True
            else:
                if np.isnan(offset[c]):
                    offset[c] = sample
                    state[:] = 0
                # The tiny constant keeps a flat channel's state from decaying into slow subnormal numbers.
                value = _cascade(sample - offset[c] + 1e-100, sections, state, 0, fast_sections)
            until_kept -= 1
            if until_kept == 0:
                if not interrupted[c]:
                    value = _cascade(value, sections, state, fast_sections, len(sections))
                    filtered[c, kept] = value if removes_offset else value + offset[c]
                    raw[c, kept] = sample
                interrupted[c] = False
                kept, until_kept = kept + 1, factor
    return filtered, raw
