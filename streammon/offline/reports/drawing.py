"""What the report's figures share."""

import io

from matplotlib.figure import Figure
from PIL import Image

from streammon.core.text import printable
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


def label(name: str) -> str:
    text = printable(name.removeprefix("EEG ") or name)
    return text if len(text) <= 12 else f"{text[:11]}…"
