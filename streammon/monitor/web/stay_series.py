"""A stay's kept trends, as the series on which precursors are tested."""

from collections.abc import Callable

import numpy as np

from streammon.core.errors import InputError
from streammon.detectors.dynamics.compared_measures import NAMES
from streammon.detectors.dynamics.own_precursor import ROW_S
from streammon.detectors.precursors.series import Series, tested_measures, with_signs
from streammon.monitor.web.stay_view import StayView

# The longest span that is read in rows of `ROW_S`, and the most that is read.
_PART_S, _LONGEST_S = 7200, 14 * 86_400


async def series_reader(view: StayView, custom: tuple[str, ...]) -> Callable[[], list[Series]]:
    """Call this on the event loop, and its result on any thread."""
    origin_s = max(view.first_s, view.last_s - _LONGEST_S) // ROW_S * ROW_S
    requests = [view.trends(s, s + _PART_S) for s in np.arange(origin_s, view.last_s, _PART_S).tolist()]
    alarms = [alert for alert in await view.alerts() if alert.kind == "seizure"]
    seizures = [(a.onset_s, a.ended_s or view.last_s) for a in alarms if a.verdict == "true"]
    seizures += [(m.onset_s, m.ended_s or m.onset_s) for m in view.stay.marks if m.kind == "seizure"]
    doubtful = [(a.onset_s, a.ended_s or view.last_s) for a in alarms if a.verdict in (None, "unsure")]
    for spans in view.stay.watch.values():
        doubtful += [(start_s, end_s) for start_s, end_s, lapse in spans if lapse == "standby"]
    measures, count = tested_measures(custom), len(requests) * _PART_S // ROW_S
    segments = list(view.stay.segments)

    def read() -> list[Series]:
        trends = [each for request in requests if request.row_s == ROW_S for each in request.trends()]
        names = [
            n for layout, _ in trends for n, k in zip(layout.names, layout.kinds, strict=True) if k == "eeg"
        ]
        if not (channels := tuple(dict.fromkeys(names))):
            raise InputError("no trends of EEG are kept for this stay")
        values = np.full((count, len(channels), len(measures)), np.nan)
        for layout, trend in trends:
            rows = np.rint((trend.times_s - origin_s) / ROW_S).astype(np.int64) - 1
            series = {name: trend.series(name).astype(np.float64) for name in (*NAMES, *custom)}
            own = with_signs(series, trend.spectra.astype(np.float64), segments, trend.times_s, custom)
            inside = (rows >= 0) & (rows < count)
            for k in (k for k, name in enumerate(layout.names) if name in channels):
                values[rows[inside], channels.index(layout.names[k])] = own[inside, k]
        known, unknown = ([(a - origin_s, b - origin_s) for a, b in each] for each in (seizures, doubtful))
        return [Series(channels, measures, values, known, unknown)]

    return read
