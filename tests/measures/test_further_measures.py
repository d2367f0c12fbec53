"""Each further measure against its formula, written out plainly, and against a known value."""

import math
from collections import Counter

import numpy as np
import pytest

from streammon import measures
from streammon.detectors.settings import EXTRA_MEASURES

NOISE = np.random.default_rng(0).normal(size=8192)
SERIES = pytest.mark.parametrize(
    "x",
    [
        NOISE[:301],
        NOISE[:256].cumsum(),
        np.rint(2 * NOISE[:333]),
        np.sin(np.arange(400) / 5) + NOISE[:400] / 9,
    ],
    ids=["noise", "a walk", "few levels", "a noisy sine"],
)


@SERIES
@pytest.mark.parametrize("m", [1, 2, 3])
def test_sample_entropy(x, m):
    def pairs(length):
        templates = np.array([x[i : i + length] for i in range(len(x) - m)])
        return (np.abs(templates[:, None] - templates).max(axis=2) <= 0.3 * x.std()).sum() - len(templates)

    assert measures.sample_entropy(x, m, 0.3) == pytest.approx(-math.log(pairs(m + 1) / pairs(m)))


@SERIES
@pytest.mark.parametrize(("order", "delay"), [(2, 1), (3, 1), (5, 3)])
def test_permutation_entropy(x, order, delay):
    starts = range(len(x) - (order - 1) * delay)
    patterns = Counter(tuple(np.argsort(x[i::delay][:order], kind="stable")) for i in starts)
    entropy = -sum(count / len(starts) * math.log(count / len(starts)) for count in patterns.values())
    assert measures.permutation_entropy(x, order, delay) == pytest.approx(
        entropy / math.log(math.factorial(order))
    )


@SERIES
def test_lempel_ziv_complexity(x):
    text, phrases, start = "".join("01"[int(each)] for each in x > np.median(x)), 0, 0
    for end in range(1, len(text) + 1):
        if text[start:end] not in text[: end - 1] or end == len(text):
            phrases, start = phrases + 1, end
    assert measures.lempel_ziv_complexity(x) == pytest.approx(phrases * math.log2(len(x)) / len(x))


@SERIES
def test_higuchi_dimension(x):
    steps = np.arange(1, 13)
    lengths = [
        np.mean(
            [
                np.abs(np.diff(x[m::k])).sum() * (len(x) - 1) / ((len(x) - m - 1) // k * k) / k
                for m in range(k)
            ]
        )
        for k in steps
    ]
    assert measures.higuchi_dimension(x, 12) == pytest.approx(
        -np.polyfit(np.log(steps), np.log(lengths), 1)[0]
    )


@SERIES
def test_dfa_exponent(x):
    profile, sizes, fluctuations = np.cumsum(x - x.mean()), [4, 7, 16, 50], []
    for size in sizes:
        t, boxes = np.arange(size), profile[: len(x) // size * size].reshape(-1, size)
        fluctuations.append(np.mean([(y - np.polyval(np.polyfit(t, y, 1), t)) ** 2 for y in boxes]) ** 0.5)
    assert measures.dfa_exponent(x, sizes) == pytest.approx(
        np.polyfit(np.log(sizes), np.log(fluctuations), 1)[0]
    )


def test_lyapunov_exponent():
    x = NOISE[:300].cumsum()
    vectors = np.column_stack([x[:-4], x[2:-2], x[4:]])
    distances, count = np.linalg.norm(vectors[:, None] - vectors, axis=2), len(vectors) - 6
    pairs = [
        (i, min((j for j in range(count) if abs(i - j) > 8), key=distances[i].item)) for i in range(count)
    ]
    divergence = [np.mean([math.log(distances[i + k, j + k]) for i, j in pairs]) for k in range(7)]
    assert measures.lyapunov_exponent(x, 3, 2, 8, 6) == pytest.approx(np.polyfit(range(7), divergence, 1)[0])


def test_known_values():
    henon = [0.1, 0.1]
    for _ in range(4000):
        henon.append(1 - 1.4 * henon[-1] ** 2 + 0.3 * henon[-2])
    assert measures.lyapunov_exponent(henon[100:], 2, 1, 5, 8) == pytest.approx(0.419, abs=0.02)
    assert measures.sample_entropy(NOISE) == pytest.approx(-math.log(math.erf(0.1)), abs=0.02)
    assert [measures.permutation_entropy(x) for x in (NOISE, np.arange(99))] == pytest.approx(
        [1, 0], abs=0.001
    )
    assert measures.lempel_ziv_complexity(NOISE) == pytest.approx(1, abs=0.05)
    assert [measures.higuchi_dimension(x) for x in (NOISE, np.arange(99))] == pytest.approx([2, 1], abs=0.02)
    draws = np.random.default_rng(0).normal(size=(30, 4096))
    assert np.mean([measures.dfa_exponent(x, [16, 32, 64, 128]) for x in draws]) == pytest.approx(
        0.5, abs=0.02
    )


@pytest.mark.parametrize("name", EXTRA_MEASURES)
def test_none_depends_on_gain_and_each_refuses_or_gives_nan(name):
    measure, x = getattr(measures, name), NOISE[:500]
    assert [measure(gain * x) for gain in (1e-200, 1e200)] == pytest.approx([measure(x)] * 2)
    assert np.isnan([measure(np.ones(500)), measure(np.r_[x, np.nan]), measure(np.r_[np.inf, x])]).all()
    with pytest.raises(ValueError, match="needs at least"):
        measure(x[:3])
