"""Guarín, Delgado and Orozco: the four simulated series (Fig. 2) and five RR series (Table I)."""

from collections.abc import Iterator
from pathlib import Path

from streammon.core.arrays import Floats
from streammon.nonlinearity import band_phase_test
from streammon.research.papers.paper_table import PaperTable, absent, real_series
from streammon.research.simulation.paper_series import guarin_linear, guarin_nonlinear

_LENGTH = 2048


def tables(folder: Path) -> Iterator[PaperTable]:
    yield PaperTable(
        "Guarín, Fig. 2 and Table I: ranks of 100 of the mutual information at the ten cut-offs",
        ("Series", "Ranks", "Cut-offs rejected", "Verdict"),
        _rows(folder),
    )


def _rows(folder: Path) -> Iterator[list[str]]:
    yield _row("Linear, stationary", guarin_linear(_LENGTH, True, seed=0), "none", "linear")
    yield _row("Linear, changing", guarin_linear(_LENGTH, False, seed=0), "the lowest", "nonstationary")
    yield _row("Nonlinear, stationary", guarin_nonlinear(_LENGTH, True), "10", "nonlinear")
    yield _row("Nonlinear, changing", guarin_nonlinear(_LENGTH, False), "10", "nonlinear")
    for name in (f"healthy-n{number}-rr" for number in range(1, 6)):
        x = real_series(folder, name)
        yield absent(name) if x is None else _row(name, x, "10", "nonlinear")


def _row(name: str, x: Floats, rejected: str, verdict: str) -> list[str]:
    test = band_phase_test(x, seed=0)
    ranks = " ".join(map(str, test.ranks))
    return [name, ranks, f"{test.rejected.sum()} ({rejected})", f"{test.verdict} ({verdict})"]
