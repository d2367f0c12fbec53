import contextlib

import pytest
from msgspec.structs import replace

from streammon.alerts.board import Board
from streammon.alerts.event import Author
from streammon.alerts.log import AlertLog
from streammon.alerts.state_dir import owned_log
from tests.support.alerts import ALERT, SEIZURE

NURSE = Author("Night shift", "Seen.")


class Bedside(Board):
    def __init__(self, log):
        self.now, self.heard = 0.0, []
        super().__init__(log, lambda event: self.heard.append((event.action, event.alert)), lambda: self.now)

    def reminders_until(self, end_s):
        times = []
        while self.now < end_s:
            self.now += 1
            self.heard.clear()
            self.remind(60)
            times += [(self.now, alert.id) for _, alert in self.heard]
        return times


@pytest.fixture
def board(tmp_path):
    with owned_log(tmp_path) as log:
        yield Bedside(log)


def test_an_alert_is_on_disk_before_anyone_hears_of_it(tmp_path):
    seen = []
    with owned_log(tmp_path) as log, contextlib.closing(AlertLog(tmp_path)) as reader:
        Board(log, lambda event: seen.append(reader.find(event.alert.id))).record(SEIZURE)
    assert seen == [SEIZURE]


@pytest.mark.parametrize(("priority", "latches"), [("low", False), ("medium", False), ("high", True)])
def test_only_a_high_alarm_outlasts_its_condition_and_only_until_it_is_acknowledged(board, priority, latches):
    alert = replace(SEIZURE, priority=priority)
    assert (board.record(alert), board.sounds(alert)) == ("raised", priority != "low")
    assert board.record(replace(alert, ended_s=9)) == "ended"
    assert ("s" in board.active, board.sounds(alert)) == (latches, latches)
    board.acknowledge("s", NURSE)
    assert board.active == {}


def test_an_acknowledgement_stops_the_sound_but_not_the_condition_and_outlasts_updates(board):
    board.record(SEIZURE)
    assert not board.sounds(board.acknowledge("s", NURSE))
    board.record(replace(SEIZURE, channels=("C3", "C4")))
    assert [(a.acknowledged, a.ended_s) for a in board.open_alerts("bed")] == [(True, None)]
    board.record(replace(SEIZURE, ended_s=9))
    assert board.active == {}
    history = [(event.action, event.by, event.note) for event in board.log.history("s")]
    assert history == [
        ("raised", "", ""),
        ("acknowledged", *("Night shift", "Seen.")),
        ("updated", "", ""),
        ("ended", "", ""),
    ]


@pytest.mark.parametrize("change", [{"escalated": True}, {"priority": "high"}])
def test_an_alarm_that_gets_worse_sounds_again(board, change):
    alert = replace(SEIZURE, priority="medium")
    board.record(alert)
    board.acknowledge("s", NURSE)
    board.record(replace(alert, **change))
    assert board.sounds(board.active["s"])


def test_reminders_come_until_acknowledged_for_the_newest_of_a_kind(board):
    for alert in (ALERT, SEIZURE, replace(SEIZURE, ended_s=9), replace(SEIZURE, id="newer")):
        board.record(alert)
    assert board.reminders_until(130) == [(60, "newer"), (120, "newer")]
    board.acknowledge("newer", NURSE)
    assert board.reminders_until(200) == [(180, "s")]
    board.acknowledge("s", NURSE)
    assert board.reminders_until(400) == []


def test_a_silence_holds_for_one_stream_and_expires(board):
    other = replace(SEIZURE, id="other", stream="other")
    board.silence("bed", 100, NURSE)
    assert [board.record(alert) for alert in (SEIZURE, other)] == ["raised", "raised"]
    assert (board.sounds(SEIZURE), board.sounds(other)) == (False, True)
    assert board.reminders_until(110) == [(60, "other"), (100, "s")]
    assert board.sounds(SEIZURE)


def test_latches_acknowledgements_and_silences_outlast_a_restart(tmp_path):
    with owned_log(tmp_path) as log:
        board = Bedside(log)
        for alert in (ALERT, SEIZURE, replace(SEIZURE, ended_s=9)):
            board.record(alert)
        board.acknowledge("a", NURSE)
        board.silence("bed", 100, NURSE)
    with owned_log(tmp_path) as log:
        again = Bedside(log)
        assert again.active == board.active != {}
        assert 50 < again.silence_left_s("bed") <= 100
        assert again.record(ALERT) == ""


def test_an_unknown_alert_cannot_be_acknowledged(board):
    assert (board.acknowledge("nothing", NURSE), board.heard) == (None, [])
