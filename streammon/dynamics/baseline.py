"""What is usual for one channel: a robust centre and spread for each measure."""

import numpy as np

from streammon.arrays import Floats, Ints
from streammon.dynamics.compared_measures import Comparison
from streammon.saved_state import Schema

_FEWEST_VALUES = 5
_SHOWN = 3  # spreads to each side, in the band that charts draw


class Baseline:
    """Learnt from smoothed values, the latest `memory` of them.

    `independent_after` says, for each measure, after how many steps two smoothed values share no
    samples. If `wanders`, slow changes count as usual and widen the spread, as suits EEG. If not,
    the spread is held to that between neighbouring independent values, so a drift stands out.
    """

    STATE = Schema(
        independent_after=("_independent_after", Ints),
        memory=("_memory", int),
        wanders=("_wanders", bool),
        raw_spread=("_raw_spread", Floats),
        history=("_history", Floats),
        centre=("centre", Floats),
        spread=("spread", Floats),
        edges=("edges", Floats),
    )

    def __init__(self, raw: Floats, independent_after: Ints, memory: int, wanders: bool) -> None:
        self._independent_after = independent_after
        self._memory = memory
        self._wanders = wanders
        self._raw_spread = np.array([_centre_and_spread(column)[1] for column in raw.T])
        self._history = raw[:0]
        self.centre = np.full(raw.shape[1], np.nan)
        self.spread = np.full(raw.shape[1], np.nan)

    def __len__(self) -> int:
        return len(self._history)

    def learn(self, smoothed: Floats, comparison: Comparison) -> None:
        self._history = np.concatenate([self._history, smoothed])[-self._memory :]
        for k, (column, apart) in enumerate(zip(self._history.T, self._independent_after, strict=True)):
            self.centre[k], spread = _centre_and_spread(column)
            if not self._wanders:
                spread = np.fmin(spread, _step_spread(column, apart))
            # A few values can lie close together by chance. Until there are many, lean on the
            # scatter before smoothing, and leave room for the error of the estimates themselves.
            independent = max(np.isfinite(column).sum(), 1) / apart
            expected = 0.5 * self._raw_spread[k] * min(1, 10 / independent)
            # `max` passes over a NaN that does not come first.
            least = (
                comparison.measures[k].least_spread,
                comparison.measures[k].least_share * abs(self.centre[k]),
            )
            self.spread[k] = max(*least, spread, expected) * (1 + 2 / independent)
        self.edges = comparison.from_scale(self.centre + np.outer((-_SHOWN, _SHOWN), self.spread)).ravel()

    def deviations(self, values: Floats) -> Floats:
        """In spreads; 0 where the value or the baseline is lacking."""
        deviations = (values - self.centre) / self.spread
        return np.where(np.isnan(deviations), 0.0, deviations)


def _sorted_values(column: Floats) -> Floats:
    return np.sort(column[np.isfinite(column)])


def _centre_and_spread(column: Floats) -> tuple[float, float]:
    """The median, and half the range of the middle 68%: for Gaussian values, the standard deviation."""
    values = _sorted_values(column)
    count = len(values)
    if count < _FEWEST_VALUES:
        return np.nan, np.nan
    return values[count // 2], (values[int(0.84 * count)] - values[int(0.16 * count)]) / 2


def _step_spread(column: Floats, apart: int) -> float:
    steps = _sorted_values(np.abs(column[apart:] - column[:-apart]))
    return steps[int(0.68 * len(steps))] / np.sqrt(2) if len(steps) > 2 * _FEWEST_VALUES else np.nan
