"""Each measure against the time to onset, and the held-out sensitivity against the time in warning."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from streammon.detectors.dynamics.own_precursor import mean_of
from streammon.offline.reports.figure_style import figure_style

_BLUE, _PALE = "#0b5394", "#b9c9db"


def draw_precursors(report: dict[str, Any], path: Path) -> None:
    rows = len(report["measures"]) // 3 + 1
    with figure_style():
        figure = Figure(figsize=(12, 3.2 * rows + 0.5), layout="constrained")
        figure.suptitle(f"{report['patient']}: {report['summary']}", wrap=True, fontsize=11)
        for k, measure in enumerate(report["measures"], start=1):
            _draw_measure(figure.add_subplot(rows, 3, k), measure)
        _draw_held_out(figure.add_subplot(rows, 3, len(report["measures"]) + 1), report["held_out"])
        figure.savefig(path, dpi=100)


def _draw_measure(axes: Axes, measure: dict[str, Any]) -> None:
    minutes, each = measure["minutes_to_onset"], np.array(measure["before_each_seizure"], np.float64)
    most = np.isfinite(each).sum(axis=0) >= len(each) / 2
    axes.plot(minutes, each.T, color=_PALE, linewidth=0.8)
    axes.plot(minutes, np.where(most, mean_of(each, 0), np.nan), color=_BLUE, label="mean of the seizures")
    axes.axvspan(-measure["minutes"] - 1, -1, color="#f3e3c3", zorder=0, label="tested")
    name = f"{measure['measure'].replace('_', ' ')}, {measure['channel'] or 'all channels'}"
    axes.set_title(f"{name}: corrected p = {measure['p_value']:.2g}", fontsize=10)
    axes.set_xlabel("minutes to onset")
    axes.set_xlim(right=0)
    axes.legend(fontsize=8)


def _draw_held_out(axes: Axes, points: list[dict[str, Any]]) -> None:
    shares, found = ([each[key] for each in points] for key in ("time_in_warning", "sensitivity"))
    axes.plot(shares, found, "o-", color=_BLUE, label="best rule of the other seizures")
    axes.plot([0, 1], [0, 1], "--", color="grey", label="chance")
    axes.set(xlabel="time in warning", ylabel="seizures foretold", xlim=(0, 1), ylim=(-0.03, 1.03))
    axes.set_title("Each seizure left out in turn", fontsize=10)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(fontsize=8, loc="lower right")
