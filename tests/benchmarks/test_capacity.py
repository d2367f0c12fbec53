import pytest

from streammon.benchmarks.capacity import most_that_hold
from streammon.benchmarks.trial import trial


@pytest.mark.parametrize(("briefly", "for_long"), [(0, 0), (1, 1), (50, 41), (300, 300), (5000, 5000)])
def test_the_search_ends_near_what_holds_for_long(briefly, for_long):
    most = most_that_hold(lambda count, seconds: count <= (for_long if seconds == 600 else briefly), 32, 600)
    assert 0.8 * min(for_long, 1000) <= most <= for_long


@pytest.mark.slow
def test_a_trial_accounts_for_every_sample_and_result(compiled):
    report = trial(streams=2, seconds=5, in_step=True)
    assert (report["channels"], report["samples_not_analysed"], report["results_missing"]) == (38, 0, 0)
    assert 0 < report["delay_s"]["median"] <= report["delay_s"]["longest"]
    assert 0 < report["cores_by_stage"]["event_loop"] < report["cores"]
