"""The matrix of cross-prediction distances, and the stretches of signal that it compares."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from PIL import Image, ImageDraw

from streammon.alerts.regime import SegmentRow
from streammon.core.arrays import Floats
from streammon.core.channels import Layout
from streammon.offline.reports.drawing import WIDTH_IN, draw_ribbon, label, time_unit
from streammon.offline.reports.figure_style import figure_style
from streammon.offline.reports.signal_figure import row_size
from streammon.pipeline.display.matrix import Matrix
from streammon.pipeline.display.traces import Traces

_WIDTH, _MARGIN, _MOST_CHANNELS = 540, 60, 20


def draw_matrix(figure: Figure, matrix: Matrix, segments: Sequence[SegmentRow]) -> Figure:
    unit_s, unit = time_unit(matrix.end_s - matrix.start_s)
    first, last = matrix.start_s / unit_s, matrix.end_s / unit_s
    with figure_style():
        figure.set_size_inches(7, 6.4)
        spacing = {"hspace": 0.02, "right": 0.86}
        ribbon, axes = figure.subplots(2, sharex=True, height_ratios=(1, 20), gridspec_kw=spacing)
        draw_ribbon(ribbon, segments, unit_s, matrix.end_s - matrix.start_s)
        drawn = axes.imshow(
            matrix.distances,
            "magma",
            vmin=0,
            vmax=matrix.top,
            aspect="auto",
            extent=(first, last, last, first),
        )
        axes.set(
            xlim=(first, last), xlabel=f"the stretch that is predicted ({unit})", ylabel="the model's stretch"
        )
        figure.colorbar(drawn, axes.inset_axes((1.02, 0, 0.025, 1)), label="AR distance")
    return figure


def matrix_png(matrix: Matrix) -> bytes:
    """A pixel for each pair."""
    return _png(Image.fromarray(colormaps["magma"](matrix.distances / matrix.top, bytes=True)))


def draw_stretches(figure: Figure, layout: Layout, stretches: Sequence[Traces]) -> Figure:
    pictures = _pictures(layout, stretches)
    figure.set_size_inches(WIDTH_IN, pictures[0].height / 100 + 0.4)
    for axes, picture, stretch in zip(figure.subplots(1, len(pictures)), pictures, stretches, strict=True):
        axes.imshow(picture, "gray", vmin=0, vmax=255)
        axes.set_title(
            f"{stretch.start_s:.0f} to {stretch.start_s + stretch.values.shape[1] / stretch.rate:.0f} s",
            fontsize=9,
        )
        axes.set_axis_off()
    figure.tight_layout()
    return figure


def stretch_pngs(layout: Layout, stretches: Sequence[Traces]) -> list[bytes]:
    return [
        _png(picture.point(lambda shade: shade & 0xE0 | 0x1F)) for picture in _pictures(layout, stretches)
    ]


def _pictures(layout: Layout, stretches: Sequence[Traces]) -> list[Image.Image]:
    """All at one gain. Matplotlib would take ten times as long."""
    shown = np.unique(np.linspace(0, len(layout.names) - 1, _MOST_CHANNELS).round()).astype(int).tolist()
    values = [_centred(each.values[shown]) for each in stretches]
    every = np.hstack(values)
    groups = [
        (layout.kinds[k], layout.names[k] if layout.kinds[k] == "other" else layout.units[k]) for k in shown
    ]
    sizes = {group: row_size(every[[each == group for each in groups]], group[0]) for group in set(groups)}
    gains = np.array([(1 if group[0] == "eeg" else -1) / sizes[group] for group in groups])[:, np.newaxis]
    return [_picture(own * gains, [layout.names[k] for k in shown]) for own in values]


def _centred(values: Floats) -> Floats:
    means = np.nansum(values, axis=1) / np.maximum(np.isfinite(values).sum(axis=1), 1)
    return np.asarray(values - means[:, np.newaxis])


def _picture(rows: Floats, names: Sequence[str]) -> Image.Image:
    """Drawn at twice its size, which smooths the lines."""
    height = 2 * max(24, 110 // len(rows))
    picture = Image.new("L", (2 * _WIDTH, height * (len(rows) + 1)), 255)
    pen, x = ImageDraw.Draw(picture), np.linspace(2 * _MARGIN, 2 * _WIDTH, rows.shape[1])
    for k, (row, name) in enumerate(zip(rows, names, strict=True), start=1):
        pen.text((4, k * height - 11), label(name), 0, font_size=20)
        points = np.column_stack([x, (k + row.clip(-len(rows), len(rows))) * height])
        for part in np.split(points, np.flatnonzero(np.diff(np.isnan(row))) + 1):
            if len(part) > 1 and np.isfinite(part).all():
                pen.line(part.ravel().tolist(), 0)
    return picture.reduce(2)


def _png(picture: Image.Image) -> bytes:
    picture.save(file := io.BytesIO(), "png")
    return file.getvalue()
