"""The trade-off that the sensitivity setting makes, as a picture."""

from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

_BLUE = "#0b5394"
_TICKS = [0, *(step * 10**power for power in range(4) for step in (1, 2, 3, 5, 7))]


def draw_trade_off(sweep: dict[str, Any], path: Path) -> None:
    points = sweep["settings"]
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    figure.suptitle(
        f"seizure.sensitivity from 1 to 9: {points[0]['seizures']} seizures in {points[0]['hours']:.1f} h"
    )
    false = [point["false_alarms_per_day"]["value"] for point in points]
    panels = (("sensitivity", "seizures found, with 95% intervals"), ("median_delay_s", "median delay (s)"))
    for axes, (key, label) in zip(figure.subplots(1, 2, sharex=True), panels, strict=True):
        value, low, high = (
            np.array([point[key][part] for point in points]) for part in ("value", "low", "high")
        )
        axes.vlines(false, low, high, color="#c4d3e3")
        axes.plot(false, value, "o-", color=_BLUE)
        for x in set(false):
            same = np.array(false) == x
            names = ", ".join(f"{point['setting']:g}" for point in compress(points, same))
            axes.annotate(names, (x, value[same].min()), xytext=(5, -13), textcoords="offset points")
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.xaxis.set_major_locator(FixedLocator(_TICKS))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlabel="false alarms a day", ylabel=label)
        axes.set_ylim(0, 1.02 if key == "sensitivity" else None)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
