"""Two beds through random transitions, restarts, deaths of workers and second senders."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from streammon.alerts.event import Author
from streammon.detectors.settings import BedSettings
from streammon.monitor.web.ward import ward
from tests.support.ecg import beat_times, ecg, fibrillation
from tests.support.frames import json_frame
from tests.support.monitor import Rig
from tests.support.processes import wait_until

NURSE, NAMES, LOOP_S = Author("nurse"), ("bed-1", "bed-2"), 60
RHYTHMS = {False: ecg(beat_times((LOOP_S, 70)), LOOP_S, 64), True: fibrillation(LOOP_S, 64)}
TABLES = {"streams": {"expected": ["bed-1"]}, "surrogates": {"period_s": 0}, "alarms": {"remind_s": 0}}
# A shorter lapse is by design no hole in the watch.
SECONDS = st.sampled_from([7, 12, 25, 70])
BEDS = st.sampled_from(NAMES)
# At most so long unwatched after each change, until the detector has found its feet.
SETTLING_S = 20


class Patient:
    """What the test knows of one bed, without asking the monitor."""

    def __init__(self):
        self.is_sending, self.fibrillates, self.has_rival = True, False, False
        self.run = self.run_began = self.standby_until = 0
        self.sent_at, self.changed_at, self.rival_since = -99, 0, 0
        self.begin_stay(None)

    def begin_stay(self, stay):
        self.stay, self.first_at, self.origin = stay, None, None
        self.dark_s = self.fibrillating_s = self.changes = 0
        self.is_mixed = self.has_rival


class Ward(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder, self.second = Path(tempfile.mkdtemp()), 0
        self.patients = {name: Patient() for name in NAMES}
        self.heard, self.delivered, self.stays_of_alerts = [], [], {}
        self.noise = np.random.default_rng(0)
        self.rig = Rig(self.folder, delivered=self.delivered, **TABLES)
        self.started_at = self.rig.clock()
        self.go_on(7)

    def teardown(self):
        with self.rig as rig:
            wait_until(lambda: rig.do(lambda: not rig.outbox.waiting))
            logged = {(e.alert.id, e.action) for e in rig.events(10**6) if e.alert}
            assert {(alert.id, action) for action, alert in self.heard + rig.alerts} == logged
            assert {(e.alert.id, e.action) for e in self.delivered} == logged
        shutil.rmtree(self.folder)

    def frame(self, name, run, began, rhythm):
        start = self.second % LOOP_S * 64
        rows = RHYTHMS[rhythm][start : start + 64] + self.noise.normal(0, 0.002, 64)
        fields = {"index": (self.second - began) * 64, "time": 1e9 + self.second, "run": run, "kind": "ecg"}
        return json_frame(stream=name, rate=64, channels=["II"], data=rows[:, None].tolist(), **fields)

    def go_on(self, seconds):
        for _ in range(seconds):
            frames = []
            for name, each in self.patients.items():
                if each.is_sending:
                    frames.append(self.frame(name, str(each.run), each.run_began, each.fibrillates))
                    frames += [
                        self.frame(name, f"rival {each.rival_since}", each.rival_since, False)
                    ] * each.has_rival
                    each.sent_at = self.second
            self.rig.now += 1
            self.rig.feed(frames)
            self.note_new_stays()
            for each in self.patients.values():
                each.first_at = self.second if each.first_at is None and each.is_sending else each.first_at
                each.dark_s += each.first_at is not None and (
                    not each.is_sending or self.second < each.standby_until
                )
                each.fibrillating_s += each.fibrillates
            self.second += 1
            self.rig.now -= 1
            self.rig.let_pass(1)
            self.an_unwatched_bed_is_never_quiet()

    def change(self, name, seconds, action=None):
        patient = self.patients[name]
        patient.changed_at, patient.changes = self.second, patient.changes + 1
        if action and name in self.rig.monitor.beds:
            self.rig.do(lambda: action(self.rig.monitor.beds[name], patient))
        self.note_new_stays()
        self.go_on(seconds)

    def note_new_stays(self):
        """A new stay must begin clean."""
        for name, patient in self.patients.items():
            bed = self.rig.monitor.beds.get(name)
            if (stay := bed and bed.stay and bed.stay.id) != patient.stay:
                patient.begin_stay(stay)
                patient.standby_until, patient.changed_at = 0, self.second
                if bed:
                    assert (bed.silence_left_s, bed.standby_left_s, bed.settings) == (0, 0, BedSettings())
                    assert (bed.open_alerts, bed.chart and bed.chart.latest) == ([], None)

    def occupy(self, bed):
        bed.occupied()
        self.note_new_stays()
        return bed

    @rule(name=BEDS, seconds=SECONDS)
    def the_sender_stops_or_goes_on(self, name, seconds):
        self.patients[name].is_sending ^= True
        self.change(name, seconds)

    @rule(name=BEDS, seconds=SECONDS)
    def the_sender_starts_again(self, name, seconds):
        patient = self.patients[name]
        if not patient.has_rival:
            patient.run, patient.run_began = patient.run + 1, self.second
        self.change(name, seconds)

    @rule(name=BEDS, seconds=SECONDS)
    def the_rhythm_changes(self, name, seconds):
        self.patients[name].fibrillates ^= True
        self.change(name, seconds)

    @rule(name=BEDS, seconds=SECONDS)
    def a_second_sender_comes_or_goes(self, name, seconds):
        patient = self.patients[name]
        patient.has_rival, patient.rival_since, patient.is_mixed = not patient.has_rival, self.second, True
        self.change(name, seconds)

    @rule(name=BEDS, seconds=SECONDS)
    def admit(self, name, seconds):
        self.change(name, seconds, lambda bed, _: bed.admit("next", NURSE))

    @rule(name=BEDS, seconds=SECONDS)
    def retire(self, name, seconds):
        self.change(name, seconds, lambda bed, _: self.rig.monitor.retire(bed, NURSE))

    @rule(name=BEDS, length_s=st.sampled_from([0, 10, 100]), seconds=SECONDS)
    def stand_by(self, name, length_s, seconds):
        def act(bed, patient):
            self.occupy(bed).stand_by(length_s, NURSE)
            patient.standby_until = self.second + length_s

        self.change(name, seconds, act)

    @rule(name=BEDS, seconds=SECONDS)
    def silence_and_change_limits(self, name, seconds):
        def act(bed, _):
            self.occupy(bed).silence(600, NURSE)
            bed.change_limits({"heart": {"tachycardia_bpm": 200}}, NURSE)

        self.change(name, seconds, act)

    @rule(seconds=SECONDS)
    def every_worker_dies(self, seconds):
        self.rig.do(lambda: [link.kill() for link in self.rig.workers.links])
        self.go_on(seconds)

    @rule(is_orderly=st.booleans(), down_s=st.sampled_from([0, 8, 100]), seconds=SECONDS)
    def the_monitor_restarts(self, is_orderly, down_s, seconds):
        with self.rig as rig:
            if is_orderly:
                rig.stop()
        self.heard += rig.alerts
        for each in self.patients.values():
            dark = range(self.second, self.second + down_s)
            each.dark_s += len(dark) * (each.first_at is not None)
            each.changed_at, each.changes = dark.stop, each.changes + 1
        self.second += down_s
        self.rig = Rig(self.folder, down_s=down_s, delivered=self.delivered, **TABLES)
        assert {name: bed.stay and bed.stay.id for name, bed in self.rig.monitor.beds.items()} == {
            name: each.stay for name, each in self.patients.items() if each.stay or name == "bed-1"
        }
        self.go_on(seconds)

    def an_unwatched_bed_is_never_quiet(self):
        page = ward(self.rig.monitor)
        for tile in page["streams"]:
            patient, own = self.patients[tile["stream"]], (a for a in page["alerts"] if not a["earlier_stay"])
            own = [a for a in own if a["stream"] == tile["stream"] and "Check whose" not in a["summary"]]
            kinds = {a["kind"] for a in own if a["ended_s"] is None}
            steady_s, in_standby = self.second - patient.changed_at, self.second < patient.standby_until
            if tile["state"] == "quiet":
                assert self.second - patient.sent_at <= 5
                assert not in_standby
            if steady_s > 20 and self.second > patient.standby_until + 20 and patient.stay:
                assert ("stream_lost" in kinds) == (not patient.is_sending)
                assert ("name_clash" in kinds) == (patient.is_sending and patient.has_rival)
                if patient.is_sending and not patient.has_rival:
                    assert ("ventricular_arrhythmia" in kinds) == patient.fibrillates

    @invariant()
    def nothing_crosses_from_one_stay_to_the_next(self):
        monitor = self.rig.monitor
        for stay in monitor.stays.all.values():
            for alert in self.rig.of_stay(stay):
                assert self.stays_of_alerts.setdefault(alert.id, stay.id) == stay.id
                assert alert.ended_s is not None or stay.ended_at is None
        for card in ward(monitor)["alerts"]:
            if present := self.patients[card["stream"]].stay:
                is_earlier = self.stays_of_alerts[card["id"]] != present
                assert bool(card["earlier_stay"]) == ("earlier patient" in card["summary"]) == is_earlier

    @invariant()
    def watched_and_unwatched_time_add_up(self):
        for name, patient in self.patients.items():
            if patient.first_at is None:
                continue
            summary, length_s = self.rig.handover(stream=name), self.second - patient.first_at
            patient.origin = patient.origin or summary.clock_origin
            assert summary.clock_origin == patient.origin
            awaited_s = self.started_at + patient.first_at - self.rig.monitor.beds[name].stay.began_at
            slack_s = 4 + 6 * patient.is_mixed
            assert summary.to_s - summary.from_s == pytest.approx(awaited_s + length_s, abs=slack_s)
            unwatched_s = summary.unwatched["ecg"].seconds - max(awaited_s, 0)
            assert unwatched_s >= patient.dark_s - 4 - patient.changes
            # Without beats to learn from, the asystole alarm may stay unarmed.
            assert unwatched_s <= patient.dark_s + patient.fibrillating_s + SETTLING_S * (1 + patient.changes)


@pytest.mark.parametrize("examples", [4, pytest.param(16, marks=pytest.mark.slow)])
def test_whatever_happens_to_the_beds(examples):
    # Shrinking a failure would take many minutes.
    limits = settings(max_examples=examples, stateful_step_count=14, phases=[Phase.generate])
    run_state_machine_as_test(Ward, settings=limits)
