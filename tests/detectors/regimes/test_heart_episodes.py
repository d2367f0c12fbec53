"""Rhythms of the heart that last only a few beats, on simulated ECG."""

import numpy as np
import pytest

from streammon.detectors.ecg.beats import Beat
from streammon.detectors.regimes import beat_patterns
from streammon.detectors.regimes.beat_patterns import BeatPatterns, Rhythms
from tests.support.ecg import PACED, RATE, VENTRICULAR, WAVES, beat_times, ecg, waves_at, with_fibrillation
from tests.support.signals import run, segments_of

# By letter: the interval before the beat, and its waves. P follows a compensatory pause, and A comes early.
BEATS = {"N": (0.8, WAVES), "P": (1.1, WAVES), "A": (0.4, WAVES[1:]), "V": (0.45, VENTRICULAR)}


def followed(letters):
    """The results for these beats, and their times."""
    times_s = np.cumsum([BEATS[letter][0] for letter in letters])
    seconds = round(times_s[-1])
    x = ecg([], seconds)
    for letter, (_, waves) in BEATS.items():
        x += waves_at(times_s[np.array(list(letters)) == letter], seconds, waves)
    return run(x, RATE, "ecg"), times_s


def described(results):
    return {each.regime: each.description for each in results.regimes}


@pytest.mark.parametrize(
    ("episode", "words"),
    [
        ("VVVVV", "ventricular tachycardia"),
        ("VP" * 10, "ventricular bigeminy"),
        ("VPN" * 8, "ventricular trigeminy"),
        ("A" * 20, "supraventricular tachycardia"),
    ],
)
def test_an_episode_is_dated_to_the_beat_named_and_recognised_when_it_returns(episode, words):
    results, times_s = followed(2 * ("N" * 50 + episode + "P") + "N" * 30)
    segments, length = segments_of(results), len(episode)
    assert [each.regime for each in segments] == [1, 2, 1, 2, 1]
    assert segments[1].start_s == pytest.approx(times_s[50], abs=1.5)
    assert segments[2].start_s == pytest.approx(times_s[50 + length], abs=3)
    assert described(results)[2].startswith(words)
    assert described(results)[1] == "regular heart rhythm at 75 a minute"


def test_single_beats_and_pairs_are_no_regime_and_a_short_run_is_no_alert():
    assert len(segments_of(followed(("N" * 30 + "VP" + "N" * 30 + "VVP") * 3)[0])) == 1
    results, _ = followed("N" * 60 + "VVVP" + "N" * 40)
    assert ([each.regime for each in segments_of(results)], results.alerts) == ([1, 2, 1], [])


def test_pair_after_pair_is_no_ventricular_rhythm():
    results, _ = followed("N" * 40 + "VVP" * 20)
    assert not any(
        words.startswith(("ventricular rhythm", "ventricular tachy")) for words in described(results).values()
    )


def test_one_odd_beat_does_not_end_bigeminy():
    results, _ = followed("N" * 40 + "VP" * 20 + "N" + "VP" * 20)
    assert [each.regime for each in segments_of(results)] == [1, 2]


def test_a_stream_that_begins_in_an_episode_has_that_as_its_first_regime():
    results, times_s = followed("NV" + "PV" * 40 + "P" + "N" * 40)
    assert [each.start_s for each in segments_of(results)] == pytest.approx([0, times_s[82]], abs=3)
    assert described(results)[1].startswith("ventricular bigeminy")


def test_fibrillation_and_a_pause_are_regimes_that_end_with_the_first_beats():
    for x, words in (
        (with_fibrillation(120, 50, 70, RATE), "ventricular fibrillation or flutter"),
        (ecg(beat_times((50, 70), (20, 0), (49, 70)), 120), "few or no heartbeats"),
    ):
        results = run(x, RATE, "ecg")
        assert [each.start_s for each in segments_of(results)] == pytest.approx([0, 50, 70], abs=3)
        assert described(results)[2] == words


def test_a_heart_that_is_paced_from_the_start_is_followed():
    paced, own = beat_times((80, 70)), beat_times((80, 0), (79, 70))
    results = run(ecg(paced, 160, waves=PACED) + waves_at(own, 160, WAVES), RATE, "ecg")
    assert [each.start_s for each in segments_of(results)] == pytest.approx([0, 80], abs=4)
    assert described(results)[1] == "paced rhythm at 70 a minute"


@pytest.mark.parametrize(
    ("share", "pattern"), [(0, beat_patterns.VENTRICULAR_RUN), (0.4, beat_patterns.NONE)]
)
def test_three_in_a_row_are_a_run_only_where_ventricular_beats_are_rare(share, pattern):
    patterns = BeatPatterns(1.0)
    earlier = [k % 5 in (0, 1) and share > 0 for k in range(400)]
    for k, is_ventricular in enumerate([*earlier, True, True, True]):
        beat = Beat(k / 2, 1.0, "ventricular" if is_ventricular else "normal", False, 0.0)
        patterns.follow([beat], Rhythms(0, 0, 0), k / 2)
    assert patterns.pattern == pattern
