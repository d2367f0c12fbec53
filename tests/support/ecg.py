"""Simulated ECG, in millivolts."""

import numpy as np

RATE = 250
# Of P, Q, R, S and T: the time from the R peak, the width and the height.
WAVES = (
    (-0.16, 0.025, 0.12),
    (-0.025, 0.01, -0.1),
    (0, 0.011, 1.0),
    (0.028, 0.01, -0.25),
    (0.26, 0.05, 0.3),
)


VENTRICULAR = ((0, 0.035, -1.3), (0.07, 0.03, 0.2), (0.3, 0.07, 0.5))
SPIKE = ((-0.06, 0.001, 5),)
PACED = (*SPIKE, (0, 0.025, 1), (0.06, 0.02, -0.3), (0.32, 0.06, -0.4))


def beat_times(*stretches):
    """Each stretch is seconds and beats a minute; 0 is a pause."""
    times, start_s, random = [], 0.5, np.random.default_rng(0)
    for seconds, rate in stretches:
        if rate:
            own = np.arange(start_s, start_s + seconds - 30 / rate, 60 / rate)
            times.extend(own + random.normal(scale=0.6 / rate, size=len(own)))
        start_s += seconds
    return np.array(times)


def ecg(times_s, seconds, rate=RATE, waves=WAVES, seed=0):
    t = np.arange(round(seconds * rate)) / rate
    x = 0.1 * np.sin(2 * np.pi * 0.25 * t) + np.random.default_rng(seed).normal(scale=0.01, size=len(t))
    for time_s, interval_s in zip(times_s, np.diff(times_s, append=np.inf), strict=True):
        near = slice(max(round((time_s - 0.3) * rate), 0), round((time_s + 0.5) * rate))
        for at, width, height in waves:
            shrink = min(interval_s, 1) ** 0.6 if abs(at) > 0.1 else 1
            x[near] += height * np.exp(-0.5 * ((t[near] - time_s - at * shrink) / (width * shrink)) ** 2)
    return x


def fibrillation(seconds, rate=RATE):
    t = np.arange(round(seconds * rate)) / rate
    return (
        0.4
        * (1 + 0.4 * np.sin(2 * np.pi * 0.4 * t))
        * np.sin(2 * np.pi * 5 * t + 2 * np.sin(2 * np.pi * 0.3 * t))
    )


def p_waves(times_s, seconds):
    return ecg(times_s, seconds, waves=WAVES[:1]) - ecg([], seconds)


def waves_at(times_s, seconds, waves, rate=RATE):
    """Without the baseline and the noise, to add to an ECG."""
    return ecg(np.array(times_s), seconds, rate, waves) - ecg([], seconds, rate)


def irregular_times(start_s, end_s, seed=0):
    """As in atrial fibrillation."""
    times_s = start_s + np.cumsum(
        0.65 * np.exp(np.random.default_rng(seed).normal(0, 0.22, round(3 * (end_s - start_s))))
    )
    return times_s[times_s < end_s]


def with_fibrillation(seconds, start_s, end_s, rate=64, seed=0):
    stretches = (start_s, 70), (end_s - start_s, 0), (max(seconds - end_s - 1, 0), 70)
    x = ecg(beat_times(*stretches), seconds, rate, seed=seed)
    x[start_s * rate : end_s * rate] += fibrillation(end_s - start_s, rate)
    return x
