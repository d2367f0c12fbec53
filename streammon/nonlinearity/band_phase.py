"""The band-phase sweep of Guarín, Delgado and Orozco: nonlinear, or only changing?

Surrogates that keep their low frequencies' phases change over time as the series does. So a linear
series that changes is rejected at low cut-offs only, and a nonlinear one at high cut-offs too.

Where the paper is silent or differs:

- The series is straightened first. On raw values the sweep rejects nearly every linear series that was
  measured through a skewed function, which its hypothesis is meant to allow.
- A trend that keeps the ends apart is taken off, since it would be rejected at every cut-off.
- The cut-offs span the band that holds the power, which for a smooth series ends below Nyquist.
- The check of the autocorrelation has a tolerance, in terms of the information that it accounts for.
- The rule for the verdict is streammon's; the paper judges its sweeps by eye.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats, Ints, Mask
from streammon.measures.checks import whole_number
from streammon.nonlinearity.checks import Seed, usable_series
from streammon.nonlinearity.ends import with_matched_ends, without_jump
from streammon.nonlinearity.information import bin_numbers, informations
from streammon.nonlinearity.ranking import RankTest, Tail
from streammon.nonlinearity.stages import is_settled, stages
from streammon.nonlinearity.straightening import straightened
from streammon.nonlinearity.surrogates import ITERATIONS, surrogate_ranks

CUTOFFS = 10
SHORTEST_FOR_SWEEP = 256
_NO_POWER = 1e-4
_UPPER = CUTOFFS // 2
# A changing linear series can rank top at high cut-offs too, but only narrowly.
_CLEARLY = 2.3
# The surrogates' lack of autocorrelation may account for this much of their spread, or of the excess.
_SHARE_OF_SPREAD, _SHARE_OF_EXCESS = 0.5, 0.75


@dataclass(frozen=True, eq=False)
class BandPhaseTest:
    cutoffs: Ints  # in cycles per `length` samples
    length: int  # after matching the ends
    information: tuple[RankTest, ...]  # at lag 1, for each cut-off
    autocorrelation: tuple[RankTest, ...]  # likewise

    @property
    def ranks(self) -> Ints:
        return np.array([test.rank for test in self.information])

    @cached_property
    def sound(self) -> Mask:
        """The cut-offs whose surrogates keep the autocorrelation well enough to be compared."""
        return np.array(list(map(_is_sound, self.information, self.autocorrelation)))

    @property
    def rejected(self) -> Mask:
        return self._p_values <= self._level

    @property
    def p_value(self) -> float:
        """The p-value that two thirds of the cut-offs above 0 reach."""
        return float(np.sort(self._p_values[1:])[(CUTOFFS - 1) * 2 // 3 - 1])

    @cached_property
    def deviation(self) -> float:
        """The median over the cut-offs above 0."""
        deviations = np.where(self.sound, [test.deviation for test in self.information], 0.0)
        return float(np.median(deviations[1:]))

    @property
    def verdict(self) -> str:
        """`linear`, `nonstationary`, `nonlinear` or `inconclusive`."""
        rejected, sound = self.rejected, self.sound
        if self.p_value <= self._level:
            return "nonlinear" if self.deviation >= _CLEARLY else "inconclusive"
        if min(sound[:_UPPER].sum(), sound[_UPPER:].sum()) <= _UPPER // 2:
            return "inconclusive"
        if rejected[0] and rejected[:_UPPER].sum() >= 2 and rejected[_UPPER:].sum() <= 2:
            return "nonstationary"
        # Among ten tests, one or two reject by chance.
        return "linear" if rejected.sum() <= 2 else "inconclusive"

    @property
    def _level(self) -> float:
        return min(test.level for test in self.information)

    @cached_property
    def _p_values(self) -> Floats:
        return np.where(self.sound, [test.p_value for test in self.information], 1.0)


def band_phase_test(x: ArrayLike, surrogates: int = 99, seed: Seed = None) -> BandPhaseTest:
    """Rank the mutual information at lag 1 among `surrogates` at each of ten cut-offs.

    >>> from streammon.research.simulation.systems import henon
    >>> result = band_phase_test(henon(1000), surrogates=19, seed=0)
    >>> result.ranks.tolist(), result.verdict
    ([20, 20, 20, 20, 20, 20, 20, 20, 20, 20], 'nonlinear')
    """
    series = usable_series(x, SHORTEST_FOR_SWEEP, "the band-phase sweep")
    return sweep(straightened(series), whole_number(surrogates, 1, "surrogates"), seed)


def sweep(
    straight: Floats,
    surrogates: int,
    seed: Seed,
    iterations: int = ITERATIONS,
    advance: Callable[[], None] = lambda: None,
    stops_early: bool = False,
) -> BandPhaseTest:
    """`advance` is called after each cut-off."""
    series = without_jump(with_matched_ends(straight))
    ordered, random = np.sort(series), np.random.default_rng(seed)
    bins, own_ranks = bin_numbers(ordered), np.searchsorted(ordered, series)
    cutoffs = np.arange(CUTOFFS) * _highest_frequency(series) // CUTOFFS
    own, drawn = _statistics(ordered, bins, own_ranks[np.newaxis])[0], [np.empty((0, 2))] * CUTOFFS

    def test(cutoff: int, statistic: int, tail: Tail) -> RankTest:
        return RankTest(float(own[statistic]), drawn[cutoff][:, statistic], tail)

    unsettled = list(range(CUTOFFS))
    for count in stages(surrogates, stops_early):
        # A few surrogates of each cut-off fill a batch together.
        for group in [unsettled] if stops_early and unsettled else [[k] for k in unsettled]:
            more = count - len(drawn[group[0]])
            ranks = surrogate_ranks(
                series, np.repeat(cutoffs[group], more), more * len(group), random, iterations, stops_early
            )
            for k, part in zip(group, np.split(_statistics(ordered, bins, ranks), len(group)), strict=True):
                drawn[k] = np.concatenate([drawn[k], part])
            advance()
        unsettled = [k for k in unsettled if not is_settled(test(k, 0, "upper"), surrogates)]
    return BandPhaseTest(
        cutoffs,
        len(series),
        tuple(test(k, 0, "upper") for k in range(CUTOFFS)),
        tuple(test(k, 1, "both") for k in range(CUTOFFS)),
    )


def _statistics(ordered: Floats, bins: Ints, ranks: Ints) -> Floats:
    """For each row, the mutual information and the autocorrelation."""
    rows = ordered[ranks]
    products = np.vecdot(rows[:, 1:], rows[:, :-1]) + rows[:, 0] * rows[:, -1]
    return np.column_stack([informations(bins[ranks], 1), products / len(ordered)])


def _highest_frequency(series: Floats) -> int:
    """Where the power ends. Above that there is nothing to randomise."""
    power = np.cumsum(np.abs(np.fft.rfft(series)) ** 2)
    return max(int(np.searchsorted(power, (1 - _NO_POWER) * power[-1])), CUTOFFS)


def _is_sound(information: RankTest, autocorrelation: RankTest) -> bool:
    own, theirs = autocorrelation.statistic, autocorrelation.surrogate_statistics.mean()
    accounted = abs(_gaussian_information(own) - _gaussian_information(theirs))
    excess = abs(information.statistic - information.surrogate_statistics.mean())
    spread = information.surrogate_statistics.std()
    return bool(accounted <= max(_SHARE_OF_SPREAD * spread, _SHARE_OF_EXCESS * excess, 1e-9))


def _gaussian_information(correlation: float) -> float:
    return float(-0.5 * np.log(max(1 - correlation**2, 1e-12)))
