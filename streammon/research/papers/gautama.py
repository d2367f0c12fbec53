"""Gautama, Mandic and Van Hulle: Table I, and the power of the tests against noise (Fig. 5)."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streammon import nonlinearity
from streammon.core.arrays import Floats
from streammon.nonlinearity.asymmetry import compare_c3, compare_reversal
from streammon.nonlinearity.dvv import compare_variances
from streammon.nonlinearity.ensemble import make_ensemble
from streammon.nonlinearity.volterra import compare_gains
from streammon.research.papers.paper_table import PaperTable, absent, real_series
from streammon.research.simulation import systems


class Published(NamedTuple):
    gain: float
    c3: int
    c3_delay: int
    reversal: int
    reversal_delay: int
    dimension: int
    dvv: int
    mean_square: float


TABLE_I = {
    "Hénon": Published(0.54, 100, 1, 1, 1, 2, 100, 9.86e-2),
    "Mackey-Glass": Published(6.36, 5, 2, 1, 2, 9, 100, 5.13e-3),
    "AR(4)": Published(0.02, 48, 1, 76, 1, 4, 25, 3.20e-5),
    "laser": Published(1.98, 1, 1, 1, 7, 15, 100, 7.74e-3),
    "ltdb-14046-rr": Published(0.03, 100, 10, 1, 10, 19, 100, 3.16e-2),
    "ltdb-14149-rr": Published(0.02, 100, 2, 71, 2, 7, 100, 9.11e-4),
    "ltdb-14157-rr": Published(0.16, 100, 4, 2, 4, 8, 100, 5.99e-2),
    "ltdb-14172-rr": Published(0.36, 24, 5, 100, 5, 22, 100, 6.90e-2),
    "ltdb-14184-rr": Published(0.02, 49, 4, 1, 4, 12, 100, 4.36e-2),
    "ltdb-15814-rr": Published(0.15, 100, 4, 2, 4, 19, 100, 7.28e-3),
}
_NOISE_LEVELS = (0.4, 0.8, 1.2, 1.6, 2.0)
_DRAWS = 50


def tables(folder: Path) -> Iterator[PaperTable]:
    simulated = {
        "Hénon": systems.henon(1000),
        "Mackey-Glass": systems.mackey_glass_17(1000),
        "AR(4)": systems.ar_noise(1000, systems.GAUTAMA_AR, seed=0),
    }
    series = {name: simulated[name] if name in simulated else real_series(folder, name) for name in TABLE_I}
    yield PaperTable(
        "Gautama, Table I: ranks of 100, at the paper's delays and m",
        ("Series", "Gain, dB", "C3", "Reversal", "Best m", "DVV", "Mean square", "RMSE"),
        (absent(name) if x is None else table_row(name, x) for name, x in series.items()),
    )
    yield PaperTable(
        f"Gautama, Fig. 5: share of {_DRAWS} draws rejected under in-band noise of relative size a",
        ("Series", "Test", *(f"a = {level}" for level in _NOISE_LEVELS)),
        (
            row
            for name in ("Hénon", "Mackey-Glass", "laser")
            for row in power_rows(name, series[name], _DRAWS)
        ),
    )


def table_row(name: str, x: Floats) -> list[str]:
    paper, ensemble = TABLE_I[name], make_ensemble(x, 99, seed=0)
    dvv = compare_variances(ensemble, paper.dimension)
    return [
        name,
        f"{compare_gains(ensemble).statistic:.2f} ({paper.gain:.2f})",
        f"{compare_c3(ensemble, paper.c3_delay).rank} ({paper.c3})",
        f"{compare_reversal(ensemble, paper.reversal_delay).rank} ({paper.reversal})",
        f"{nonlinearity.dvv_dimension(x)} ({paper.dimension})",
        f"{dvv.rank} ({paper.dvv})",
        f"{dvv.mse:.1e} ({paper.mean_square:.1e})",
        f"{dvv.rmse:.3f}",
    ]


def power_rows(name: str, x: Floats | None, draws: int) -> Iterator[list[str]]:
    """With 19 surrogates, at the paper's level of 10%."""
    if x is None:
        yield absent(name)
        return
    paper, random = TABLE_I[name], np.random.default_rng(0)
    p_values = np.empty((3, len(_NOISE_LEVELS), draws))
    for column, level in enumerate(_NOISE_LEVELS):
        for draw, noise in enumerate(nonlinearity.phase_randomised(x, draws, random)):
            ensemble = make_ensemble(x + level * noise, 19, random)
            p_values[:, column, draw] = (
                compare_variances(ensemble, paper.dimension).p_value,
                compare_c3(ensemble, paper.c3_delay).p_value,
                compare_reversal(ensemble, paper.reversal_delay).p_value,
            )
    for test, powers in zip(("DVV", "C3", "Reversal"), np.mean(p_values <= 0.1, axis=2), strict=True):
        yield [name, test, *(f"{power:.2f}" for power in powers)]
