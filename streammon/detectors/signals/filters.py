"""Causal filters for EEG and ECG: decimation, mains notch and high-pass."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import signal

from streammon.core.arrays import Floats, Mask, Samples, inner_kernel, kernel
from streammon.core.saved_state import Schema
from streammon.detectors.signals.gaps import longest_gap

_NOTCH_WIDTH_HZ = 2.0
_FADE_S = 0.03
# A jump across a gap of this many times the signal's size is a new offset.
_NEW_OFFSET = 50.0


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
        # The input; the output before the high-pass, and its mean; the length of the gap; the signal's size.
        self._latest = np.zeros((channels, 5))
        self._longest_gap = longest_gap(rate)
        self._fade = float(np.exp(-factor / rate / _FADE_S))

    def start_again(self) -> None:
        self._offset[:] = np.nan

    def process(self, samples: Samples, position: int) -> tuple[Floats, Floats]:
        """Return the filtered signal and the raw values at the same instants, both channels by samples.

        `position` counts the samples before this block.
        """
        phase = position % self._factor
        filtered, raw = both = np.full((2, len(self._offset), (phase + len(samples)) // self._factor), np.nan)
        _filter(
            both,
            np.ascontiguousarray(samples),
            phase,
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
        return filtered, raw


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


@inner_kernel
def _cascade(value: float, sections: Floats, state: Floats, first: int, end: int) -> float:
    for s in range(np.uint64(first), np.uint64(end)):
        out = sections[s, 0] * value + state[s, 0]
        state[s, 0] = sections[s, 1] * value - sections[s, 4] * out + state[s, 1]
        state[s, 1] = sections[s, 2] * value - sections[s, 5] * out
        value = out
    return value


@kernel
def _filter(
    both: Floats,
    samples: Samples,
    phase: int,
    factor: int,
    sections: Floats,
    fast_sections: int,
    removes_offset: bool,
    states: Floats,
    offsets: Floats,
    were_interrupted: Mask,
    latest: Floats,
    longest: int,
    fade: float,
) -> None:
    """`both` gets the filtered and the raw values."""
    highpass, first = len(sections) - removes_offset, 0 * fast_sections  # a literal would be compiled apart
    pace = 2 * factor / longest if 2 * factor < longest else 1.0
    for c in range(samples.shape[1]):
        state, own, offset, interrupted = states[c], latest[c], offsets[c], were_interrupted[c]
        given, output, mean, missing, size = own[0], own[1], own[2], own[3], own[4]
        kept, until_kept = 0, factor - phase
        for i in range(len(samples)):
            sample, value = np.float64(samples[i, c]), 0.0
            if np.isnan(sample):
                interrupted, missing = True, missing + 1
                offset = np.nan if missing > longest else offset
            else:
                if np.isnan(offset):
                    offset, given, output, mean, missing, size = sample, 0.0, 0.0, 0.0, 0.0, 0.0
                    for s in range(len(sections)):
                        state[s, 0] = state[s, 1] = 0
                step = sample - offset - given
                if missing and abs(step) > _NEW_OFFSET * size and removes_offset:
                    offset += step
                else:
                    size += (abs(step) + abs(output - mean) - size) / longest
                # The tiny constant keeps a flat channel's state from decaying into slow subnormal numbers.
                given, missing = sample - offset + 1e-100, 0.0
            if not np.isnan(offset):
                value = _cascade(given, sections, state, first, fast_sections)
            until_kept -= 1
            if until_kept:
                continue
            if not interrupted:
                output = _cascade(value, sections, state, fast_sections, highpass)
                mean += (output - mean) * pace
                value = _cascade(output, sections, state, highpass, len(sections))
                both[0, c, kept], both[1, c, kept] = value if removes_offset else value + offset, sample
            elif not np.isnan(offset):
                given = output = mean + fade * (output - mean)
                for s in range(highpass - 1, fast_sections - 1, -1):  # the input that gives this output
                    given = (given - state[s, 0]) / sections[s, 0]
                _cascade(given, sections, state, fast_sections, len(sections))
            interrupted, kept, until_kept = False, kept + 1, factor
        own[0], own[1], own[2], own[3], own[4] = given, output, mean, missing, size
        offsets[c], were_interrupted[c] = offset, interrupted
