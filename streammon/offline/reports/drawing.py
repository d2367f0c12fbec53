"""What the report's figures share."""

import io
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from streammon.alerts.regime import SegmentRow
from streammon.core.text import printable
from streammon.offline.reports import regime_colour
from streammon.offline.reports.figure_style import figure_style

WIDTH_IN = 11


def png(figure: Figure) -> bytes:
    file = io.BytesIO()
    with figure_style():
        figure.savefig(file, format="png", dpi=100, metadata={"Software": None})
    return file.getvalue()


def line_drawing_png(figure: Figure) -> bytes:
    """With a palette: a third of the bytes, in a fifth of the time."""
    pixels, file = io.BytesIO(), io.BytesIO()
    figure.savefig(pixels, format="rgba", dpi=100)
    width = round(100 * figure.get_figwidth())
    picture = Image.frombytes("RGBA", (width, pixels.tell() // 4 // width), pixels.getvalue()).convert("RGB")
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(file, "png", compress_level=4)
    return file.getvalue()


def time_unit(duration_s: float) -> tuple[int, str]:
    return (
        (3600, "hours") if duration_s > 10_800 else (60, "minutes") if duration_s > 1200 else (1, "seconds")
    )


def draw_ribbon(axes: Axes, segments: Sequence[SegmentRow], unit_s: float, shown_s: float) -> None:
    spans = [(each.start_s / unit_s, (each.end_s - each.start_s) / unit_s) for each in segments]
    axes.broken_barh(spans, (0, 1), facecolors=[regime_colour(each.regime) for each in segments])
    for each in (each for each in segments if each.end_s - each.start_s > shown_s / 50):
        middle = (each.start_s + each.end_s) / 2 / unit_s
        axes.text(middle, 0.45, str(each.regime), ha="center", va="center", fontsize=8, clip_on=True)
    axes.set_ylim(0, 1)
    axes.set_yticks([0.5], ["regime"], fontsize=8)
    axes.tick_params(bottom=False, left=False)
    axes.spines[:].set_visible(False)


def label(name: str) -> str:
    text = printable(name.removeprefix("EEG ") or name)
    return text if len(text) <= 12 else f"{text[:11]}…"
