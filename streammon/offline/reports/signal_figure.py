"""The signal at an alert, drawn as on EEG paper."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from streammon.alerts.alert import Alert
from streammon.core.arrays import Floats
from streammon.core.text import printable
from streammon.detectors.settings import FilterSettings
from streammon.offline.reports import PRIORITY_COLOURS
from streammon.offline.reports.drawing import WIDTH_IN, label, line_drawing_png
from streammon.offline.reports.figure_style import figure_style
from streammon.pipeline.display.traces import TraceRequest

_MOST_CHANNELS = 32


def signal_png(request: TraceRequest, alert: Alert, filters: FilterSettings) -> bytes:
    layout, (start_s, rate, values) = request.layout, request.traces(slice(None), filters)
    if values.shape[1] < 2:
        return b""
    times_s = start_s + np.arange(values.shape[1]) / rate
    named = [layout.names.index(name) for name in alert.channels if name in layout.names]
    shown = sorted(list(dict.fromkeys([*named, *range(len(values))]))[:_MOST_CHANNELS])
    groups: dict[tuple[str, str], list[int]] = {}
    for k in shown:
        groups.setdefault(
            (layout.kinds[k], layout.names[k] if layout.kinds[k] == "other" else layout.units[k]), []
        ).append(k)
    height_in = max(1.5 + 0.25 * len(shown), 2.4)
    with figure_style():
        figure = Figure(figsize=(WIDTH_IN, height_in))
        axes = figure.add_axes((0.09, 0.5 / height_in, 0.83, 1 - 0.75 / height_in))
        for (kind, _), members in groups.items():
            own = values[members]
            if kind == "other" and np.isfinite(own).any():
                own = own - (np.nanmin(own) + np.nanmax(own)) / 2
            per_row, rows = row_size(own, kind), [-shown.index(k) for k in members]
            for k, row, x in zip(members, rows, own / per_row * (-1 if kind == "eeg" else 1), strict=True):
                axes.plot(times_s, row + x, linewidth=0.5, color="#111" if k in named else "#667")
            axes.plot(
                [1.008] * 2,
                [rows[0] - 0.48, rows[0] + 0.48],
                "k",
                transform=axes.get_yaxis_transform(),
                clip_on=False,
            )
            size = f"{per_row:g} {printable(layout.units[members[0]])[:8]}"
            axes.text(1.014, rows[0], size, transform=axes.get_yaxis_transform(), va="center", fontsize=8)
        colour = PRIORITY_COLOURS[alert.priority]
        for time_s, words, side in ((alert.onset_s, "onset ", "right"), (alert.raised_s, " raised", "left")):
            if times_s[0] <= time_s <= times_s[-1] + 1 / rate:
                axes.axvline(time_s, color=colour, linewidth=1, linestyle="--" if side == "right" else "-")
                axes.text(
                    time_s,
                    1.01,
                    words,
                    color=colour,
                    ha=side,
                    transform=axes.get_xaxis_transform(),
                    fontsize=9,
                )
        axes.set_yticks(-np.arange(len(shown)), [label(layout.names[k]) for k in shown], fontsize=8)
        axes.set(xlim=times_s[[0, -1]], ylim=(0.2 - len(shown), 0.8), xlabel="seconds")
        axes.ticklabel_format(axis="x", useOffset=False, style="plain")
        if times_s[-1] - times_s[0] < 60:
            axes.xaxis.set_major_locator(MultipleLocator(5))
            axes.vlines(
                np.arange(math.ceil(times_s[0]), times_s[-1]),
                -len(shown),
                1,
                "#e3e3e3",
                linewidth=0.6,
                zorder=0,
            )
        return line_drawing_png(figure)


def row_size(channels: Floats, kind: str) -> float:
    """The next of 1, 2, 5, 10 and so on that holds the usual channel."""
    tail = 0.02 if kind == "eeg" else 0.001
    sizes = [2 * np.quantile(np.abs(x[np.isfinite(x)]), 1 - tail) for x in channels if np.isfinite(x).any()]
    usual = float(np.median([size for size in sizes if size > 1e-30] or [1.0]))
    decade = 10.0 ** math.floor(math.log10(usual))
    return next(step * decade for step in (1, 2, 3, 5, 10) if step * decade >= 0.9 * usual)
