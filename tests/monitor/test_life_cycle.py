import contextlib

import pytest
from msgspec.structs import replace

from streammon.alerts.event import Author
from streammon.monitor.life_cycle import AlertTracker
from streammon.monitor.storage import alert_log_writer
from streammon.monitor.storage.alert_log import AlertLog
from streammon.monitor.storage.state_dir import owned_log
from tests.support.alerts import ALERT, SEIZURE
from tests.support.monitor import Rig

NURSE = Author("Night shift", "Seen.")


class Bedside(AlertTracker):
    def __init__(self, log):
        self.now, self.heard = 0.0, []
        log.clock = lambda: self.now
        super().__init__(log, lambda event: self.heard.append((event.action, event.alert)))

    def reminders_until(self, end_s):
        times = []
        while self.now < end_s:
            self.now += 1
            self.heard.clear()
            self.remind(60)
            times += [(self.now, alert.id) for _, alert in self.heard]
        return times


@pytest.fixture
def tracker(tmp_path):
    with owned_log(tmp_path) as log:
        yield Bedside(log)


def test_an_alert_is_on_disk_before_any_sink_hears_of_it(tmp_path, monkeypatch):
    monkeypatch.setattr(alert_log_writer, "_PATIENCE_S", 60)
    seen = []

    class Reading(Rig):
        def alert(self, alert, state):
            with contextlib.closing(AlertLog(tmp_path)) as reader:
                seen.append(reader.find(alert.id))

    with Reading(tmp_path) as rig:
        rig.do(lambda: rig.monitor.tracker.record(SEIZURE), for_the_disk=False)
    assert seen == [SEIZURE]


@pytest.mark.parametrize(("priority", "latches"), [("low", False), ("medium", False), ("high", True)])
def test_only_a_high_alarm_outlasts_its_condition_and_only_until_it_is_acknowledged(
    tracker, priority, latches
):
    alert = replace(SEIZURE, priority=priority)
    assert (tracker.record(alert), tracker.sounds(alert)) == ("raised", priority != "low")
    assert tracker.record(replace(alert, ended_s=9)) == "ended"
    assert ("s" in tracker.active, tracker.sounds(alert)) == (latches, latches)
    tracker.acknowledge("s", NURSE)
    assert tracker.active == {}


def test_an_acknowledgement_stops_the_sound_but_not_the_condition_and_outlasts_updates(tracker):
    tracker.record(SEIZURE)
    assert not tracker.sounds(tracker.acknowledge("s", NURSE))
    tracker.record(replace(SEIZURE, channels=("C3", "C4")))
    assert [(a.acknowledged, a.ended_s) for a in tracker.open_alerts("bed")] == [(True, None)]
    tracker.record(replace(SEIZURE, ended_s=9))
    assert tracker.active == {}
    history = [(event.action, event.by, event.note) for event in tracker.log.history("s")]
    assert history == [
        ("raised", "", ""),
        ("acknowledged", *("Night shift", "Seen.")),
        ("updated", "", ""),
        ("ended", "", ""),
    ]


@pytest.mark.parametrize("change", [{"escalated": True}, {"priority": "high"}])
def test_an_alarm_that_gets_worse_sounds_again(tracker, change):
    alert = replace(SEIZURE, priority="medium")
    tracker.record(alert)
    tracker.acknowledge("s", NURSE)
    tracker.record(replace(alert, **change))
    assert tracker.sounds(tracker.active["s"])


def test_reminders_come_until_acknowledged_for_the_newest_of_a_kind(tracker):
    for alert in (ALERT, SEIZURE, replace(SEIZURE, ended_s=9), replace(SEIZURE, id="newer")):
        tracker.record(alert)
    assert tracker.reminders_until(130) == [(60, "newer"), (120, "newer")]
    tracker.acknowledge("newer", NURSE)
    assert tracker.reminders_until(200) == [(180, "s")]
    tracker.acknowledge("s", NURSE)
    assert tracker.reminders_until(400) == []


def test_a_silence_holds_for_one_stream_and_expires(tracker):
    other = replace(SEIZURE, id="other", stream="other")
    assert [tracker.record(alert) for alert in (SEIZURE, other)] == ["raised", "raised"]
    tracker.silence("bed", 100, NURSE)
    assert (tracker.sounds(SEIZURE), tracker.sounds(other)) == (False, True)
    assert tracker.reminders_until(110) == [(60, "other"), (100, "s")]
    assert tracker.sounds(SEIZURE)


@pytest.mark.parametrize(
    ("change", "sounds"),
    [
        ({"id": "next"}, False),
        ({"id": "fast", "kind": "tachycardia", "priority": "medium"}, False),
        ({"id": "arrest", "kind": "asystole"}, True),
        ({"escalated": True}, True),
    ],
)
def test_a_silence_quiets_what_is_sounding_and_what_is_no_graver(tracker, change, sounds):
    tracker.record(SEIZURE)
    tracker.silence("bed", 100, NURSE)
    tracker.record(alert := replace(SEIZURE, **change))
    assert (tracker.sounds(alert), tracker.log.history(alert.id)[-1].silenced_until is None) == (
        sounds,
        sounds,
    )
    tracker.silence("bed", 100, NURSE)
    assert not tracker.sounds(alert)


def test_a_silence_for_a_medium_alarm_lets_every_high_one_through(tracker):
    tracker.record(replace(SEIZURE, id="fast", kind="tachycardia", priority="medium"))
    tracker.silence("bed", 100, NURSE)
    tracker.record(SEIZURE)
    assert [alert.id for alert in tracker.active.values() if tracker.sounds(alert)] == ["s"]


def test_latches_acknowledgements_and_silences_outlast_a_restart(tmp_path):
    with owned_log(tmp_path) as log:
        tracker = Bedside(log)
        for alert in (ALERT, SEIZURE, replace(SEIZURE, ended_s=9)):
            tracker.record(alert)
        tracker.acknowledge("a", NURSE)
        tracker.silence("bed", 100, NURSE)
    with owned_log(tmp_path) as log:
        again = Bedside(log)
        assert again.active == tracker.active != {}
        assert 50 < again.silence_left_s("bed") <= 100
        assert not again.sounds(SEIZURE)
        assert again.record(ALERT) == ""


def test_an_unknown_alert_cannot_be_acknowledged(tracker):
    assert (tracker.acknowledge("nothing", NURSE), tracker.heard) == (None, [])
