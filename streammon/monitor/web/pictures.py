"""Traces and trends as JSON. Packed arrays are little-endian float32 in base64, which the page prefers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.core.arrays import as_samples
from streammon.core.channels import Layout, microvolts_in
from streammon.detectors.dynamics.compared_measures import NAMES
from streammon.detectors.eeg.electrodes import places
from streammon.detectors.settings import FilterSettings
from streammon.monitor.storage.stay_reader import TrendRequest
from streammon.pipeline.display.montages import views_of
from streammon.pipeline.display.traces import DisplayFilters, TraceRequest
from streammon.pipeline.display.trends import SERIES, Trend, main_channels, spectrogram_top_hz

CHANNELS_ON_A_PAGE = 32
_BY_SIDE = ("aeeg_lower", "aeeg_upper", "alpha_delta_ratio", "suppression_ratio")
Pack = Callable[[NDArray[Any]], object]


def packed(values: NDArray[Any]) -> bytes:
    return as_samples(values).astype("<f4").tobytes()


def listed(values: NDArray[Any]) -> object:
    return values.tolist()


def traces_picture(
    request: TraceRequest, montage: str, page: int, filters: FilterSettings, own: DisplayFilters, pack: Pack
) -> dict[str, Any]:
    views = views_of(request.layout, request.layout.units)
    montage = montage if montage in views else "recorded"
    view, layout = views[montage], views[montage].layout
    pages = [slice(k, k + CHANNELS_ON_A_PAGE) for k in range(0, len(layout.names), CHANNELS_ON_A_PAGE)]
    chosen = pages[min(page, len(pages) - 1)]
    start_s, rate, values = request.traces(chosen, filters, view, own)
    columns = zip(
        layout.names[chosen],
        layout.kinds[chosen],
        layout.units[chosen],
        view.chains[chosen],
        map(pack, values),
        strict=True,
    )
    return {
        "start_s": start_s,
        "rate": rate,
        "montage": montage,
        "montages": list(views),
        "pages": [f"{names[0]} to {names[-1]}" for names in (layout.names[each] for each in pages)],
        "filters": own._asdict(),
        "channels": [
            dict(zip(("name", "kind", "unit", "chain", "values"), each, strict=True)) for each in columns
        ],
    }


def trends_picture(request: TrendRequest, channel: str | None, pack: Pack) -> dict[str, Any]:
    """Every series has a value for each of `times_s`, or NaN."""
    row_s, trends = request.row_s, request.trends()
    first, end = int(request.from_s // row_s), int(-(-request.to_s // row_s))
    layout, arrays = trends[-1][0] if trends else None, dict[tuple[str, str], NDArray[Any]]()
    for own, trend in trends:
        rows = np.rint(trend.times_s / row_s).astype(np.int64) - 1 - first
        for key, values in _summed_up(own, trend, channel).items():
            if key[0] != "by_channel" or own == layout:
                whole = arrays.setdefault(key, np.full((end - first, *values.shape[1:]), np.nan, np.float32))
                whole[rows] = values
    picture: dict[str, Any] = {group: {} for group in ("series", "spectra", "by_channel")}
    for (group, name), values in arrays.items():
        if group == "by_channel" or np.isfinite(values).any():
            picture[group][name] = pack(values)
    main = layout and (layout.names.index(channel) if channel in layout.names else main_channels(layout)[0])
    return picture | {
        "row_s": row_s,
        "times_s": (np.arange(first + 1, end + 1) * row_s).tolist(),
        "channels": layout.names if layout else [],
        "unit": layout.units[main or 0] if layout else "",
        "microvolts": microvolts_in(layout.units[main or 0]) if layout else None,
        "highest_hz": spectrogram_top_hz(layout, main or 0) if layout else None,
        "further": trends[-1][1].further if trends else [],
    }


def _summed_up(layout: Layout, trend: Trend, channel: str | None) -> dict[tuple[str, str], NDArray[Any]]:
    chosen = [layout.names.index(channel)] if channel in layout.names else main_channels(layout)
    one = trend.summed_up(chosen)
    series = {name: one.series(name) for name in (*SERIES, *trend.further)}
    series |= {
        name: np.fmax.reduce(trend.series(name), axis=1)
        for name in ("heart_rate_bpm", "ventricular_beats_per_minute")
    }
    series |= {
        f"{name} {edge}": values
        for name in (*NAMES, *trend.further)
        for edge, values in zip(("low", "high"), one.band(name), strict=True)
    }
    eeg, across = np.flatnonzero(np.array(layout.kinds) == "eeg"), np.zeros(len(layout.names))
    across[eeg] = np.nan_to_num(places([layout.names[k] for k in eeg])[:, 0])
    across = across[chosen]
    spectra = {"all": one.spectra}
    if across.min() < 0 < across.max():
        sides = {
            side: trend.summed_up(np.array(chosen)[sign * across > 0].tolist())
            for side, sign in (("left", -1), ("right", 1))
        }
        spectra = {side: own.spectra for side, own in sides.items()}
        series |= {f"{name} {side}": own.series(name) for side, own in sides.items() for name in _BY_SIDE}
    groups = {
        "series": series,
        "spectra": spectra,
        "by_channel": {"deviation": trend.series("deviation"), "bad": trend.bad},
    }
    return {(group, name): values for group, named in groups.items() for name, values in named.items()}
