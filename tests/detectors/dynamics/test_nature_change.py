import numpy as np
import pytest

from streammon.detectors.dynamics.surrogate_jobs import NO_REGIME, Schedule, SurrogateJob
from streammon.detectors.dynamics.surrogate_results import TESTS, Finding, SurrogateResult
from streammon.detectors.dynamics.surrogate_tester import SurrogateTester
from streammon.detectors.settings import SurrogateSettings
from streammon.research.simulation.systems import GAUTAMA_AR, ar_noise
from tests.support.signals import QUIET_HOURS, background, run, segments_of, with_rhythm

_DEVIATIONS = {".": 0.0, "?": 4.0, "N": 9.0, "D": 9.0, "i": 9.0}
_SMOOTHNESS = {"D": "deterministic", "i": "inconclusive"}


def follow(*stories, window_s=18, restart_at=None, regimes=None):
    """A letter for each minute of each channel; x is a fault. Return the minutes tested, and the alerts.

    `regimes` has a digit for each minute.
    """
    tester, tested, alerts = SurrogateTester("bed", SurrogateSettings()), [], []
    for minute, letters in enumerate(zip(*stories, strict=True)):
        for channel, letter in enumerate(letters):
            when = f"c{channel}", 60 * (minute + 10) - window_s, 60 * (minute + 10)
            stretch_s = 0 if restart_at is None or minute < restart_at else 60 * (restart_at + 9)
            job = SurrogateJob(*when, np.empty(0), "", minute % 5 == 0, stretch_s, 0.0)
            job = job._replace(regime=int(regimes[minute]) if regimes else 1)
            alerts += tester.begin(job)
            if tester.wants(job):
                tested.append(minute)
                alerts += tester.record(job, surrogate_result(when, letter)._replace(regime=job.regime))
    return tested, alerts


def surrogate_result(when, letter):
    if letter == "x":
        return SurrogateResult(*when, {}, "flat")
    findings = dict.fromkeys(TESTS, Finding(1.0, 0.5, 0.0, "linear"))
    findings["slope"] = Finding(_DEVIATIONS[letter] / 10, 0.05, _DEVIATIONS[letter], "")
    findings["smoothness"] = Finding(1.0, 0.5, 0.0, _SMOOTHNESS.get(letter, "stochastic"))
    return SurrogateResult(*when, findings)


def test_a_doubt_is_followed_up_each_minute_and_a_lasting_change_raises_one_explained_alert():
    tested, (raised, ended) = follow("." * 8 + "N" * 22)
    assert tested == [0, 1, 2, 5, 10, 11, 12, 13, 15, 20, 25]
    assert (raised.kind, raised.priority, raised.raised_s, raised.ended_s) == (
        "nature_change",
        "low",
        1380,
        None,
    )
    assert 900 < raised.onset_s < 1200
    assert raised.time == "1970-01-01T00:17:21.000Z"
    assert (raised.evidence[0].measure, raised.evidence[0].value, raised.evidence[0].baseline) == (
        "slope",
        0.9,
        0,
    )
    assert "from linear to nonlinear on c0" in raised.summary
    assert (ended.id, ended.ended_s) == (raised.id, 1980)


@pytest.mark.parametrize(
    "story",
    ["N" * 20, "....." + "NNN.." * 5, "....." + "NN?NN" * 5, "....." + "?" * 20, "DDDDD" + "i" * 20],
    ids=["always", "brief", "broken", "unclear", "undecided"],
)
def test_no_alert_without_a_clear_and_lasting_change(story):
    assert follow(story)[1] == []


@pytest.mark.parametrize(
    ("story", "words"), [("NNNNN.....", "nonlinear to linear"), ("NNNNNDDDDD", "nonlinear to deterministic")]
)
def test_other_changes_of_verdict_are_alerts_too(story, words):
    (alert,) = follow(story)[1]
    assert words in alert.summary


def test_a_new_regime_is_tested_at_once_and_a_known_one_keeps_its_verdict():
    tested, alerts = follow(("." * 6 + "N" * 14) * 3, regimes=("1" * 6 + "2" * 14) * 3)
    assert tested[:9] == [0, 1, 2, 5, 6, 7, 8, 9, 10]
    assert all(minute % 5 == 0 for minute in tested[9:])
    assert len({alert.id for alert in alerts}) == 1
    assert "from linear to nonlinear on c0 from regime 1 to regime 2" in alerts[0].summary


def test_a_new_regime_of_the_same_nature_is_no_alert():
    assert follow("." * 20, regimes="1" * 6 + "2" * 14)[1] == []


@pytest.mark.parametrize("change_s", [105, 115, 125, 135])
def test_no_window_spans_a_change_and_the_new_regime_is_tested_within_a_minute(change_s):
    results = run(with_rhythm(background(230, channels=3), change_s, 230, [0]), 64, "eeg")
    (_, second), jobs = segments_of(results), results.surrogate_jobs
    assert all(
        job.time_s <= second.start_s if job.regime == 1 else job.start_s >= second.start_s for job in jobs
    )
    assert {job.channel for job in jobs if job.regime == 2 and job.time_s < change_s + 60} == {
        "c0",
        "c1",
        "c2",
    }


def test_channels_that_change_alike_share_an_alert():
    _, alerts = follow("." * 5 + "N" * 15, "." * 20, "." * 9 + "N" * 11)
    assert len({alert.id for alert in alerts}) == 1
    assert [alert.channels for alert in alerts] == [("c0",), ("c0", "c2"), ("c0", "c2")]


def test_a_window_with_a_fault_is_tried_again_a_minute_later():
    assert follow(".....xx....")[0] == [0, 1, 2, 5, 6, 7, 10]


def test_windows_that_overlap_count_once():
    assert follow("." * 25 + "N" * 25, window_s=550)[1] == []
    assert follow("." * 25 + "N" * 45, window_s=550)[1]


def test_a_restart_ends_the_alert_and_forgets_the_verdict():
    _, alerts = follow("." * 5 + "N" * 5 + "." * 10, restart_at=10)
    assert [alert.ended_s for alert in alerts] == [None, 1140]


@pytest.mark.parametrize(("channels", "step_s"), [(1, 1), (19, 1), (256, 1), (3, 13), (2, 128)])
def test_every_channel_has_a_routine_turn_within_five_minutes_and_the_turns_are_spread(channels, step_s):
    schedule = Schedule(channels, step_s, 300)
    turns = [(step * step_s, k) for step in range(1, 1000) for k, routine in schedule.due(step) if routine]
    for channel in range(channels):
        assert 240 <= np.diff([0, *(time_s for time_s, k in turns if k == channel)]).max() <= 300
    assert np.unique([time_s for time_s, _ in turns], return_counts=True)[1].max() <= 1 + channels // 200


def test_a_specimen_holds_the_latest_samples_of_its_own_channel():
    x = background(81, channels=3).astype(np.float32)
    x[55 * 64, 2] = np.nan
    first, second, third = run(x, 64, ["other", "eeg", "other"]).surrogate_jobs
    assert [(s.channel, s.time_s, s.fault) for s in (first, second, third)] == [
        ("c0", 20, ""),
        ("c1", 40, ""),
        ("c2", 60, "missing"),
    ]
    np.testing.assert_array_equal(first.samples, x[round(first.start_s * 64) : 20 * 64, 0])


@pytest.mark.slow
def test_linear_noise_raises_at_most_one_alert_a_day():
    tester, ids, examined = SurrogateTester("bed", SurrogateSettings()), set(), 0
    for minute in range(1, 60 * QUIET_HOURS + 1):
        samples = ar_noise(1152, GAUTAMA_AR, seed=minute)
        job = SurrogateJob("c0", 60 * minute - 18, 60 * minute, samples, "", minute % 5 == 0, 0.0, None)
        result, alerts = tester.test_now(job)
        ids.update(alert.id for alert in alerts)
        examined += result is not None
    assert len(ids) <= QUIET_HOURS // 24
    assert 12 <= examined / QUIET_HOURS < 15
    assert tester.verdict("c0", NO_REGIME) == "linear"
