"""Causal filters for EEG and ECG: decimation, mains notch and high-pass."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import signal

from streammon.arrays import Floats, Mask, Samples, kernel
from streammon.saved_state import Schema
from streammon.signals.gaps import longest_gap

_NOTCH_WIDTH_HZ = 2.0
_FADE_S = 0.03
# A jump across a gap of this many times the signal's size is a new offset.
_NEW_OFFSET = 50.0
_INPUT, _OUTPUT, _MEAN, _MISSING, _SIZE = range(5)


class CausalFilter:
    """Filters sample by sample, so how the signal is cut into frames cannot change the result.

    A missing sample comes out missing. Through a short gap the filters run on, fed with a guess: the
    mains hum goes on, and the rest fades to its recent mean. After a longer one they start again
    from the next value, as they do from the first, so an amplifier's offset causes no transient.
    """

    STATE = Schema(state="_state", offset="_offset", interrupted="_interrupted").adding(latest="_latest")

    def __init__(
        self, channels: int, rate: float, factor: int, highpass_hz: float, mains_hz: Sequence[float]
    ) -> None:
        self._sections, self._fast_sections, self._removes_offset = _design(
            rate, factor, highpass_hz, tuple(mains_hz)
        )
        self._factor = factor
        self._state = np.zeros((channels, len(self._sections), 2))
        self._offset = np.full(channels, np.nan)
        self._interrupted = np.zeros(channels, np.bool_)
        self._latest = np.zeros((channels, _SIZE + 1))  # the output and its mean are before the high-pass
        self._longest_gap = longest_gap(rate)
        self._fade = float(np.exp(-factor / rate / _FADE_S))

    def start_again(self) -> None:
        self._offset[:] = np.nan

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
            self._latest,
            self._longest_gap,
            self._fade,
        )


@lru_cache(maxsize=256)
def _design(
    rate: float, factor: int, highpass_hz: float, mains_hz: tuple[float, ...]
) -> tuple[Floats, int, bool]:
    """The sections, how many of them come before decimation, and whether the last is a high-pass."""
    nyquist = rate / factor / 2
    fast = signal.ellip(9, 0.1, 70, 0.8 / factor, output="sos") if factor > 1 else np.empty((0, 6))
    slow = [
        np.concatenate(signal.iirnotch(hz, hz / _NOTCH_WIDTH_HZ, fs=2 * nyquist))
        for hz in mains_hz
        if hz + _NOTCH_WIDTH_HZ < nyquist
    ]
    if removes_offset := 0 < highpass_hz < nyquist / 2:
        slow.extend(signal.butter(2, highpass_hz, "highpass", fs=2 * nyquist, output="sos"))
    return np.vstack([fast, *slow]), len(fast), removes_offset


@kernel
def _cascade(value: float, sections: Floats, state: Floats, first: int, end: int) -> float:
    for s in range(first, end):
        out = sections[s, 0] * value + state[s, 0]
        state[s, 0] = sections[s, 1] * value - sections[s, 4] * out + state[s, 1]
        state[s, 1] = sections[s, 2] * value - sections[s, 5] * out
        value = out
    return value


@kernel
def _input_for(output: float, sections: Floats, state: Floats, first: int, end: int) -> float:
    for s in range(end - 1, first - 1, -1):
        output = (output - state[s, 0]) / sections[s, 0]
    return output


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
    latest: Floats,
    longest: int,
    fade: float,
) -> tuple[Floats, Floats]:
    rows, channels = samples.shape
    highpass = len(sections) - removes_offset
    filtered = np.full((channels, (phase + rows) // factor), np.nan)
    raw = np.full(filtered.shape, np.nan)
    for c in range(channels):
        state, last = states[c], latest[c]
        kept, until_kept = 0, factor - phase
        for i in range(rows):
            sample = np.float64(samples[i, c])
            value = 0.0
            if np.isnan(sample):
                interrupted[c] = True
                last[_MISSING] += 1
                if last[_MISSING] > longest:
                    offset[c] = np.nan
            else:
                if np.isnan(offset[c]):
                    offset[c] = sample
                    state[:], last[:] = 0, 0
                step = sample - offset[c] - last[_INPUT]
                if last[_MISSING] and abs(step) > _NEW_OFFSET * last[_SIZE] and removes_offset:
                    offset[c] += step
                else:
                    last[_SIZE] += (abs(step) + abs(last[_OUTPUT] - last[_MEAN]) - last[_SIZE]) / longest
                # The tiny constant keeps a flat channel's state from decaying into slow subnormal numbers.
                last[_INPUT], last[_MISSING] = sample - offset[c] + 1e-100, 0
            if not np.isnan(offset[c]):
                value = _cascade(last[_INPUT], sections, state, 0, fast_sections)
            until_kept -= 1
            if until_kept == 0:
                if not interrupted[c]:
                    last[_OUTPUT] = value = _cascade(value, sections, state, fast_sections, highpass)
                    last[_MEAN] += (value - last[_MEAN]) * min(1.0, 2 * factor / longest)
                    value = _cascade(value, sections, state, highpass, len(sections))
                    filtered[c, kept] = value if removes_offset else value + offset[c]
                    raw[c, kept] = sample
                elif not np.isnan(offset[c]):
                    last[_OUTPUT] = last[_MEAN] + fade * (last[_OUTPUT] - last[_MEAN])
                    last[_INPUT] = _input_for(last[_OUTPUT], sections, state, fast_sections, highpass)
                    _cascade(last[_INPUT], sections, state, fast_sections, len(sections))
                interrupted[c] = False
                kept, until_kept = kept + 1, factor
    return filtered, raw
