from itertools import pairwise

import numpy as np
import pytest

from streammon.core.errors import InputError
from streammon.measures import change_points
from streammon.measures.segmentation.neighbour_graph import LONGEST
from streammon.measures.segmentation.series import SeriesSegmenter
from streammon.research.simulation.systems import GAUTAMA_AR, ar_noise, henon, lorenz

NOISE = np.random.default_rng(0).normal(size=6000)
SLOW, FAST = (ar_noise(6000, (each,), seed=1) for each in (0.8, -0.5))
THREE = np.concatenate([SLOW[:2000], FAST[:1500], SLOW[2000:4000]])
STEADY = {
    "white noise": NOISE,
    "coloured noise": ar_noise(30_000, GAUTAMA_AR, seed=0),
    "a random walk": NOISE.cumsum(),
    "a sine": np.sin(np.arange(6000) / 7),
    "a slow sine": np.sin(np.arange(6000) / 60) + NOISE / 100,
    "a map": henon(6000),
    "a flow": lorenz(6000, 0.1)[:, 0],
    "a gain": SLOW * np.repeat([1, 50], 3000),
    "an offset": SLOW + np.repeat([0, 1000], 3000),
    "a spike": np.where(np.arange(6000) == 3000, 1e4, SLOW),
    "a gap": np.where(np.arange(6000) // 1000 == 3, np.nan, SLOW),
    "an infinity": np.where(np.arange(6000) == 3000, np.inf, SLOW),
    "a constant": np.ones(3000),
    "nothing but gaps": np.full(3000, np.nan),
    "a few samples": NOISE[:5],
    "no samples": [],
}


@pytest.mark.parametrize("name", STEADY)
def test_no_change_in(name):
    assert change_points(STEADY[name]).tolist() == []


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e5)])
def test_a_change_of_spectrum_is_dated_to_a_few_samples_in_any_unit(gain, offset):
    assert change_points(gain * THREE + offset).tolist() == pytest.approx([2000, 3500], abs=40)


def test_a_wave_that_turns_round_is_found_though_its_spectrum_stays():
    saw = np.arange(3000) % 50 / 50
    assert change_points(np.append(saw, saw[::-1]) + NOISE / 20).tolist() == pytest.approx([3000], abs=100)


def test_what_comes_later_changes_no_earlier_answer():
    whole = change_points(THREE).tolist()
    assert [change_points(THREE[:end]).tolist() for end in (2000, 3400)] == [[], whole[:1]]


@pytest.mark.parametrize("seed", range(3))
def test_any_cutting_gives_the_same_changes_and_a_return_is_recognised(seed):
    x, segmenter = THREE[np.newaxis].copy(), SeriesSegmenter(1)
    x[:, 700:760] = np.nan
    edges = [0, *np.sort(np.random.default_rng(seed).integers(len(THREE), size=60)), len(THREE)]
    changes = [c for a, b in pairwise(edges) for c in segmenter.extend(x[:, a:b], a)]
    assert changes == SeriesSegmenter(1).extend(x, 0)
    assert [change.label for change in changes] == [1, 0]


def test_a_slow_drift_is_found_in_bounded_memory():
    noise = np.random.default_rng(0).normal(size=60_001)
    x, segmenter = noise[1:] + np.linspace(0, 0.9, 60_000) * noise[:-1], SeriesSegmenter(1)
    assert 1 <= len(segmenter.extend(x[np.newaxis], 0)) <= 4
    assert segmenter.segment.shape[1] <= LONGEST


@pytest.mark.parametrize(("x", "words"), [(np.zeros((9, 2)), "one dimension"), (["a"], "the series")])
def test_what_is_no_series_is_refused(x, words):
    with pytest.raises(InputError, match=words):
        change_points(x)
