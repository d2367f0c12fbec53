"""How a stay begins and ends, and its one clock."""

import numpy as np
import pytest
from msgspec.structs import replace

from streammon.alerts.event import Author
from streammon.core.channels import make_layout
from streammon.monitor import clock
from streammon.monitor.storage.alert_log_file import AlertLogFile
from streammon.monitor.web.stay_view import StayView
from streammon.monitor.web.ward import ward
from streammon.transport.sources.numbering import Numbering
from tests.support.alerts import SEIZURE
from tests.support.ecg import beat_times, ecg, with_fibrillation
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.signals import rows_of

NURSE = Author("nurse")
HEART = ecg(beat_times((299, 70)), 300, 64)
CALM = json_frames(HEART, kind="ecg", run="a")
FIBRILLATING = json_frames(with_fibrillation(40, 20, 40), kind="ecg", run="a")
EXPECTED = {"streams": {"expected": ["bed-1"]}}


def unwatched(rig):
    return rig.handover().unwatched["ecg"].by_reason


def test_another_device_under_the_same_name_inherits_nothing():
    x, layout = rows_of(with_fibrillation(40, 20, 40)), make_layout(64, ["II"], "ecg")
    with Rig() as rig:
        numbering = Numbering("bed-1", rig.monitor)
        rig.do(lambda: numbering.accept(layout, x, None, "on pc-1"))
        rig.do(lambda: rig.bed.silence(600, NURSE))
        rig.do(lambda: rig.bed.change_limits({"alarms": {"off": ["asystole"]}}, NURSE))
        first = rig.bed.stay
        rig.do(lambda: numbering.accept(layout, x[:64], None, "on pc-2"))
        assert (rig.bed.stay is first, rig.bed.silence_left_s, rig.bed.settings.alarms.off) == (False, 0, ())
        (latched,) = rig.sounding()
        assert latched.summary.startswith(f"This was an earlier patient in this bed (stay {first.id}).")


@pytest.mark.parametrize("tables", [{}, EXPECTED])
def test_an_earlier_stays_alarm_says_whose_it_is_and_is_not_the_new_patients(tables):
    with Rig(**tables) as rig:
        rig.feed(FIBRILLATING)
        first = rig.bed.stay
        rig.do(lambda: rig.monitor.stay_actions.label(first, "Study 12", NURSE))
        rig.do(lambda: rig.monitor.retire(rig.bed, NURSE))
        rig.feed(json_frames(HEART[:1280], kind="ecg", run="b"))
        (card,) = ward(rig.monitor)["alerts"]
        assert (card["sounding"], card["earlier_stay"]) == (True, {"id": first.id, "label": "Study 12"})
        assert "earlier patient" in rig.last("ventricular_arrhythmia").summary
        assert (rig.bed.open_alerts, rig.of_stay(rig.bed.stay)) == ([], [])


def test_a_recording_that_is_sent_again_alarms_on_the_new_stay():
    with Rig() as rig:
        rig.feed(FIBRILLATING)
        rig.do(lambda: rig.monitor.retire(rig.bed, NURSE))
        rig.feed(FIBRILLATING)
        cards = ward(rig.monitor)["alerts"]
        assert {(card["ended_s"], card["earlier_stay"]) for card in cards} == {(None, None)}
        assert [alert.kind for alert in rig.bed.open_alerts] == ["ventricular_arrhythmia", "transition"]


@pytest.mark.parametrize("act", [lambda bed: bed.stand_by(60, NURSE), lambda bed: bed.admit("", NURSE)])
def test_standby_or_a_new_patient_ends_a_loss_which_is_raised_again_if_nothing_comes(act):
    with Rig() as rig:
        rig.feed(CALM[:10])
        rig.let_pass(12)
        rig.do(lambda: act(rig.bed))
        rig.let_pass(9)
        assert (rig.kinds("ended"), rig.sounding()) == (["stream_lost"], [])
        rig.let_pass(63)
        assert [alert.kind for alert in rig.sounding()] == ["stream_lost"]


def test_an_empty_bed_is_silent_until_someone_is_admitted_or_signal_comes(tmp_path):
    with Rig(tmp_path, **EXPECTED) as rig:
        rig.let_pass(12)
        rig.do(lambda: rig.monitor.retire(rig.bed, NURSE))
        rig.let_pass(30)
        assert (rig.sounding(), rig.tile()["state"], rig.bed.stay) == ([], "empty", None)
    with Rig(tmp_path, **EXPECTED) as rig:
        rig.let_pass(30)
        assert (rig.alerts, rig.tile()["state"]) == ([], "empty")
        rig.feed(CALM[:3])
        rig.let_pass(12)
        assert (rig.kinds(), rig.bed.stay.last_s) == (["stream_lost"], 3)


@pytest.mark.parametrize("has_sent", [True, False])
def test_an_admission_outlasts_a_restart_before_its_signal(tmp_path, has_sent):
    with Rig(tmp_path, **({} if has_sent else EXPECTED)) as rig:
        rig.feed(CALM[: 10 * has_sent])
        stay = rig.do(lambda: rig.bed.admit("Study 12", NURSE))
    with Rig(tmp_path) as rig:
        rig.let_pass(12)
        assert (rig.tile()["label"], rig.tile()["stay"]) == ("Study 12", stay.id)
        assert [alert.kind for alert in rig.sounding()] == ["stream_lost"]
        rig.feed(CALM[:5])
        assert (rig.bed.stay.id, rig.bed.stay.last_s, rig.sounding()) == (stay.id, 5, [])


def test_after_a_restart_a_row_still_counts_as_its_own_length(tmp_path):
    with Rig(tmp_path) as rig:
        rig.feed(CALM[:30])
        rig.stop()
    with Rig(tmp_path) as rig:
        assert rig.do(lambda: (rig.monitor.accept(CALM[30]), rig.bed.lag_s)) == (None, 1)


@pytest.mark.parametrize(("away_s", "has_times"), [(3, False), (40, False), (92, False), (40, True)])
def test_a_restart_of_the_sender_moves_no_past_time_and_the_new_signal_has_its_own(away_s, has_times):
    def send(rig, x, run):
        for k in range(len(x) // 64):
            rig.let_pass(1)
            times = {"time": rig.clock() - 1 - 3600} if has_times else {}
            frame = json_frames(x[: 64 * (k + 1)], kind="ecg", run=run, **times)[-1]
            rig.feed([frame])

    with Rig() as rig:
        send(rig, HEART[:1280], "a")
        stay, origin = rig.bed.stay, rig.bed.stay.clock_origin
        rig.let_pass(away_s)
        send(rig, HEART[1280:1920], "b")
        assert (stay.clock_origin, stay.last_s) == (origin, pytest.approx(30 + away_s, abs=0.01))
        view = StayView(rig.monitor, "bed-1", stay.id)
        for from_s, first_row in ((5, 320), (22 + away_s, 1408)):
            buffer = view.signal(from_s, from_s + 2).buffer()
            kept = buffer.excerpt(buffer.first, buffer.end).samples()[:, 0]
            np.testing.assert_allclose(kept, HEART[first_row : first_row + 128], atol=1e-3)


@pytest.mark.parametrize("sender", ["went on", "queued", "paused", "started again"])
def test_the_time_that_the_monitor_was_dead_is_unwatched(tmp_path, sender):
    with Rig(tmp_path) as rig:
        rig.live(CALM[:50])
    with Rig(tmp_path, down_s=49) as rig:
        rig.feed(CALM[50:99] * (sender == "queued"))
        again = json_frames(HEART[:640], kind="ecg", run="b")
        rig.live({"paused": CALM[50:60], "started again": again}.get(sender, CALM[99:109]))
        assert unwatched(rig)["monitor not running"] == pytest.approx(49, abs=1)
        assert rig.bed.stay.last_s == pytest.approx(109, abs=1)
        assert "no signal" not in unwatched(rig)


def test_a_loss_and_a_standby_without_signal_are_not_laid_to_a_restart(tmp_path):
    with Rig(tmp_path) as rig:
        rig.live(CALM[:50])
        rig.let_pass(40)
        rig.do(lambda: rig.bed.stand_by(300, NURSE))
        rig.let_pass(20)
    with Rig(tmp_path, down_s=10) as rig:
        rig.let_pass(15)
        spent = unwatched(rig)
        assert (spent["no signal"], spent["standby"]) == pytest.approx((40, 45), abs=2)
        assert "monitor not running" not in spent


@pytest.mark.parametrize("returning", [CALM[20:30], json_frames(HEART[:640], kind="ecg", run="b")])
def test_a_loss_lasts_as_long_as_it_did(returning):
    with Rig() as rig:
        rig.live(CALM[:20])
        rig.let_pass(12)
        rig.now += 827
        rig.live(returning)
        (lost,) = (alert for alert in rig.handover().alerts if alert.kind == "stream_lost")
        assert (lost.ended_s - lost.onset_s, unwatched(rig)["no signal"]) == pytest.approx((840, 840), abs=2)


@pytest.mark.parametrize("signal_s", [0, 16, 200])
def test_a_standby_that_spans_a_restart_lasts_by_the_clock(tmp_path, signal_s):
    with Rig(tmp_path) as rig:
        rig.live(CALM[:30])
        rig.do(lambda: rig.bed.stand_by(120, NURSE))
        rig.live(CALM[30:60])
    with Rig(tmp_path, down_s=16) as rig:
        rig.feed(CALM[60 : 60 + signal_s])
        rig.let_pass(73)
        assert (rig.tile()["state"], rig.bed.standby_left_s) == ("standby", pytest.approx(1))
        rig.let_pass(1)
        assert (rig.tile()["state"], rig.events()[0].detail) == ("no signal", "ended")


def test_the_clock_follows_the_machines_forward_and_never_back(monkeypatch):
    machine = {"time": 1000.0, "monotonic": 0.0}
    monkeypatch.setattr(clock, "time", type("Time", (), {n: lambda n=n: machine[n] for n in machine}))
    forward, readings = clock.ForwardClock(), []
    for machine["time"], machine["monotonic"] in ((1010, 10), (420, 20), (5030, 30), (5040, 40)):
        readings.append(forward())
    assert readings == [1010, 1020, 5030, 5040]


def test_a_new_patient_closes_ten_thousand_latched_alarms_in_one_transaction(tmp_path, monkeypatch):
    with Rig(tmp_path) as rig:
        rig.feed(CALM[:3])
        alarms = [replace(SEIZURE, id=str(k), stream="bed-1", ended_s=3) for k in range(10_000)]
        rig.do(lambda: [rig.monitor.tracker.record(alarm, rig.bed.stay) for alarm in alarms])
        write, sizes = AlertLogFile.write, []
        monkeypatch.setattr(
            AlertLogFile, "write", lambda file, each: sizes.append(len(each)) or write(file, each)
        )
        rig.do(lambda: rig.bed.admit("", NURSE))
        assert (rig.monitor.tracker.active, max(sizes) > 20_000, sum(sizes) - max(sizes) < 20) == (
            {},
            True,
            True,
        )


def test_the_wait_from_an_admission_to_the_first_signal_is_unwatched():
    with Rig(**EXPECTED) as rig:
        rig.let_pass(90)
        assert unwatched(rig) == {"no signal": 90}
        rig.live(CALM[:40])
        summary = rig.handover()
        assert (unwatched(rig)["no signal"], summary.to_s - summary.from_s) == pytest.approx((90, 130), abs=2)


def test_two_patients_whose_leads_fall_off_at_the_same_second_each_keep_their_alert():
    with Rig() as rig:
        stays = []
        for seed in (1, 2):
            x = ecg(beat_times((40, 70)), 40, 64, seed=seed)
            x[20 * 64 :] = 0
            rig.feed(json_frames(x, kind="ecg", run=str(seed)))
            stays.append(rig.bed.stay)
            rig.do(lambda: rig.monitor.retire(rig.bed, NURSE))
        (first,), (second,) = map(rig.of_stay, stays)
        assert first.raised_s == second.raised_s
        assert first.id != second.id
