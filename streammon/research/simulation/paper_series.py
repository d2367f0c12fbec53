"""The simulated series of Jeong, Guarín and Lu that only their experiments use."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.integrate import solve_ivp

from streammon.core.arrays import Floats

_TRANSIENT = 1_000


def rossler(length: int, step: float) -> Floats:
    """Rows of x, y and z, with the parameters of Jeong's coupled system."""
    return _integrate(lambda _t, state: _rossler(*state), (1, 1, 0), length, step)


def van_der_pol(length: int, step: float, damping: float = 1.0) -> Floats:
    return _integrate(lambda _t, s: (s[1], damping * (1 - s[0] ** 2) * s[1] - s[0]), (1, 0), length, step)[
        :, 0
    ]


def coupled_flows(length: int, step: float) -> Floats:
    """The first of Jeong's twelve variables. As printed, the Duffing part lacks its minus and diverges."""

    def flow(t: float, state: Floats) -> Sequence[float]:
        x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12 = state
        drive = (x5 - 25) / 3 * np.sin(30 * t) + 3 * x7 * np.sin(65 * t) + x11 * np.sin(80 * t)
        return (
            *(x2, drive - 3 * abs(x6) * x2 - x9 * x1),
            *(10 * (x4 - x3), x3 * (28 - x5) - x4, x3 * x4 - 8 / 3 * x5),
            *(x7, 12 * np.cos(t) - 0.1 * x7 - x6**3),
            *(x9, 0.5 * x8 * (1 - x8**2) - 0.15 * x9 + 0.15 * np.cos(0.8 * t)),
            *_rossler(x10, x11, x12),
        )

    return _integrate(flow, (0, 0, *[1] * 10), length, step)[:, 0]


def dice_noise(length: int, seed: int) -> Floats:
    """The sum of 40 twelve-sided dice, of which 15 are thrown again for each sample."""
    random = np.random.default_rng(seed)
    dice, sums = random.integers(1, 13, 40), np.empty(length)
    for n in range(length):
        dice[random.choice(40, 15, replace=False)] = random.integers(1, 13, 15)
        sums[n] = dice.sum()
    return sums


def guarin_linear(length: int, stationary: bool, seed: int) -> Floats:
    """A resonance whose period of 10 is steady, or swings by 6. The paper's a2 lacks its minus sign."""
    n = np.arange(_TRANSIENT + length)
    period = 10 + (0 if stationary else 6) * np.sin(2 * np.pi * n / 250)
    first, second = 2 * np.cos(2 * np.pi / period) * np.exp(-1 / 50), -np.exp(-2 / 50)
    x = np.random.default_rng(seed).normal(size=len(n))
    for k in n[2:]:
        x[k] += first[k] * x[k - 1] + second * x[k - 2]
    return x[_TRANSIENT:]


def guarin_nonlinear(length: int, stationary: bool) -> Floats:
    """A map whose parameter is 3.4 throughout, or 3.0 in the first half."""
    x = np.full(_TRANSIENT + length, 0.3)
    for k in range(2, len(x)):
        gain = 3.4 if stationary or k >= _TRANSIENT + length // 2 else 3.0
        x[k] = gain * x[k - 1] * (1 - x[k - 1] ** 2) * np.exp(-(x[k - 1] ** 2)) + 0.8 * x[k - 2]
    return x[_TRANSIENT:]


def discrete_mackey_glass(length: int) -> Floats:
    """Lu's difference equation."""
    x = np.full(_TRANSIENT + length, 0.5)
    for k in range(17, len(x)):
        x[k] = 0.9 * x[k - 1] + 0.2 * x[k - 17] / (1 + x[k - 17] ** 10)
    return x[_TRANSIENT:]


def _rossler(x: float, y: float, z: float) -> tuple[float, float, float]:
    return -y - z, x + 0.15 * y, 0.15 + z * (x - 10)


def _integrate(
    flow: Callable[[float, Floats], Sequence[float]], start: Sequence[float], length: int, step: float
) -> Floats:
    times = (_TRANSIENT + np.arange(length)) * step
    path: Floats = solve_ivp(flow, (0, times[-1]), start, "DOP853", times, rtol=1e-9, atol=1e-12).y.T
    return path
