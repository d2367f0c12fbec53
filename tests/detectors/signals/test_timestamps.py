import numpy as np
import pytest

from streammon.detectors.signals.timestamps import GapFinder, measure_rate

RANDOM = np.random.default_rng(0)
STAMPS = {
    "exact": lambda t: t,
    "milliseconds": lambda t: np.round(t, 3),
    "jitter": lambda t: t + RANDOM.uniform(-0.014, 0.032, len(t)),
    "bursts": lambda t: np.ceil(t * 20) / 20,
    "a slow clock": lambda t: t * 1.0003 + RANDOM.exponential(0.003, len(t)),
}


def gaps_in(times, at_once):
    finder, done, gaps = GapFinder(250), 0, []
    for start in range(0, len(times), at_once):
        settled, found = finder.push(times[start : start + at_once], final=start + at_once >= len(times))
        gaps += [(done + k, lost) for k, lost in found]
        done += settled
    assert done == len(times)
    return gaps


@pytest.mark.parametrize("stamp", STAMPS)
@pytest.mark.parametrize("at_once", [11, 10**6])
def test_a_loss_is_told_from_jitter(stamp, at_once):
    times = STAMPS[stamp](1000 + np.r_[0:6000, 6100:9000, 12_000:15_000] / 250)
    np.testing.assert_allclose(gaps_in(times, at_once), [(6000, 100), (8900, 3000)], atol=2)
    assert measure_rate(times) == 250


def test_a_stall_that_is_made_up_for_loses_nothing():
    times = np.arange(5000) / 250
    times[2000:2600] = times[2600]
    assert gaps_in(times, 10) == []


def test_regular_samples_never_wait():
    finder = GapFinder(250)
    assert [finder.push(np.arange(k, k + 5) / 250) for k in range(0, 50, 5)] == [(5, [])] * 10


@pytest.mark.parametrize("rate", [173.61, 1017.25, 0.5, 30_000])
def test_an_odd_rate_is_not_rounded_away(rate):
    assert measure_rate(np.round(np.arange(4097) / rate, 6)) == rate


@pytest.mark.parametrize("rate", [250, 256])
def test_whole_seconds_give_the_rate(rate):
    assert measure_rate(np.floor(0.3 + np.arange(2500) / rate)) == rate
