"""Mishaps drawn at random around simulated events, with a real monitor and real receivers.

The patient's time goes in rounds of 100 s. Each has one event of 50 s, and as a rule one `kill -9`.
"""

import contextlib
import json
import os
import random
import time
from collections import Counter
from datetime import datetime

import numpy as np
import pytest
import zmq

from streammon.monitor.storage.checkpoint_format import decode
from tests.support.ecg import beat_times, ecg, fibrillation
from tests.support.frames import json_frame
from tests.support.processes import config_file, wait_until
from tests.support.receivers import SECRET, Hook
from tests.support.signals import background, with_rhythm

KILLS = int(os.environ.get("STREAMMON_KILLS", 4))
SEED = int(os.environ.get("STREAMMON_SEED", 0))
RATE, FRAME, ROUND_S, EVENT_S = 64, 4, 100, (30, 80)
EPOCH = 1e9
KINDS = ("seizure", "ventricular_arrhythmia", "asystole", "tachycardia")
# An event counts as received if this much of it came without a break.
ENOUGH_S = 20


def signal_of_a_round(kind, seed):
    eeg, (start_s, end_s) = background(ROUND_S, seed=seed), EVENT_S
    rate = {"tachycardia": 170, "asystole": 0, "ventricular_arrhythmia": 0}.get(kind, 72)
    heart = ecg(
        beat_times((start_s, 72), (end_s - start_s, rate), (ROUND_S - end_s, 72)), ROUND_S, RATE, seed=seed
    )
    if kind == "ventricular_arrhythmia":
        heart[start_s * RATE : end_s * RATE] += fibrillation(end_s - start_s, RATE)
    return np.column_stack([with_rhythm(eeg, *EVENT_S) if kind == "seizure" else eeg, heart]).round(4)


class Ward:
    """One bed, whose frames carry the patient's time, so that an alert's `time` tells its event."""

    def __init__(self, start_monitor, chance, state, stack):
        self._start_monitor, self._chance, self._state = start_monitor, chance, state
        self._context = stack.enter_context(zmq.Context())
        stack.callback(self._context.destroy, 0)
        self.run = self.index = 0
        self.mishaps = Counter()
        self._start(0)

    def send(self, rows, time_s, loss=0.0, disorder=False):
        starts = list(range(0, len(rows), FRAME))
        starts[1:-1] = [start for start in starts[1:-1] if self._chance.random() >= loss]
        for k in self._chance.sample(range(1, len(starts) - 2), len(starts) // 20) if disorder else ():
            starts[k], starts[k + 1] = starts[k + 1], starts[k]
        for start in starts:
            fields = {
                "index": self.index + start,
                "time": EPOCH + time_s + start / RATE,
                "run": str(self.run),
            }
            self._socket.send(
                json_frame(
                    rate=RATE, channels=["C3", "ECG"], data=rows[start : start + FRAME].tolist(), **fields
                )
            )
        self.index += len(rows)
        self._sent += len(rows)

    def settle(self):
        """Each row that was sent is received or missing."""

        def counted():
            stream = self.monitor.json("/api/v1/streams/bed-1")
            return (
                stream.get("lag_s") == 0
                and stream["samples_received"] + stream["samples_missing"] == self._sent
            )

        wait_until(counted)

    def lose(self, rows):
        self.index += rows
        self._sent += rows

    def restart_sender(self):
        self.run, self.index = self.run + 1, 0

    def wait_for_a_checkpoint_of_this_run(self):
        saved = self._state / "checkpoints" / "bed-1.checkpoint"
        wait_until(lambda: saved.exists() and decode(saved.read_bytes()).run == str(self.run))

    def kill(self):
        self.monitor.kill()
        assert "Traceback" not in self.monitor.stderr.read_text()
        self._socket.close(0)
        folder = self._state / "checkpoints"
        reached = decode((folder / "bed-1.checkpoint").read_bytes()).position
        with contextlib.suppress(json.JSONDecodeError):
            reached = max(reached, json.loads((folder / "progress.json").read_text())["positions"]["bed-1"])
        self._start(self.index - reached)

    def _start(self, unaccounted):
        self.monitor, self._sent = self._start_monitor(), unaccounted
        self._socket = self._context.socket(zmq.PUSH)
        self._socket.connect(self.monitor.samples)


def round_of(alert):
    return int((datetime.fromisoformat(alert["time"]).timestamp() - EPOCH - EVENT_S[0] + 15) // ROUND_S)


def play_round(ward, chance, number, kind, hooks):
    """Return whether enough of the event came, and the alerts that a person acknowledged."""
    rows, loss, disorder = (
        signal_of_a_round(kind, number),
        chance.choice([0, 0, 0.02, 0.05]),
        chance.random() < 0.5,
    )
    breaks = {chance.randrange(8, 92): "kill"} | {
        chance.randrange(8, 92): each
        for each in ("gap", "restart", "acknowledge", "acknowledge")
        if chance.random() < 0.5
    }
    hooks[0].status = chance.choice([200, 200, 503, 400])
    ward.mishaps.update(
        [
            *breaks.values(),
            *["loss"] * bool(loss),
            *["disorder"] * disorder,
            *["sink"] * (hooks[0].status != 200),
        ]
    )
    now_s, unbroken_since_s, longest_s, acknowledged = 0, 0, 0, set()
    for at_s, mishap in sorted([*breaks.items(), (ROUND_S, "")]):
        at_s = max(at_s, now_s + 3)
        if at_s > ROUND_S - 3 and mishap:
            ward.mishaps[mishap] -= 1
            continue
        # At a kill, its last 2 s are still on their way.
        calm_s = at_s - 2 * (mishap == "kill")
        ward.send(rows[now_s * RATE : calm_s * RATE], number * ROUND_S + now_s, loss, disorder)
        ward.settle()
        longest_s = max(longest_s, min(calm_s, EVENT_S[1]) - max(unbroken_since_s, EVENT_S[0]))
        now_s = at_s
        if mishap == "acknowledge":
            for alert in ward.monitor.json("/api/v1/alerts?active=true"):
                assert ward.monitor.post(f"/api/v1/alerts/{alert['id']}/ack")[0] == 200
                acknowledged.add(alert["id"])
        elif mishap == "restart":
            ward.restart_sender()
        elif mishap:
            if mishap == "kill":
                ward.wait_for_a_checkpoint_of_this_run()
                ward.send(rows[calm_s * RATE : at_s * RATE], number * ROUND_S + calm_s)
                time.sleep(chance.uniform(0, 0.03))
                ward.kill()
            gap_s = min(chance.choice([0, 2, 10, 40]), ROUND_S - 3 - now_s)
            ward.lose(gap_s * RATE)
            now_s = unbroken_since_s = now_s + gap_s
    return longest_s >= ENOUGH_S, acknowledged


@pytest.mark.slow
def test_every_event_sounds_every_change_is_delivered_and_every_sample_is_counted(
    start_monitor, tmp_path, monkeypatch
):
    monkeypatch.setenv("STREAMMON_WEBHOOK_SECRET", SECRET)
    chance, received, acknowledged, state = random.Random(SEED), [], set(), tmp_path / "state"
    with contextlib.ExitStack() as stack:
        hooks = [stack.enter_context(Hook()) for _ in range(2)]
        settings = f"""
            webhook.urls = {[hook.url for hook in hooks]}
            surrogates.period_s = 0
            alarms.remind_s = 0
            streams.lost_after_s = 600
        """
        flags = (*config_file(tmp_path, settings), "--state-dir", state)
        ward = Ward(lambda: start_monitor(*flags), chance, state, stack)
        ward.send(signal_of_a_round("", 0), 0)
        number = 0
        while ward.mishaps["kill"] < KILLS:
            number, kind = number + 1, chance.choice(KINDS)
            came, seen = play_round(ward, chance, number, kind, hooks)
            received += [(number, kind)] * came
            acknowledged |= seen
        monitor, hooks[0].status = ward.monitor, 200
        wait_until(
            lambda: all(monitor.metric("outbox_waiting", sink=s) == 0 for s in ("webhook", "webhook-2"))
        )
        alerts, refused = monitor.json("/api/v1/alerts?limit=100000"), monitor.json("/api/v1/refused")
        changes = {(e["alert_id"], e["action"]) for e in monitor.json("/api/v1/events?limit=100000")}

    # An alert is raised unacknowledged, so an event with an alert of its own has sounded.
    sounded = {
        (round_of(b["data"]), b["data"]["kind"])
        for b in hooks[1].bodies()
        if b["type"] == "alert.raised" and not b["data"]["acknowledged"]
    }
    assert received
    assert [event for event in received if event not in sounded] == []
    assert {alert["id"] for alert in alerts if alert["acknowledged"]} <= acknowledged
    for name, hook in zip(("webhook", "webhook-2"), hooks, strict=True):
        got = {(body["data"]["id"], body["type"].removeprefix("alert.")) for body in hook.bodies()}
        assert (
            changes - got - {(r["alert"]["id"], r["action"]) for r in refused if r["sink"] == name} == set()
        )
    alarms = Counter((round_of(a), a["kind"]) for a in alerts if a["kind"] in KINDS)
    print(
        f"{number} events, {len(received)} received, all sounded; {alarms.total()} alarms for "
        f"{len(alarms)} events;"
    )
    print(f"{len(changes)} changes, {len(refused)} listed as refused; mishaps: {dict(ward.mishaps)}")
