"""Lu, Ju, Kanters and Chon: the incremental slope under noise, and at a switch of the dynamics."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from streammon import measures, nonlinearity
from streammon.core.arrays import Floats
from streammon.research.papers.paper_table import PaperTable
from streammon.research.simulation import paper_series, systems

_LENGTH, _SWITCH = 8000, 4000
_DRAWS = 100


def tables(_folder: Path) -> Iterator[PaperTable]:
    yield PaperTable(
        "Lu, noise: slope; the walk's correlation (above 0.98 in the paper); p among 19 surrogates",
        ("Series", "Clean", "White, 10 dB", "White, 0 dB", "Coloured, 0 dB"),
        _noise_rows(),
    )
    yield PaperTable(
        f"Lu, eq. 4: the switch at sample {_SWITCH:,} (exact in the paper), in {_DRAWS} draws of noise",
        ("Noise", "Slope before", "Slope after", "Samples off: median", "90th percentile", "Worst"),
        (_switch_row(snr_db) for snr_db in (np.inf, 10)),
    )


def _noise_rows() -> Iterator[list[str]]:
    lorenz = systems.lorenz(_LENGTH, 0.01)
    series = {
        "Hénon": systems.henon(_LENGTH),
        "Mackey-Glass, discrete": paper_series.discrete_mackey_glass(_LENGTH),
        "Lorenz z, step 0.01": lorenz[:, 2],
        "Lorenz x, step 0.01": lorenz[:, 0],
        "Rössler z, step 0.05": paper_series.rossler(_LENGTH, 0.05)[:, 2],
        "White noise (0.58 in the paper)": systems.ar_noise(_LENGTH, (), seed=1),
    }
    for name, x in series.items():
        coloured = x + nonlinearity.phase_randomised(x, 1, seed=0)[0]
        versions = (x, systems.with_noise(x, 10, seed=0), systems.with_noise(x, 0, seed=0), coloured)
        yield [name, *map(_cell, versions)]


def _cell(x: Floats) -> str:
    p_value = nonlinearity.slope_test(x, 19, seed=0).p_value
    return f"{measures.incremental_slope(x):.2f}; {measures.walk_correlation(x):.2f}; {p_value:.2f}"


def _switch_row(snr_db: float) -> list[str]:
    clean = systems.switching_map(_LENGTH, _SWITCH)
    draws = [systems.with_noise(clean, snr_db, seed) for seed in range(_DRAWS)]
    slopes = np.mean([list(map(measures.incremental_slope, np.split(x, [_SWITCH]))) for x in draws], axis=0)
    errors = [abs((measures.slope_change_point(x) or 0) - _SWITCH) for x in draws]
    return [
        "none" if np.isinf(snr_db) else f"{snr_db:g} dB",
        *(f"{slope:.2f}" for slope in slopes),
        *(f"{error:.0f}" for error in np.percentile(errors, [50, 90, 100])),
    ]
