"""What every test needs of a series."""

import numpy as np
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats
from streammon.measures.checks import as_series

Seed = int | np.random.Generator | None


def usable_series(x: ArrayLike, shortest: int, test: str) -> Floats:
    """A test has no result that could stand for NaN, so a series that it cannot use is an error."""
    series = as_series(x, 0)
    if len(series) < shortest:
        raise ValueError(f"the series has {len(series)} samples; {test} needs at least {shortest}")
    if len(missing := np.flatnonzero(~np.isfinite(series))):
        raise ValueError(
            f"the series has {len(missing)} missing or infinite values, the first at index {missing[0]}; "
            f"{test} needs a stretch without gaps"
        )
    if series.min() == series.max():
        raise ValueError(f"the series is constant; {test} needs values that vary")
    return series
