"""A user's own measures, as the pipeline sees them. Whoever drives it decides where they run."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from streammon.core.arrays import Floats, as_samples

MeasureFunction = Callable[..., Any]

FAILED, SLOW = "failed", "slow"
LIMIT_S = 0.1  # a monitor waits this long for one step's windows


class Miss(NamedTuple):
    """Windows for which a measure gave no value."""

    measure: str
    cause: str
    windows: int
    detail: str

    def __str__(self) -> str:
        return f"the measure {self.measure} {self.detail}"


class CustomMeasures(Protocol):
    def __call__(self, name: str, windows: Floats, rate: float, shed: bool) -> tuple[Floats, Miss | None]:
        """A value for each window. It never raises."""


def apply(name: str, function: MeasureFunction, windows: Floats, rate: float) -> tuple[Floats, Miss | None]:
    """Each call gets a copy of its window, and the rate if the function has a parameter of that name."""
    values, errors = np.full(len(windows), np.nan), []
    options = {"rate": rate} if _takes_rate(function) else {}
    for k, window in enumerate(windows):
        try:
            values[k] = _as_number(function(window.copy(), **options))
        except (Exception, SystemExit) as error:
            errors.append(f"raised {type(error).__name__}: {error}")
    values[np.isnan(as_samples(values))] = np.nan
    return values, Miss(name, FAILED, len(errors), errors[0]) if errors else None


def _takes_rate(function: MeasureFunction) -> bool:
    try:
        return "rate" in inspect.signature(function).parameters
    except (TypeError, ValueError):  # compiled functions may have no signature
        return False


def _as_number(value: object) -> float:
    array = np.asarray(np.nan if value is None else value)
    if array.size != 1 or array.dtype.kind not in "biuf":
        raise TypeError(f"it must return one real number, not {value!r:.60}")
    return float(array.item())
