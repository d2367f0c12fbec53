"""A simulated patient's ECG: a plain sinus rhythm, which may give way to ventricular fibrillation."""

import itertools
from collections.abc import Iterator

import numpy as np

from streammon.core.arrays import Samples, as_samples
from streammon.core.spans import Span
from streammon.research.simulation.patient import RATE

# Of P, Q, R, S and T: the time from the R peak, the width, and the height in millivolts.
_AT_S, _WIDTHS_S, _HEIGHTS = np.array(
    [(-0.16, 0.025, 0.12), (-0.025, 0.01, -0.1), (0, 0.011, 1.0), (0.028, 0.01, -0.25), (0.25, 0.05, 0.3)]
).T
NEVER = (0.0, 0.0)


def beat_times(seed: int, quickened_s: Span = NEVER, fibrillation_s: Span = NEVER) -> Iterator[float]:
    """Without end."""
    random, time_s = np.random.default_rng(seed), 0.4
    while True:
        if not fibrillation_s[0] - 0.3 < time_s < fibrillation_s[1] + 0.3 or fibrillation_s == NEVER:
            yield time_s
        start_s, end_s = quickened_s
        quickening = np.interp(time_s, (start_s, start_s + 10, end_s + 10, end_s + 40), (0, 35, 35, 0)) * (
            end_s > 0
        )
        per_minute = 68 + quickening + 2 * np.sin(2 * np.pi * 0.25 * time_s)
        time_s += float(60 / per_minute * (1 + 0.01 * random.normal()))


def simulated_heart(
    seed: int = 0, quickened_s: Span = NEVER, fibrillation_s: Span = NEVER
) -> Iterator[Samples]:
    """Seconds of millivolts on one lead, without end."""
    random, times_s, near = (
        np.random.default_rng([seed, 1]),
        beat_times(seed, quickened_s, fibrillation_s),
        [-9.0],
    )
    for second in itertools.count():
        while near[-1] < second + 2:
            near = [*near[-9:], next(times_s)]
        t = second + np.arange(RATE) / RATE
        apart = (t[:, np.newaxis, np.newaxis] - np.array(near)[:, np.newaxis] - _AT_S) / _WIDTHS_S
        beats = (_HEIGHTS * np.exp(-0.5 * apart**2)).sum(axis=(1, 2))
        wave = 0.4 * (1 + 0.4 * np.sin(2.5 * t)) * np.sin(2 * np.pi * 5 * t + 2 * np.sin(1.9 * t))
        wave *= (fibrillation_s[0] <= t) & (t < fibrillation_s[1])
        yield as_samples(
            beats + wave + 0.08 * np.sin(2 * np.pi * 0.25 * t) + 0.01 * random.normal(size=RATE)
        )[:, np.newaxis]
