"""Simulated backgrounds, seizures, rhythms and artefacts, drawn at random. Each has a size of about 1."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from streammon.core.arrays import Floats


def between(random: Generator, low: float, high: float) -> float:
    """Evenly on a logarithmic scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def coloured(
    random: Generator, shape: tuple[int, ...], rate: float, gain: Callable[[Floats], Floats]
) -> Floats:
    """Noise along the last axis, with this `gain` at each frequency."""
    length = fft.next_fast_len(shape[-1])
    spectrum = fft.rfft(random.normal(size=(*shape[:-1], length))) * gain(fft.rfftfreq(length, 1 / rate))
    x: Floats = fft.irfft(spectrum, length)[..., : shape[-1]]
    return x / max(float(x.std()), 1e-12)


def background(random: Generator, channels: int, length: int, rate: float) -> Floats:
    corner_hz, steepness, alpha, alpha_hz = (
        between(random, 0.3, 8),
        random.uniform(0.4, 1.4),
        random.uniform(0, 8) * (random.random() < 0.5),
        random.uniform(8, 12),
    )
    return coloured(
        random,
        (channels, length),
        rate,
        lambda hz: (
            (1 + (hz / corner_hz) ** 2) ** (-steepness / 2) * (1 + alpha / (1 + (hz - alpha_hz) ** 2 / 0.5))
        ),
    )


def seizure(random: Generator, t: Floats) -> tuple[Floats, float]:
    """The discharge at the times `t`, and the share of the background that is left beside it."""
    progress, form = (
        t / max(t[-1], 1.0),
        random.choice(["rhythm", "spike and wave", "fast"], p=[0.5, 0.25, 0.25]),
    )
    if form == "fast":
        start_hz = random.uniform(13, 24)
        hz = start_hz * (random.uniform(0.25, 0.6) ** np.minimum(t / random.uniform(12, 35), 1))
        return np.sin(_phase(hz, t)) * np.minimum(0.25 + t / random.uniform(10, 30), 1), random.uniform(
            0.3, 1
        )
    if form == "spike and wave":
        cycle = (
            _phase(random.uniform(2.4, 4.2) * (1 - random.uniform(0, 0.2) * progress), t) / (2 * np.pi) % 1
        )
        spike = random.uniform(1, 3) * np.exp(-(((cycle - 0.15) / random.uniform(0.03, 0.07)) ** 2))
        wave: Floats = spike + 1.5 * np.exp(-(((cycle - 0.58) / 0.2) ** 2)) * random.choice([-0.8, 1])
        return (wave - wave.mean()) / wave.std() * 0.7, 1.0
    start_hz = random.uniform(2.8, 7) if random.random() < 0.75 else random.uniform(7, 11)
    fall = random.uniform(0.3, 0.6) if start_hz > 7 or random.random() < 0.6 else 0.0
    phase = _phase(start_hz * (1 - fall * (np.minimum(t / 20, 1) if start_hz > 7 else progress)), t)
    sharpness = random.uniform(0, 0.6) * (random.random() < 0.7)
    rhythm: Floats = np.sin(phase) + sharpness * np.sin(2 * phase) + sharpness**2 * np.sin(3 * phase)
    return rhythm * np.minimum((t + 0.1) / between(random, 0.1, 8), 1), 1.0


def alpha(random: Generator, t: Floats, rate: float) -> Floats:
    hz, width = random.uniform(8.3, 12), between(random, 0.05, 1.0)
    return coloured(random, t.shape, rate, lambda f: 1 / (1 + ((f - hz) / width) ** 4))


def spindles(random: Generator, t: Floats, rate: float) -> Floats:
    return (
        _bumps(random, t, between(random, 2, 8), random.uniform(0.3, 0.7))
        * np.sin(2 * np.pi * random.uniform(11.5, 15) * t)
        * 1.5
    )


def slowing(random: Generator, t: Floats, rate: float) -> Floats:
    top_hz = between(random, 1, 6)
    return 0.5 * coloured(random, t.shape, rate, lambda hz: 1 / (1 + (hz / top_hz) ** 4))


def rhythmic_delta(random: Generator, t: Floats, rate: float) -> Floats:
    """Too slow and too steady for a seizure: the ACNS asks for more than 2.5 Hz, or for evolution."""
    wander = coloured(random, (2, len(t)), rate, lambda hz: 1 / (1 + (hz / 0.3) ** 4))
    phase = _phase(random.uniform(1, 2.3) * (1 + random.uniform(0, 0.07) * wander[0]), t)
    wave = np.sin(phase) + random.uniform(0, 0.35) * np.sin(2 * phase + random.uniform(0, 7))
    delta: Floats = 1.5 * wave * np.exp(random.uniform(0, 0.4) * wander[1])
    return delta


def blinks(random: Generator, t: Floats, rate: float) -> Floats:
    return 5 * _bumps(random, t, between(random, 0.5, 4), random.uniform(0.06, 0.16))


def muscle(random: Generator, t: Floats, rate: float) -> Floats:
    low_hz = min(random.uniform(14, 30), 0.35 * rate)
    steepness, effort = random.uniform(1, 4), np.exp(random.uniform(0, 0.8) * slowing(random, t, rate))
    return (
        between(random, 1, 6)
        * effort
        * coloured(random, t.shape, rate, lambda hz: 1 / (1 + (low_hz / (hz + 0.01)) ** steepness))
    )


def chewing(random: Generator, t: Floats, rate: float) -> Floats:
    bites = _bumps(random, t, random.uniform(0.55, 1.1), random.uniform(0.08, 0.2))
    return bites * (2 * muscle(random, t, rate) + random.uniform(0, 2))


def pops(random: Generator, t: Floats, rate: float) -> Floats:
    steps = (random.random(len(t)) < 1 / (rate * between(random, 0.4, 5))) * random.normal(size=len(t))
    decayed: Floats = signal.lfilter([10.0], [1, -np.exp(-1 / (rate * between(random, 0.03, 1)))], steps)
    return decayed


def sway(random: Generator, t: Floats, rate: float) -> Floats:
    swing: Floats = 3 * np.sin(_phase(between(random, 0.3, 1.6) * (1 + 0.1 * np.sin(t / 2)), t))
    return swing


def heartbeat(random: Generator, t: Floats, rate: float) -> Floats:
    return 3 * _bumps(random, t, random.uniform(0.45, 1.1), 0.018, jitter=0.03)


NO_SEIZURE = (alpha, alpha, spindles, slowing, rhythmic_delta, blinks, muscle, chewing, pops, sway, heartbeat)


def _phase(hz: Floats, t: Floats) -> Floats:
    return 2 * np.pi * np.cumsum(hz * np.diff(t, prepend=t[0]))


def _bumps(random: Generator, t: Floats, apart_s: float, width_s: float, jitter: float = 0.25) -> Floats:
    spacing = 1 + random.uniform(0, jitter) * random.uniform(-1, 1, int(t[-1] / apart_s * 1.5) + 3)
    times_s = np.cumsum(apart_s * spacing) - apart_s
    after = np.searchsorted(times_s, t).clip(1, len(times_s) - 1)
    bumps: Floats = np.exp(
        -((np.minimum(np.abs(t - times_s[after - 1]), np.abs(t - times_s[after])) / width_s) ** 2)
    )
    return bumps
