"""Traces and trends for the dashboard. Arrays are little-endian float32, which JSON makes base64."""

from typing import Any

import numpy as np

from streammon.alerts.alert import Alert
from streammon.arrays import as_samples
from streammon.channels import Layout
from streammon.display.traces import TraceRequest
from streammon.display.trends import SERIES, Trend, main_channels, spectrogram_top_hz
from streammon.dynamics.compared_measures import NAMES
from streammon.settings import FilterSettings

CHANNELS_ON_A_PAGE = 32


def traces_picture(request: TraceRequest, page: int, filters: FilterSettings) -> dict[str, Any]:
    layout = request.layout
    pages = [slice(k, k + CHANNELS_ON_A_PAGE) for k in range(0, len(layout.names), CHANNELS_ON_A_PAGE)]
    chosen = pages[min(page, len(pages) - 1)]
    start_s, rate, values = request.traces(chosen, filters)
    channels = zip(layout.names[chosen], layout.kinds[chosen], layout.units[chosen], values, strict=True)
    return {
        "start_s": start_s,
        "rate": rate,
        "pages": [f"{names[0]} to {names[-1]}" for names in (layout.names[each] for each in pages)],
        "filters": filters,
        "channels": [
            {"name": n, "kind": kind, "unit": unit, "values": _packed(x)} for n, kind, unit, x in channels
        ],
    }


def trends_picture(trend: Trend, layout: Layout, channel: str | None, alerts: list[Alert]) -> dict[str, Any]:
    chosen = [layout.names.index(channel)] if channel in layout.names else main_channels(layout)
    one = trend.summed_up(chosen)
    series = {name: one.series(name) for name in (*SERIES, *trend.further)} | {
        "heart_rate_bpm": trend.heart_rate
    }
    return {
        "times_s": trend.times_s.tolist(),
        "channels": layout.names,
        "unit": layout.units[chosen[0]],
        "series": {name: _packed(values) for name, values in series.items() if np.isfinite(values).any()},
        "bands": {name: list(map(_packed, one.band(name))) for name in (*NAMES, *trend.further)},
        "further": trend.further,
        "highest_hz": spectrogram_top_hz(layout, chosen[0]),
        "spectra": _packed(one.spectra),
        "deviations": _packed(trend.series("deviation")),
        "bad": _packed(trend.bad),
        "alerts": alerts,
    }


def _packed(values: object) -> bytes:
    return as_samples(values).astype("<f4").tobytes()
