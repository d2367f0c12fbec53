"""The few seconds of signal on each tile: EEG from each side, and one lead of ECG."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from streammon.core.channels import Layout
from streammon.detectors.eeg.electrodes import place
from streammon.detectors.settings import FilterSettings
from streammon.monitor.monitor import Monitor
from streammon.monitor.web.pictures import packed
from streammon.pipeline.display.montages import View, views_of
from streammon.pipeline.display.traces import DisplayFilters, TraceRequest

_SHOWN_S = 8.7


def wave_requests(monitor: Monitor) -> dict[str, Callable[[], dict[str, Any]]]:
    requests: dict[str, Callable[[], dict[str, Any]]] = {}
    for name, bed in monitor.beds.items():
        if bed.chart and bed.chart.recorder and bed.is_arriving:
            end_s = (buffer := bed.chart.recorder.buffer).time_of(buffer.end)
            requests[name] = partial(
                _wave, TraceRequest(buffer, end_s - _SHOWN_S, end_s), monitor.config.filter
            )
    return requests


def _wave(request: TraceRequest, filters: FilterSettings) -> dict[str, Any]:
    view = _few(request.layout, request.layout.units)
    start_s, rate, values = request.traces(
        slice(None), filters, view, DisplayFilters(1, 35, filters.mains_hz)
    )
    layout, every = view.layout, 2 if rate > 180 else 1
    channels = zip(layout.names, layout.kinds, layout.units, values, strict=True)
    return {
        "start_s": start_s,
        "rate": rate / every,
        "channels": [
            {"name": n, "kind": kind, "unit": unit, "values": packed(x[::every])}
            for n, kind, unit, x in channels
        ],
    }


@lru_cache(maxsize=1024)
def _few(layout: Layout, units: tuple[str, ...]) -> View:
    views = views_of(layout, units)
    view = views.get("longitudinal", views["recorded"])
    names, kinds = view.layout.names, view.layout.kinds
    eeg = [k for k, kind in enumerate(kinds) if kind == "eeg"]
    spots = {k: spot for k in eeg if (spot := place(names[k]))}
    # The temporal channels, where most seizures show.
    chosen = (
        [min(spots, key=lambda k: np.hypot(spots[k][0] - side, spots[k][1] - 0.1)) for side in (-1, 1)]
        if spots
        else eeg[:2]
    )
    chosen = list(dict.fromkeys(chosen)) + [k for k, kind in enumerate(kinds) if kind == "ecg"][:1] or [0]
    few = Layout(layout.rate, *(tuple(each[k] for k in chosen) for each in (names, kinds, view.layout.units)))
    return View(few, view.weights[:, chosen], (0,) * len(chosen))
