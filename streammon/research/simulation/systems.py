"""Simulated series from the papers, with known properties."""

import numpy as np
from scipy.signal import butter, lfilter, sosfilt

from streammon.core.arrays import Floats, kernel

GALKA_LENGTH = 131_072
GAUTAMA_AR = (1.79, -1.85, 1.27, -0.41)
_TRANSIENT = 5_000


def henon(length: int) -> Floats:
    x = np.zeros(_TRANSIENT + length)
    for n in range(2, len(x)):
        x[n] = 1 - 1.4 * x[n - 1] ** 2 + 0.3 * x[n - 2]
    return x[_TRANSIENT:]


def switching_map(length: int = 8_000, switch: int = 4_000) -> Floats:
    """Eq. 4 of Lu et al., whose parameter drops from 3.168 to 2.93 at sample `switch`."""
    y = np.ones(length)
    for n in range(2, length):
        y[n] = (3.168 if n < switch else 2.93) * y[n - 1] + 0.3 * y[n - 2] - y[n - 1] ** 2
    return y


def lorenz(length: int, step: float) -> Floats:
    """Rows of x, y and z, `step` time units apart."""
    substeps = max(1, round(step / 0.005))
    return _integrate_lorenz(_TRANSIENT + length, step / substeps, substeps)[_TRANSIENT:]


def mackey_glass(delays: Floats) -> Floats:
    """One sample for each entry of `delays`, 2 time units apart, integrated in steps of 0.1."""
    return _integrate_mackey_glass(np.concatenate([np.full(_TRANSIENT, delays[0]), delays]))[_TRANSIENT:]


def mackey_glass_17(length: int) -> Floats:
    """Gautama's benchmark: a delay of 17, sampled every 6 time units."""
    return mackey_glass(np.full(3 * length, 17.0))[::3].copy()


def galka_a() -> Floats:
    """Galka's stationary series A."""
    return mackey_glass(np.full(GALKA_LENGTH, 65.0))


def galka_b_delays() -> Floats:
    """The delay behind Galka's series B: four triangular sweeps from 10 to 120 and back."""
    phase = np.arange(GALKA_LENGTH) * 4 / GALKA_LENGTH % 1
    delays: Floats = np.interp(phase, (0, 0.5, 1), (10, 120, 10))
    return delays


def galka_b() -> Floats:
    return mackey_glass(galka_b_delays())


def ar_noise(length: int, coefficients: tuple[float, ...], seed: int) -> Floats:
    """x[n] = coefficients[0] * x[n - 1] + ... + Gaussian noise."""
    noise = np.random.default_rng(seed).normal(size=_TRANSIENT + length)
    series: Floats = lfilter([1.0], [1.0, *(-c for c in coefficients)], noise)
    return series[_TRANSIENT:]


def low_passed_noise(length: int, cutoff: float, seed: int, order: int = 4) -> Floats:
    """White noise through a Butterworth filter; `cutoff` is in cycles per sample."""
    noise = np.random.default_rng(seed).normal(size=_TRANSIENT + length)
    series: Floats = sosfilt(butter(order, 2 * cutoff, output="sos"), noise)
    return series[_TRANSIENT:]


def with_noise(x: Floats, snr_db: float, seed: int) -> Floats:
    return x + np.random.default_rng(seed).normal(scale=x.std() * 10 ** (-snr_db / 20), size=len(x))


@kernel
def _lorenz_flow(state: Floats) -> Floats:
    x, y, z = state
    return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])


@kernel
def _integrate_lorenz(length: int, h: float, substeps: int) -> Floats:
    path = np.empty((length, 3))
    state = np.ones(3)
    for n in range(length):
        for _ in range(substeps):
            k1 = _lorenz_flow(state)
            k2 = _lorenz_flow(state + h / 2 * k1)
            k3 = _lorenz_flow(state + h / 2 * k2)
            k4 = _lorenz_flow(state + h * k3)
            state += h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        for axis in range(3):
            path[n, axis] = state[axis]
    return path


@kernel
def _integrate_mackey_glass(delays: Floats) -> Floats:
    h, substeps = 0.1, 20
    history = int(delays.max() / h) + 2
    x = np.full(history + len(delays) * substeps, 0.5)
    for n in range(history - 1, len(x) - 1):
        then = n - round(delays[(n - history + 1) // substeps] / h)
        drive = x[then] / (1 + x[then] ** 10) + x[then + 1] / (1 + x[then + 1] ** 10)
        x[n + 1] = ((2 - 0.1 * h) * x[n] + 0.2 * h * drive) / (2 + 0.1 * h)  # the trapezoidal rule
    return x[history::substeps].copy()
