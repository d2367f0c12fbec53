import pytest

from streammon.research.simulation.systems import (
    GALKA_LENGTH,
    ar_noise,
    galka_a,
    galka_b,
    switching_map,
    with_noise,
)
from tests.support.signals import QUIET_HOURS, course, transitions

RATE = 50


@pytest.mark.slow
def test_stationary_noise_has_no_change():
    noise = ar_noise(3600 * QUIET_HOURS * RATE, (1.79, -1.85, 1.27, -0.41), seed=0)
    assert course(noise, RATE) == ([1], [])


@pytest.mark.parametrize("seed", [None, *range(8)])
def test_the_switch_raises_one_transition_within_400_samples_also_at_10_db(seed):
    y = switching_map()
    (alert,) = transitions(y if seed is None else with_noise(y, 10, seed), RATE)
    assert alert.onset_s * RATE == pytest.approx(4_000, abs=400)
    slope = next(item for item in alert.evidence if item.measure == "incremental_slope")
    assert slope.baseline - slope.value > 0.1


def test_series_a_has_no_change():
    assert course(galka_a(), RATE) == ([1], [])


def test_series_b_raises_transitions_in_each_of_its_periods():
    alerts, period_s = transitions(galka_b(), RATE), GALKA_LENGTH / 4 / RATE
    assert {alert.onset_s // period_s for alert in alerts} == {0, 1, 2, 3}
    assert {alert.raised_s // period_s for alert in alerts} == {0, 1, 2, 3}
