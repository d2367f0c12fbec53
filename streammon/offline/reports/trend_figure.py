"""The whole recording in one figure: alerts, regimes, spectrogram, deviation by channel, and each measure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streammon.alerts.wording import measure_words
from streammon.core.channels import Layout
from streammon.detectors.dynamics.compared_measures import NAMES
from streammon.offline.reports import PRIORITY_COLOURS
from streammon.offline.reports.drawing import WIDTH_IN, draw_ribbon, label, time_unit
from streammon.offline.reports.figure_style import figure_style
from streammon.offline.reports.overview import Course
from streammon.pipeline.display.trends import Trend, main_channels, spectrogram_top_hz

_TITLES = {
    "seizure_evidence": "seizure\nrunning sum",
    "heart_rate_bpm": "heart rate\n(/min)",
    **{name: measure_words(name).replace(" ", "\n") for name in NAMES},
}
_DECIBELS, _DEVIATION_TOP = 45, 12


def draw_trends(figure: Figure, course: Course, channel: str | None = None) -> Figure:
    trend, alerts, segments, layout, duration_s = course
    if trend is None:
        figure.set_size_inches(WIDTH_IN, 0.6)
        figure.text(0.5, 0.5, "Too short for trends", horizontalalignment="center")
        return figure
    chosen = main_channels(layout) if channel is None else [layout.names.index(channel)]
    one, titles = trend.summed_up(chosen), _TITLES | {name: name.replace("_", "\n") for name in trend.further}
    series = {name: one.series(name) for name in titles} | {"heart_rate_bpm": trend.heart_rate}
    series = {name: values for name, values in series.items() if np.isfinite(values).any()}
    unit_s, unit = time_unit(duration_s)
    kinds, times = list(dict.fromkeys(alert.kind for alert in alerts)), trend.times_s / unit_s
    heights = [
        0.15 + 0.18 * len(kinds),
        0.25,
        1.3,
        min(0.4 + 0.12 * len(layout.names), 3.0),
        *[0.85] * len(series),
    ]
    height_in = 1.2 * sum(heights) + 0.6
    with figure_style():
        figure.set_size_inches(WIDTH_IN, height_in)
        margins = {
            "left": 0.14,
            "right": 0.92,
            "top": 1 - 0.1 / height_in,
            "bottom": 0.5 / height_in,
            "hspace": 0.2,
        }
        bars, ribbon, spectrogram, deviations, *lines = figure.subplots(
            len(heights), sharex=True, height_ratios=heights, gridspec_kw=margins
        )
        for alert in alerts:
            start, colour = alert.onset_s / unit_s, PRIORITY_COLOURS[alert.priority]
            length = max((alert.ended_s or duration_s) - alert.onset_s, duration_s / 500) / unit_s
            bars.broken_barh([(start, length)], (-kinds.index(alert.kind) - 0.35, 0.7), color=colour)
            for axes in lines if alert.priority != "low" else ():
                axes.axvspan(start, start + length, color=colour, alpha=0.15, linewidth=0)
        bars.set_yticks(-np.arange(len(kinds)), [kind.replace("_", " ") for kind in kinds], fontsize=8)
        draw_ribbon(ribbon, segments, unit_s, duration_s)
        _draw_maps(spectrogram, deviations, trend, one, layout, chosen[0], float(times[-1]))
        for axes, (name, values) in zip(lines, series.items(), strict=True):
            if name in (*NAMES, *trend.further):
                axes.fill_between(times, *one.band(name), color="#bfe5c8", linewidth=0)
            axes.plot(times, values, linewidth=0.7, color="#0b5394")
            axes.set_ylabel(titles[name], fontsize=9)
        figure.align_ylabels([spectrogram, deviations, *lines])
        for axes in figure.axes:
            axes.tick_params(labelsize=8)
        [deviations, *lines][-1].set(xlim=(0, duration_s / unit_s), xlabel=unit)
    return figure


def _draw_maps(
    spectrogram: Axes, deviations: Axes, trend: Trend, one: Trend, layout: Layout, channel: int, end: float
) -> None:
    count, finite = len(layout.names), one.spectra[np.isfinite(one.spectra)]
    top = float(np.quantile(finite, 0.995)) if len(finite) else 0.0
    for axes, image, low, high, height, unit in (
        (spectrogram, one.spectra.T[::-1], top - _DECIBELS, top, spectrogram_top_hz(layout, channel), "dB"),
        (deviations, trend.series("deviation").T, 0, _DEVIATION_TOP, count, "SD"),
    ):
        drawn = axes.imshow(
            image,
            "magma",
            vmin=low,
            vmax=high,
            aspect="auto",
            interpolation="nearest",
            extent=(0, end, 0, height),
        )
        axes.figure.colorbar(drawn, axes.inset_axes((1.01, 0, 0.012, 1)), label=unit).ax.tick_params(
            labelsize=8
        )
    bad = np.where(trend.bad.T > 0.5, 0.55, np.nan)
    deviations.imshow(
        bad, "gray", vmin=0, vmax=1, aspect="auto", interpolation="nearest", extent=(0, end, 0, count)
    )
    rows = range(0, count, -(-count // 24))
    deviations.set_yticks([count - row - 0.5 for row in rows], [label(layout.names[row]) for row in rows])
    spectrogram.set_ylabel("spectrogram\n(Hz)", fontsize=9)
    deviations.set_ylabel("deviation", fontsize=9)
