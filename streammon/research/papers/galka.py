"""Galka, Hansen, Ozaki and Pfister: the measures on the steady series A and the changing series B."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from streammon import measures
from streammon.core.arrays import Floats
from streammon.research.papers.paper_table import PaperTable
from streammon.research.simulation import systems

_Measure = Callable[[Floats], Floats | list[float]]
# Name, window, the measure of each window, and the paper's words for series A and B.
_MEASURES: tuple[tuple[str, int, _Measure, str], ...] = (
    (
        "Dimension, m = 15 to 20",
        4096,
        lambda windows: [measures.correlation_dimension(x, range(15, 21)).mean() for x in windows],
        "5.3 on A, fluctuating; follows B well",
    ),
    (
        "AR(12) distance from the first",
        4096,
        lambda windows: measures.ar_distances(windows, 12)[0],
        "near 0 on A; follows B in part",
    ),
    (
        "AR(24) distance from the first",
        4096,
        lambda windows: measures.ar_distances(windows, 24)[0],
        "the same",
    ),
    (
        "Spectral entropy",
        2048,
        lambda windows: list(map(measures.spectral_entropy, windows)),
        "tells only low from high complexity",
    ),
    (
        "Wavelet entropy",
        2048,
        lambda windows: list(map(measures.wavelet_entropy, windows)),
        "the same, and steadier on A",
    ),
)


def tables(_folder: Path) -> Iterator[PaperTable]:
    yield PaperTable(
        "Galka, Fig. 4 to 6: windows side by side",
        ("Measure", "A: mean ± SD", "B: range", "B: rank correlation with the delay", "The paper"),
        _rows(),
    )


def _rows() -> Iterator[list[str]]:
    steady, changing = systems.galka_a(), systems.galka_b()
    for name, window, measure, published in _MEASURES:
        a, b = (np.array(measure(x.reshape(-1, window))) for x in (steady, changing))
        follows = spearmanr(b, systems.galka_b_delays().reshape(-1, window).mean(axis=1)).statistic
        yield [
            name,
            f"{a.mean():.3g} ± {a.std():.2g}",
            f"{b.min():.3g} to {b.max():.3g}",
            f"{follows:.2f}",
            published,
        ]
