"""Simulated measures of a patient over hours, for checking the test of precursors."""

import numpy as np
from scipy import signal

from streammon.core.arrays import Floats

_ROW_S, _DAY_S = 10, 86_400


def simulated_stay(
    random: np.random.Generator, seizures: int, channels: int, planted: float = 0.0, apart_h: float = 3.0
) -> tuple[Floats, list[tuple[float, float]]]:
    """Rows of 10 s by channels by five measures, and the seizures.

    Each measure has noise, wanderings over minutes and hours, a drift, a daily rhythm, artefacts and a change
    after each seizure. The seizures favour one time of day. In the 20 minutes before each, the first measure
    on a quarter of the channels falls steadily by `planted` standard deviations of its noise and wanderings.
    """
    times_s = np.arange(0, (seizures + 1) * apart_h * 3600, _ROW_S)
    shape, phase = (len(times_s), channels, 5), 2 * np.pi * times_s / _DAY_S + random.uniform(0, 7)

    def wandering(over_s: float) -> Floats:
        kept = np.exp(-_ROW_S / over_s)
        noise = random.normal(size=shape) + random.normal(size=(len(times_s), 1, 5))
        noise[1:] *= np.sqrt(1 - kept**2)
        return np.asarray(signal.lfilter([1], [1, -kept], noise, axis=0) / np.sqrt(2))

    values = (wandering(5) + wandering(120) + wandering(3600)) / np.sqrt(3)
    slow = np.stack([3 * np.sin(phase), 6 * times_s / _DAY_S], axis=1) @ random.normal(size=(2, 5))
    values += slow[:, np.newaxis] + 10 * random.normal(size=shape) * (
        random.random((len(times_s), 1, 1)) < 0.002
    )
    chances, spans = np.exp(np.cos(phase)) * (times_s > 0.3 * apart_h * 3600), []
    for _ in range(seizures):
        onset_s = float(random.choice(times_s, p=chances / chances.sum()))
        chances[np.abs(times_s - onset_s) < 0.3 * apart_h * 3600] = 0
        since_s = times_s - onset_s
        values += (4 * np.exp(-np.abs(since_s) / 180) * (since_s >= 0))[:, np.newaxis, np.newaxis]
        values[:, : max(channels // 4, 1), 0] -= (
            planted * ((1 + since_s / 1200).clip(0) * (since_s < 0))[:, np.newaxis]
        )
        spans.append((onset_s, onset_s + 60))
    return values, sorted(spans)
