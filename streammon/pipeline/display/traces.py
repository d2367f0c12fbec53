"""Signal filtered and thinned for drawing."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import signal

from streammon.core.arrays import Floats, Samples
from streammon.detectors.settings import FilterSettings
from streammon.detectors.signals.filters import CausalFilter
from streammon.detectors.signals.gaps import bridged
from streammon.pipeline.display.montages import View
from streammon.pipeline.display.signal_buffer import Excerpt, SignalBuffer
from streammon.pipeline.window_plan import make_plan

# For the filters to settle, so that pieces that were filtered apart join up.
RUN_UP_S = 4.0


class DisplayFilters(NamedTuple):
    """0 is off. The high-pass and the low-pass are for EEG; ECG keeps the detectors' high-pass."""

    highpass_hz: float
    lowpass_hz: float
    notch_hz: tuple[float, ...]

    @property
    def run_up_s(self) -> float:
        return min(max(RUN_UP_S, 2 / (self.highpass_hz or 1)), 20.0)


class Traces(NamedTuple):
    start_s: float
    rate: float
    values: Floats  # channels by samples


class TraceRequest:
    """Making one is quick. `traces` does the work, on any thread."""

    def __init__(
        self, buffer: SignalBuffer, start_s: float, end_s: float, run_up_s: float = RUN_UP_S
    ) -> None:
        self.layout = buffer.layout
        self._factor = factor = make_plan(buffer.layout.rate, decimate=True).factor
        first, end = max(buffer.row_at(start_s), buffer.first), min(buffer.row_at(end_s), buffer.end)
        self._first, self._end = -(-first // factor) * factor, end // factor * factor
        self._start_s = buffer.time_of(self._first)
        self._excerpt: Excerpt | None = buffer.excerpt(
            self._first - round(run_up_s * buffer.layout.rate), self._end
        )

    def traces(
        self,
        channels: slice,
        filters: FilterSettings,
        view: View | None = None,
        own: DisplayFilters | None = None,
    ) -> Traces:
        """Without a `view` and filters of its `own`, it is the signal as the detectors see it."""
        factor, own = self._factor, own or DisplayFilters(filters.highpass_hz, 0, filters.mains_hz)
        kinds = np.array((view.layout if view else self.layout).kinds[channels])
        count = max(0, self._end - self._first) // factor
        values = np.full((len(kinds), count), np.nan)
        if self._excerpt is not None and count:
            samples = (
                view.apply(self._excerpt.samples(), channels)
                if view
                else self._excerpt.samples()[:, channels]
            )
            for kind, chosen in (("eeg", own), ("ecg", DisplayFilters(filters.highpass_hz, 0, own.notch_hz))):
                if (rows := kinds == kind).any():
                    values[rows] = self._filtered(samples[:, rows], self._excerpt.rows.start, chosen)[
                        :, -count:
                    ]
            # Unfiltered series keep their envelope: the lowest and the highest value by turns.
            other = kinds == "other"
            buckets = samples[-count * factor :, other].reshape(count, factor, int(other.sum()))
            odd = (self._first // factor + np.arange(count))[:, np.newaxis] % 2
            values[other] = np.where(odd, buckets.max(axis=1), buckets.min(axis=1)).T
        return Traces(self._start_s, self.layout.rate / factor, values)

    def _filtered(self, samples: Samples, position: int, filters: DisplayFilters) -> Floats:
        rate, factor = self.layout.rate, self._factor
        causal = CausalFilter(samples.shape[1], rate, factor, filters.highpass_hz, filters.notch_hz)
        values = causal.process(samples, position)[0]
        if not 0 < filters.lowpass_hz < 0.45 * rate / factor:
            return values
        filled = bridged(values)
        passed = signal.sosfilt(_lowpass(filters.lowpass_hz, rate / factor), filled - filled[:, :1])
        return np.asarray(passed + filled[:, :1] + 0 * values)  # the last keeps the gaps


@lru_cache(maxsize=64)
def _lowpass(hz: float, rate: float) -> Floats:
    return np.asarray(signal.butter(2, hz, fs=rate, output="sos"))
