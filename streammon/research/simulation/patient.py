"""A simulated patient. It is a caricature of EEG, for the demo, tests and benchmarks."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from streammon.core.arrays import Floats, Samples, as_samples

RATE = 256
CHANNELS = ("F7", "F8", "T3", "T4", "C3", "C4", "O1", "O2")
DRIFT_S = (180, 400)
SEIZURE_S = (400, 445)
STORY_S = 500

_ALPHA_UV = np.array([6, 6, 8, 8, 10, 10, 20, 20])
# The seizure starts in the right temporal lobe and spreads; it never reaches the left occiput.
_SEIZURE_UV = np.array([50, 140, 40, 160, 50, 100, 0, 70])
_SEIZURE_DELAY_S = np.array([14, 2, 16, 0, 12, 6, 0, 8])
# On the right, the background gives way to slower waves of the same size.
_DRIFT_SHARE = np.array([0, 1, 0, 1, 0, 1, 0, 0])


def simulated_patient(seed: int = 0, has_events: bool = True, recovery_s: float = 0) -> Iterator[Samples]:
    """Seconds of microvolts, without end. A slow loss of complexity ends in one seizure.

    The slowing outlasts the seizure, and fades over `recovery_s`.
    """
    random = np.random.default_rng(seed)
    background = _noise(signal.butter(1, 3, fs=RATE), random)
    alpha = _noise(signal.iirpeak(10, 5, fs=RATE), random)
    slow = _noise(signal.butter(4, 5, fs=RATE), random)
    second = 0
    while True:
        t = second + np.arange(RATE)[:, np.newaxis] / RATE
        drift = (
            has_events
            * _DRIFT_SHARE
            * np.interp(t, (DRIFT_S[0], DRIFT_S[0] + 60), (0, 1))
            * (np.clip(1 - (t - SEIZURE_S[1]) / recovery_s, 0, 1) if recovery_s else t < SEIZURE_S[1])
        )
        eeg = (1 - drift) * (15 * next(background) + _ALPHA_UV * next(alpha)) + 15 * drift * next(slow)
        amplifier = 800 + 4 * np.sin(2 * np.pi * 50 * t) + random.normal(size=eeg.shape)
        yield as_samples(eeg + has_events * _seizure(t) + amplifier)
        second += 1


def _noise(coefficients: tuple[Floats, Floats], random: np.random.Generator) -> Iterator[Floats]:
    """Filtered noise of unit variance."""
    gain = np.linalg.norm(signal.lfilter(*coefficients, signal.unit_impulse(16 * RATE)))
    state = np.zeros((len(coefficients[1]) - 1, len(CHANNELS)))
    while True:
        block, state = signal.lfilter(*coefficients, random.normal(size=(RATE, len(CHANNELS))), 0, state)
        yield block / gain


def _seizure(t: Floats) -> Floats:
    """Sharp waves that grow, and slow from 7 Hz to 3 Hz."""
    start, end = SEIZURE_S
    elapsed = t - start
    phase = 2 * np.pi * (7 * elapsed - 2 * elapsed**2 / (end - start))
    wave = np.sin(phase) + 0.5 * np.sin(2 * phase) + 0.25 * np.sin(3 * phase)
    seizure: Floats = _SEIZURE_UV * np.clip((elapsed - _SEIZURE_DELAY_S) / 4, 0, 1) * (t < end) * wave
    return seizure
