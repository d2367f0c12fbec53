"""What an alarm and its acknowledgement are after a break: in the sender, the link or the monitor."""

import pytest

from streammon.alerts.event import Author
from streammon.core.channels import make_layout
from streammon.transport.sources.numbering import Numbering
from tests.support.ecg import beat_times, ecg, fibrillation
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.signals import background, rows_of, with_rhythm

NURSE = Author("night shift")
KINDS = pytest.mark.parametrize("kind", ["seizure", "ventricular_arrhythmia", "asystole", "tachycardia"])


def story(kind, *spans, seconds):
    """A signal at 64 Hz with an event in each span."""
    if kind == "seizure":
        x = background(seconds)
        for span in spans:
            x = with_rhythm(x, *span)
        return x
    stretches, done_s = [], 0
    for start_s, end_s in spans:
        stretches += [(start_s - done_s, 70), (end_s - start_s, 170 * (kind == "tachycardia"))]
        done_s = end_s
    x = ecg(beat_times(*stretches, (max(seconds - done_s - 1, 0), 70)), seconds, 64)
    for start_s, end_s in spans * (kind == "ventricular_arrhythmia"):
        x[start_s * 64 : end_s * 64] += fibrillation(end_s - start_s, 64)
    return x


def frames(kind, x, run="a", **more):
    return json_frames(x, kind="eeg" if kind == "seizure" else "ecg", run=run, **more)


def open_alarms(rig, kind):
    return [alert for alert in rig.sounding() if alert.kind == kind and alert.ended_s is None]


@KINDS
@pytest.mark.parametrize(("restart_s", "run"), [(75, "b"), (83, None), (100, "b")])
@pytest.mark.slow
def test_an_event_sounds_through_a_restart_of_its_sender(kind, restart_s, run):
    x = story(kind, (80, 125), seconds=125)
    with Rig() as rig:
        rig.feed(frames(kind, x[: restart_s * 64], run and "a"))
        rig.let_pass(3)
        rig.feed(frames(kind, 300 + x[restart_s * 64 :], run))
        (alarm,) = open_alarms(rig, kind)
        assert (rig.kinds().count(kind), alarm.onset_s) == (1, pytest.approx(82, abs=5))
        assert "transition" in rig.arming()[0]


@pytest.mark.parametrize(
    ("away_s", "same", "sounds"), [(5, True, False), (45, True, True), (70, False, True)]
)
def test_a_restarted_sender_keeps_its_alarm_for_a_minute_and_the_acknowledgement_for_less(
    away_s, same, sounds
):
    x = story("tachycardia", (30, 90), seconds=90)
    with Rig() as rig:
        rig.feed(frames("tachycardia", x[: 60 * 64]))
        first = rig.monitor.tracker.acknowledge(rig.last("tachycardia").id, NURSE)
        rig.let_pass(away_s)
        rig.feed(frames("tachycardia", x[60 * 64 :], "b"))
        assert (rig.last("tachycardia").id == first.id, bool(open_alarms(rig, "tachycardia"))) == (
            same,
            sounds,
        )


def test_the_alarm_goes_on_when_the_monitor_and_the_sender_both_restart(tmp_path):
    x = story("seizure", (80, 140), seconds=140)
    with Rig(tmp_path) as first:
        first.feed(frames("seizure", x[: 100 * 64]))
        first.let_pass(1)
    with Rig(tmp_path) as second:
        second.feed(frames("seizure", x[100 * 64 :], "b"))
        second.feed([])
        assert [alarm.id for alarm in open_alarms(second, "seizure")] == [first.last("seizure").id]
        assert second.bed.status.time_s == 140


@KINDS
@pytest.mark.parametrize("killed", [True, False])
@pytest.mark.parametrize(("gap_s", "normal_s"), [(60, 20), (600, 20), (60, 0), (10, 20)])
@pytest.mark.slow
def test_a_new_event_after_a_gap_sounds_though_the_last_was_acknowledged(
    tmp_path, kind, killed, gap_s, normal_s
):
    onset_s = 100 + gap_s + normal_s
    sent = frames(kind, story(kind, (75, 105), (onset_s, onset_s + 30), seconds=onset_s + 30))

    def acknowledged_event(rig):
        rig.feed(sent[:100])
        rig.let_pass(1)
        return rig.monitor.tracker.acknowledge(rig.last(kind).id, NURSE)

    if killed:
        with Rig(tmp_path) as rig:
            first = acknowledged_event(rig)
    with Rig(tmp_path) as rig:
        first = first if killed else acknowledged_event(rig)
        rig.feed(sent[100 + gap_s :])
        (alarm,) = open_alarms(rig, kind)
        assert (alarm.id != first.id, alarm.escalated) == (True, False)
        assert alarm.onset_s == pytest.approx(onset_s + 2, abs=5)
        assert rig.monitor.tracker.log.find(first.id).ended_s <= 111


def test_a_reset_closes_the_last_patients_alarms_in_the_name_of_whoever_reset():
    with Rig() as rig:
        rig.feed(frames("asystole", story("asystole", (20, 30), (50, 60), seconds=60)))
        alarms = rig.sounding()
        assert [alarm.ended_s is None for alarm in alarms] == [False, True]
        rig.do(lambda: rig.bed.admit("", NURSE))
        assert rig.monitor.tracker.active == {}
        for alarm in alarms:
            last = rig.monitor.tracker.log.history(alarm.id)[-1]
            assert (last.action, last.by) == ("acknowledged", "night shift")


@pytest.mark.parametrize(("device", "goes_on"), [("gui on pc-1", True), ("gui on pc-2", False)])
def test_another_device_under_the_same_name_is_another_patient_even_after_a_restart(
    tmp_path, device, goes_on
):
    x, layout = rows_of(background(80)), make_layout(64, ["C3"])
    with Rig(tmp_path) as rig:
        rig.do(lambda: Numbering("bed-1", rig.monitor).accept(layout, x[:-64], None, "gui on pc-1"))
        rig.stop()
    with Rig(tmp_path) as rig:
        rig.do(lambda: Numbering("bed-1", rig.monitor).accept(layout, x[-64:], None, device))
        rig.let_pass(2)
        assert rig.bed.status.learning != goes_on
