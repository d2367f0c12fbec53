"""Estimates with 95% confidence intervals. The exact ones take events to be independent."""

import math
from collections.abc import Callable, Sequence
from typing import TypedDict, TypeVar

import numpy as np
from scipy import stats

_Unit = TypeVar("_Unit")
_RESAMPLES = 1000


class Estimate(TypedDict):
    value: float  # NaN where there is none
    low: float
    high: float


def proportion(count: int, total: int) -> Estimate:
    """Clopper and Pearson's."""
    if not total:
        return Estimate(value=math.nan, low=math.nan, high=math.nan)
    low, high = stats.binomtest(count, total).proportion_ci()
    return Estimate(value=count / total, low=float(low), high=float(high))


def rate(count: int, exposure: float) -> Estimate:
    """Poisson's."""
    low, high = stats.chi2.ppf([0.025, 0.975], [max(2 * count, 1), 2 * count + 2]) / 2 / exposure
    return Estimate(value=count / exposure, low=float(low) if count else 0.0, high=float(high))


def resampled(units: Sequence[_Unit], statistic: Callable[[Sequence[_Unit]], float]) -> Estimate:
    """By the bootstrap; without an interval for fewer than three units."""
    count = _RESAMPLES if len(units) > 2 else 0
    draws = np.random.default_rng(0).integers(max(len(units), 1), size=(count, len(units)))
    values = [value for draw in draws if not math.isnan(value := statistic([units[k] for k in draw]))]
    low, high = np.percentile(values, [2.5, 97.5]).tolist() if values else (math.nan, math.nan)
    return Estimate(value=statistic(units), low=low, high=high)


def median(values: Sequence[float]) -> float:
    return float(np.median(values)) if len(values) else math.nan


def f1(found: float, labelled: float, false: float) -> float:
    return 2 * found / (found + labelled + false) if labelled + false else math.nan
