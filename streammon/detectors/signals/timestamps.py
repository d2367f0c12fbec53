"""Finding lost samples, and the rate, in timestamps that jitter.

A sample's lateness is its timestamp less its place at the nominal rate. Jitter moves the lateness to
and fro. Lost samples raise it for good: well above that of the last two seconds, for the next half second.
"""

import math

import numpy as np

from streammon.core.arrays import Floats

FEWEST_FOR_A_RAMP = 16
_BEFORE_S, _AFTER_S = 2.0, 0.5
_FEWEST_BEFORE, _FEWEST_AFTER = 32, 4
# An amplifier's clock and the computer's differ by less than this.
_CLOCK_TOLERANCE = 5e-4
_LEAST_JUMP_S, _MOST_JUMPS = 1.0, 1000

Gaps = list[tuple[int, int]]  # the sample before which others are lost, and how many


class GapFinder:
    """Only the samples after a suspicious step are held back, until it proves to be jitter or a gap."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._before = max(_FEWEST_BEFORE, round(_BEFORE_S * rate))
        self._recent = np.empty(0)  # the lateness of settled samples, in samples
        self._held = np.empty(0)
        self._origin: float | None = None
        self._position = 0  # of the first held sample, counting the lost

    def push(self, times: Floats, final: bool = False) -> tuple[int, Gaps]:
        """How many of the samples that wait are now settled, and the gaps among those."""
        times, known = np.concatenate([self._held, times]), len(self._recent)
        if not len(times):
            return 0, []
        self._origin = times[0] if self._origin is None else self._origin
        own = (times - self._origin) * self._rate - np.arange(len(times)) - self._position
        lateness, latest = np.concatenate([self._recent, own]), np.maximum.accumulate(times)
        settled, gaps = len(times), []
        for at in (np.flatnonzero(np.diff(lateness) > 0.5) + 1).tolist():
            before, k = lateness[max(0, at - self._before) : at], at - known
            if k < 0 or lateness[at] <= (limit := before.max() + 0.5 + np.ptp(before) / 3):
                continue
            end = max(int(np.searchsorted(latest, times[k] + _AFTER_S)), k + _FEWEST_AFTER)
            least = lateness[at : known + end].min()
            if least <= limit:
                continue
            if end >= len(times) and not final:
                settled = k
                break
            gaps.append((k, lost := max(1, round(least - before[-self._before // 4 :].min()))))
            before += lost
        lost = sum(count for _, count in gaps)
        self._recent = lateness[: known + settled][-self._before :] - lost
        self._held, self._position = times[settled:], self._position + settled + lost
        return settled, gaps


def without_excursions(times: Floats) -> tuple[Floats, int]:
    """Takes out each jump of the clock that a later jump undoes. Also says how many there were."""
    if len(steps := np.diff(times)) < 3:
        return times, 0
    excess = steps - np.median(steps)
    jumps, mended, count = (
        np.flatnonzero(np.abs(excess) > _LEAST_JUMP_S).tolist()[:_MOST_JUMPS],
        times.copy(),
        0,
    )
    while jumps:
        first = jumps.pop(0)
        tolerance_s = min(_LEAST_JUMP_S, 0.25 * abs(excess[first]))
        if back := next((k for k in jumps if abs(excess[k] + excess[first]) < tolerance_s), None):
            jumps.remove(back)
            mended[first + 1 : back + 1] -= excess[first]
            count += 1
    return mended, count


def measure_rate(times: Floats) -> float | None:
    """The roundest rate that the times allow. None if they are not those of regular samples."""
    if len(times) < 2 or not (period := _rough_period(times)) > 0:
        return None
    steps = np.ones(len(times))
    for k, lost in GapFinder(1 / period).push(times, final=True)[1]:
        steps[k] += lost
    # A gap's size is only as good as the rough period, so each stretch is fitted about its own middle.
    ticks = np.flatnonzero(np.diff(times) != 0) + 1
    # Of a clock that is coarser than the samples, only the ticks tell anything.
    used = ticks if 2 < len(ticks) < len(times) / 2 else np.arange(len(times))
    stretch = np.unique(np.cumsum(steps > 1)[used], return_inverse=True)[1]
    count, elapsed = (
        x - (np.bincount(stretch, x) / np.bincount(stretch))[stretch]
        for x in (used.astype(np.float64), times[used] - times[0])
    )
    if not count.any() or stretch[-1] > max(1, len(times) // 10):
        return None
    period = float(count @ elapsed / (count @ count))
    spread = float(np.ptp(elapsed - count * period))
    if not period > 0 or spread > max(1.5, period):
        return None
    tolerance = max(
        spread / (np.ptp(count) * period), _CLOCK_TOLERANCE if spread > period / 2 or used is ticks else 1e-7
    )
    rates = (round(1 / period, decimals) for decimals in range(12))
    return next((rate for rate in rates if math.isclose(rate * period, 1, rel_tol=tolerance)), 1 / period)


def rises_evenly(values: Floats) -> bool:
    """As a time or a counter does, and no signal."""
    if len(values) < FEWEST_FOR_A_RAMP or not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    return bool((np.abs(steps - np.median(steps)) < 0.4 * np.median(steps)).mean() > 0.9)


def _rough_period(times: Floats) -> float:
    steps = np.diff(times)
    usual = np.median(steps)
    regular = np.abs(steps - usual) < 0.4 * usual
    if regular.mean() > 0.9:
        return float(steps[regular].mean())
    # Samples are stamped in bursts, or by a coarse clock.
    lag = max(1, min(len(times) // 4, 4096))
    return float(np.median(times[lag:] - times[:-lag])) / lag
