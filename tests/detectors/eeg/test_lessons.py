"""What verdicts and marks do to the seizure alarm, on simulated signals."""

import numpy as np
import pytest
from msgspec.structs import replace

import streammon
from streammon.alerts.learnt import MOST_OF_A_KIND, Learnt, Lesson
from streammon.core.errors import InputError
from streammon.detectors.eeg import lessons
from streammon.detectors.settings import FilterSettings
from tests.support.signals import background, final_alerts, pipeline_for, rows_of, with_rhythm

RATE, ALL = 64, (0, 1, 2, 3)


def story(*events, seconds):
    """Each event is its start, its end, and any other arguments of `with_rhythm`."""
    x = background(seconds, channels=4)
    for start_s, end_s, more in events:
        x = with_rhythm(x, start_s, end_s, **{"channels": ALL, **more})
    return x


def judged(x, *verdicts):
    """The seizure alarms and their first priorities. Each verdict is given on the next, once it has ended."""
    pipeline, learnt, verdicts = pipeline_for(x, RATE, "eeg"), Learnt(), list(verdicts)
    first, last = {}, {}
    for start in range(0, len(x), 5 * RATE):
        for alert in pipeline.feed(rows_of(x[start : start + 5 * RATE]), shed=True).alerts:
            if alert.kind == "seizure":
                first.setdefault(alert.id, alert)
                last[alert.id] = alert
                if alert.ended_s and verdicts and (is_true := verdicts.pop(0)) is not None:
                    planned = lessons.of_an_alarm(alert, is_true, pipeline.time_s)
                    learnt = learnt.adding(
                        lessons.read(planned, rows_of(x), 0, pipeline.layout, 1, FilterSettings())
                    )
                    pipeline.learn(learnt)
    return list(last.values()), [alert.priority for alert in first.values()]


def marked(x, block_s, *marks):
    analyzer, alerts = streammon.Analyzer(RATE, ["F7", "T3", "T5", "O1"], "eeg", quick=True), {}
    analyzer.feed(x[: 65 * RATE])
    for mark in marks:
        analyzer.mark(*mark)
    for start in range(65 * RATE, len(x), round(block_s * RATE)):
        alerts |= {a.id: a for a in analyzer.feed(x[start : start + round(block_s * RATE)]).alerts}
    return [alert for alert in alerts.values() if alert.kind == "seizure"]


@pytest.mark.slow
def test_a_marked_seizure_makes_its_like_alarm_however_the_blocks_are_cut_and_nothing_else():
    faint = {"size": 2.5, "hz": 7.0, "channels": (0, 1, 2)}
    x = story((60, 72, faint), (150, 162, faint), seconds=300)
    assert marked(x, 50) == marked(x, 50, ("note", 60)) == []
    alerts = marked(x, 50, ("seizure", 60, 72))
    assert [a.priority for a in alerts if 150 < a.raised_s < 165] == ["high"]
    assert all(60 < a.raised_s < 75 or 150 < a.raised_s < 165 for a in alerts)
    assert "resembles the confirmed seizure of second 60" in alerts[-1].summary
    assert marked(x, 0.7, ("seizure", 60, 72)) == alerts


@pytest.mark.parametrize(
    "mark", [("fit", 10, 20), ("seizure", 70, 80), ("seizure", 20, 10), ("seizure", np.nan)]
)
def test_a_bad_mark_is_refused(mark):
    with pytest.raises(InputError, match=r"kind is|onset_s must"):
        marked(story(seconds=66), 1, mark)


def test_a_false_alarms_like_is_raised_without_sound_and_another_event_sounds():
    x = story(
        (60, 72, {}), (130, 142, {}), (200, 215, {"hz": 3.0, "size": 25, "channels": (0, 1)}), seconds=235
    )
    alerts, priorities = judged(x, False)
    assert priorities == [a.priority for a in alerts] == ["high", "low", "high"]
    assert "does not sound, since it resembles the false alarm" in alerts[1].summary


@pytest.mark.parametrize(
    ("first_s", "then", "why", "by_s"),
    [
        (30, [(150, 230, {})], "lasted a minute", 212),
        (14, [(150, 220, {"size": 7})], "lasted much longer", 205),
        (30, [(150, 162, {}), (162, 190, {"hz": 3.0, "size": 25})], "ceased to resemble", 172),
    ],
)
def test_a_lowered_alarm_sounds_after_all(first_s, then, why, by_s):
    x = story((60, 60 + first_s, {}), *then, seconds=240)[: by_s * RATE]
    alerts, priorities = judged(x, False)
    assert (priorities, alerts[1].priority) == (["high", "low"], "high")
    assert why in alerts[1].summary


@pytest.mark.parametrize(
    ("verdicts", "expected"),
    [
        ((False,), "high low low low high high"),
        ((False, False), "high low low low low low"),
        ((False, True), "high low high high high high"),
        ((True, False, False), "high high high high high high"),
    ],
)
@pytest.mark.slow
def test_one_wrong_verdict_cannot_blind_a_bed(verdicts, expected):
    x = story(*((start_s, start_s + 12, {}) for start_s in range(60, 400, 60)), seconds=380)
    assert judged(x, *verdicts)[1] == expected.split()


def test_a_lesson_of_other_channels_or_units_changes_nothing():
    x = story((60, 72, {}), seconds=90)
    layout = pipeline_for(x, RATE, "eeg").layout
    planned = replace(lessons.of_a_seizure("a", 60, 72), kind="false alarm", score=99)
    lesson, priorities = lessons.read(planned, rows_of(x), 0, layout, 1, FilterSettings()), []
    for channels in (
        lesson.channels,
        [(n, "mV") for n, _ in lesson.channels],
        [(f"{n}x", u) for n, u in lesson.channels],
    ):
        pipeline = pipeline_for(x, RATE, "eeg")
        pipeline.learn(Learnt(lessons=(replace(lesson, channels=tuple(channels)),)))
        priorities += [a.priority for a in final_alerts(pipeline.feed(rows_of(x), shed=True), "seizure")]
    assert priorities == ["low", "high", "high"]


def test_many_false_alarms_displace_no_seizure():
    kinds = ["seizure", *["false alarm"] * (MOST_OF_A_KIND + 2)]
    learnt = Learnt().adding(
        *(Lesson(id=str(k), kind=kind, onset_s=0, until_s=1) for k, kind in enumerate(kinds))
    )
    assert [each.id for each in learnt.lessons[:2]] == ["0", "3"]
