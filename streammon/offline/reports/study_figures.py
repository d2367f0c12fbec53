"""A study's figures: each measure by condition, and its differences on the scalp."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from streammon.alerts.wording import measure_words
from streammon.offline.reports.drawing import WIDTH_IN, label
from streammon.offline.reports.figure_style import figure_style
from streammon.offline.study.summary import SummaryRow

_COLUMNS, _MOST_CONDITIONS, _MOST_NAMED = 4, 8, 32


def draw_conditions(figure: Figure, rows: Sequence[SummaryRow]) -> Figure:
    """Of each measure's first channel: a grey line for each subject, and their mean with its interval."""
    first = {row.measure: row.channel for row in reversed(rows)}
    measures = list(dict.fromkeys(row.measure for row in rows))
    with figure_style():
        for measure, axes in zip(measures, _grid(figure, len(measures), 2.4), strict=True):
            own = [r for r in rows if (r.measure, r.channel, r.versus) == (measure, first[measure], "")]
            means = sorted((r for r in own if not r.subject), key=lambda r: -r.subjects)[:_MOST_CONDITIONS]
            place = {name: k for k, name in enumerate(sorted(r.condition for r in means))}
            for subject in {r.subject for r in own} - {""}:
                points = [
                    (place[r.condition], r.value)
                    for r in own
                    if r.subject == subject and r.condition in place
                ]
                axes.plot(*np.reshape(points, (-1, 2)).T, ".-", color="#a8b0b8", linewidth=0.8)
            for mean in means:
                axes.errorbar(
                    place[mean.condition], mean.value, mean.high - mean.value, fmt="o", color="#1a1f26"
                )
            axes.set_xticks(
                list(place.values()),
                [label(name or "all") for name in place],
                fontsize=8,
                rotation=45 * (len(place) > 3),
            )
            axes.set_xlim(-0.4, len(place) - 0.6)
            axes.set_title(f"{measure_words(measure)}\n{label(first[measure])}", fontsize=9)
            axes.tick_params(labelsize=8)
    return figure


def draw_scalp(
    figure: Figure, differences: Sequence[SummaryRow], places: Mapping[str, tuple[float, float]]
) -> Figure:
    """A disc for each electrode, seen from above. Nothing is interpolated between them."""
    measures = list(dict.fromkeys(row.measure for row in differences))
    with figure_style():
        for measure, axes in zip(measures, _grid(figure, len(measures), 2.4), strict=True):
            own = [row for row in differences if row.measure == measure]
            x, y = np.array([places[row.channel] for row in own]).T
            values, radius = [row.value for row in own], max(1.2, float(np.hypot(x, y).max()) + 0.2)
            most, is_clear = max(map(abs, values)) or 1.0, [row.low > 0 or row.high < 0 for row in own]
            axes.add_patch(Circle((0, 0), radius, fill=False, color="#5a6570"))
            axes.plot([-0.15, 0, 0.15], radius + np.array([0, 0.15, 0]), color="#5a6570", linewidth=1)
            discs = axes.scatter(
                x,
                y,
                min(260, 6000 / len(own)),
                values,
                cmap="RdBu_r",
                vmin=-most,
                vmax=most,
                edgecolors=["black" if each else "#c8ccd0" for each in is_clear],
                linewidths=[1.6 if each else 0.6 for each in is_clear],
            )
            for row in own if len(own) <= _MOST_NAMED else ():
                colour = "white" if abs(row.value) > 0.6 * most else "black"
                axes.text(
                    *places[row.channel],
                    label(row.channel),
                    fontsize=6,
                    ha="center",
                    va="center",
                    color=colour,
                )
            figure.colorbar(discs, ax=axes, shrink=0.7).ax.tick_params(labelsize=7)
            axes.set_title(measure_words(measure), fontsize=9)
            axes.set_aspect("equal")
            axes.set_axis_off()
    return figure


def _grid(figure: Figure, count: int, height_in: float) -> list[Axes]:
    lines = max(math.ceil(count / _COLUMNS), 1)
    figure.set_size_inches(WIDTH_IN, lines * height_in)
    figure.set_layout_engine("constrained")
    return [figure.add_subplot(lines, _COLUMNS, k + 1) for k in range(count)]
