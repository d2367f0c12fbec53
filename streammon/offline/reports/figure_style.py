"""What all figures share."""

import contextlib
import warnings
from collections.abc import Iterator

import matplotlib

_STYLE = {
    "text.parse_math": False,  # a channel's name is text, whatever it holds
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


@contextlib.contextmanager
def figure_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        yield
