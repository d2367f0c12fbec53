"""Scoring changes of state against labels."""

import json
import math

import edfio
import pytest

from streammon.alerts.regime import Segment
from streammon.recordings.states import State, in_succession
from streammon.recordings.szcore import read_states
from streammon.research.evaluation.changes import ChangeRules, covering, summarise, tally
from tests.support.processes import assert_one_line, streammon
from tests.support.signals import background, with_rhythm


@pytest.mark.parametrize(
    ("found", "score"), [([50], 1), ([], 0.5), ([25, 50], 0.75), ([60], (50 / 60 + 40 / 50) / 2)]
)
def test_covering(found, score):
    assert covering([50], found, 100) == pytest.approx(score)


def test_only_a_lasting_change_must_be_found_and_only_a_point_near_no_label_is_another():
    states = in_succession(
        [(0, 100, "a"), (100, 200, "b"), (200, 210, "c"), (210, 300, "a"), (300, 400, "b")], 400
    )
    segments = [Segment(0, 1, 0), Segment(104, 2, 118), Segment(205, 1, 220), Segment(340, 2, 350)]
    counted = tally(states, segments, 1, ChangeRules())
    assert (counted.delays_s, counted.missed_s, counted.others_s) == ([18], [300], [340])
    summary = summarise([counted])
    assert (summary["found"], summary["lasting"], summary["others_per_hour"]) == (1, 2, 9)
    assert summary["matched"] == pytest.approx((100 + 96 + 90 + 60) / 400)
    assert tally(states, segments, 1, ChangeRules(late_s=40)).missed_s == []


def test_labels_become_one_succession():
    labels = [(0.2, 30, "w"), (30.4, 60, "w"), (60, 200, "n2"), (80, 90, "arousal"), (250, 999, "rem")]
    assert in_succession(labels, 300) == [
        State(0, 60, "w"),
        State(60, 80, "n2"),
        State(80, 90, "arousal"),
        State(90, 200, "n2"),
        State(200, 250, ""),
        State(250, 300, "rem"),
    ]


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("Onset;Duration;trial_type\n0;1,5;Open\n\n3;n/a;beep\n", [(0, 1.5, "open")]),
        ("onset,duration,description\n0,0,open\n9,n/a,shut\n", [(0, 9, "open"), (9, math.inf, "shut")]),
        ("onset\tduration\teventType\n0\t9\tbckg\n9\t5\tsz_foc\n", []),
    ],
)
def test_states_are_the_events_that_last_unless_they_only_mark_seizures(tmp_path, text, states):
    (path := tmp_path / "a_events.tsv").write_text(text)
    assert read_states(path) == states


def test_evaluate_scores_a_user_s_own_states(tmp_path, compiled):
    x = with_rhythm(background(180), 60, 120, hz=10, size=3)[:, 0]
    edfio.Edf([edfio.EdfSignal(x, 64, label="O1")]).write(tmp_path / "a_eeg.edf")
    rows = "onset\tduration\ttrial_type\n0\t60\topen\n60\t60\tclosed\n120\t60\topen\n"
    (tmp_path / "a_events.tsv").write_text(rows)
    scores = json.loads(streammon("evaluate", tmp_path, "--json").stdout)["changes"]["pooled"]
    assert (scores["found"], scores["lasting"], scores["others_per_hour"]) == (2, 2, 0)
    assert min(scores["covering"], scores["matched"]) > 0.9
    assert (
        "0 of 0" in streammon("evaluate", tmp_path, "--lasting", 100).stdout.partition("Changes of state")[2]
    )
    assert "not taken for seizures: 'closed', 'open'" in streammon("evaluate", tmp_path, "--quick").stderr
    (tmp_path / "a_events.tsv").write_text(rows.replace("0\t", "0000\t"))
    assert_one_line(streammon("evaluate", tmp_path), "give its times in seconds")
    assert_one_line(streammon("evaluate", tmp_path, "--tolerance", -1), "--tolerance must be from 0")
