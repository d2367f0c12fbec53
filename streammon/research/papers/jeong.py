"""Jeong, Gore and Peterson: Table 1, with the control that the paper lacks."""

import math
from collections.abc import Iterator
from pathlib import Path

from streammon.core.arrays import Floats
from streammon.nonlinearity import smoothness_test
from streammon.research.papers.paper_table import PaperTable
from streammon.research.simulation import paper_series, systems

_LENGTH = 2000


def tables(_folder: Path) -> Iterator[PaperTable]:
    yield PaperTable(
        "Jeong, Table 1: 2,000 points, m = 7, delay 15, 19 surrogates",
        ("Series", "CTM", "Surrogates' CTM", "S", "S of a linear copy", "Verdict"),
        _rows(),
    )


def _rows() -> Iterator[list[str]]:
    yield _row("Lorenz x, step 0.01", systems.lorenz(_LENGTH, 0.01)[:, 0], (0.002, 0.034, 0.057))
    yield _row("Rössler x, step 0.05", paper_series.rossler(_LENGTH, 0.05)[:, 0], (0.001, 0.35, 0.03))
    yield _row("Van der Pol, step 0.05", paper_series.van_der_pol(_LENGTH, 0.05), (0.0002, 0.68, 0.0003))
    yield _row(
        "Twelve variables, step 0.002", paper_series.coupled_flows(_LENGTH, 0.002), (0.0088, 0.54, 0.016)
    )
    yield _row("Van der Pol, damping 10", paper_series.van_der_pol(_LENGTH, 0.05, damping=10))
    yield _row("Dice noise", paper_series.dice_noise(_LENGTH, seed=0), (0.119, 0.133, 0.895))
    yield _row("White noise, low-passed at 5 Hz of 256", systems.low_passed_noise(_LENGTH, 5 / 256, seed=0))


def _row(name: str, x: Floats, published: tuple[float, ...] = ()) -> list[str]:
    test = smoothness_test(x, 7, 15, seed=0)
    ours = [f"{value:.2g}" for value in (test.ctm, test.surrogate_statistics.mean(), test.ratio)]
    cells = [f"{value} ({theirs:g})" for value, theirs in zip(ours, published, strict=False)] or ours
    return [name, *cells, "" if math.isnan(test.control_ratio) else f"{test.control_ratio:.2g}", test.verdict]
