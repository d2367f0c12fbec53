from pathlib import Path

import pytest

from streammon.research.benchmarks import capacity
from streammon.research.benchmarks.capacity import most_that_hold
from streammon.research.benchmarks.trial import trial


@pytest.mark.parametrize(("briefly", "for_long"), [(0, 0), (1, 1), (50, 41), (300, 300), (5000, 5000)])
def test_the_search_ends_near_what_holds_for_long(briefly, for_long):
    most = most_that_hold(lambda count, seconds: count <= (for_long if seconds == 600 else briefly), 32, 600)
    assert 0.8 * min(for_long, 1000) <= most <= for_long


@pytest.mark.parametrize(
    ("here", "there", "claim"), [(30, 16, "at least 2.00 times"), (30, 15, None), (31, 16, None)]
)
def test_a_ratio_is_claimed_only_if_this_version_held_and_the_other_failed(monkeypatch, here, there, claim):
    def scripted(streams, seconds, _in_step, _ray, checkout):
        costs = {"cores": 1, "cores_by_stage": {}, "peak_bytes": 0, "delay_s": {"median": 0, "p99": 0}}
        holds = streams <= (15 if checkout else 30)
        return {"streams": streams, "seconds": seconds, "holds": holds, "windows_skipped": 0, **costs}

    monkeypatch.setattr(capacity, "trial", scripted)
    words = capacity.words(capacity.run(here, other=Path(__file__).parents[2], streams_there=there))
    assert f"{there} streams for 600 s" in words.partition("The other checkout:")[2]
    assert claim in words if claim else "at least" not in words


@pytest.mark.slow
def test_a_trial_accounts_for_every_sample_and_result(compiled):
    report = trial(streams=2, seconds=5, in_step=True)
    assert (report["channels"], report["samples_not_analysed"], report["results_missing"]) == (38, 0, 0)
    assert 0 < report["delay_s"]["median"] <= report["delay_s"]["longest"]
    assert 0 < report["cores_by_stage"]["event_loop"] < report["cores"]
