"""Signal as the detectors see it, thinned for drawing."""

from typing import NamedTuple

import numpy as np

from streammon.arrays import Floats
from streammon.display.signal_buffer import Excerpt, SignalBuffer
from streammon.pipeline.window_plan import make_plan
from streammon.settings import FilterSettings
from streammon.signals.filters import CausalFilter

# For the filters to settle, so that pieces that were filtered apart join up.
RUN_UP_S = 4.0


class Traces(NamedTuple):
    start_s: float
    rate: float
    values: Floats  # channels by samples


class TraceRequest:
    """Making one is quick. `traces` does the work, on any thread."""

    def __init__(self, buffer: SignalBuffer, start_s: float, end_s: float) -> None:
        self.layout = buffer.layout
        self._factor = factor = make_plan(buffer.layout.rate, decimate=True).factor
        first, end = max(buffer.row_at(start_s), buffer.first), min(buffer.row_at(end_s), buffer.end)
        self._first, self._end = -(-first // factor) * factor, end // factor * factor
        self._start_s = buffer.time_of(self._first)
        run_up = round(RUN_UP_S * buffer.layout.rate)
        self._excerpt: Excerpt | None = buffer.excerpt(self._first - run_up, self._end)

    def traces(self, channels: slice, filters: FilterSettings) -> Traces:
        layout, factor = self.layout, self._factor
        kinds, count = np.array(layout.kinds[channels]), max(0, self._end - self._first) // factor
        values = np.full((len(kinds), count), np.nan)
        if self._excerpt is not None and count:
            samples, body = self._excerpt.samples()[:, channels], kinds != "other"
            if body.any():
                causal_filter = CausalFilter(
                    int(body.sum()), layout.rate, factor, filters.highpass_hz, filters.mains_hz
                )
                values[body] = causal_filter.process(samples[:, body], self._excerpt.rows.start)[0][
                    :, -count:
                ]
            # Unfiltered series keep their envelope: the lowest and the highest value by turns.
            buckets = samples[-count * factor :, ~body].reshape(count, factor, int((~body).sum()))
            odd = (self._first // factor + np.arange(count))[:, np.newaxis] % 2
            values[~body] = np.where(odd, buckets.max(axis=1), buckets.min(axis=1)).T
        return Traces(self._start_s, layout.rate / factor, values)
