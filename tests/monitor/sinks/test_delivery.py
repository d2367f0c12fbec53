"""No alarm is lost: real monitors, a real broker and a real Alertmanager, with failures on each side."""

import contextlib
import itertools
import json
import os
import random
import signal
import threading
import time
from http.client import HTTPException

import numpy as np
import pytest
import standardwebhooks

from streammon import Sender
from tests.support.ecg import beat_times, ecg
from tests.support.frames import json_frames
from tests.support.processes import (
    MqttSubscriber,
    ZmqSubscriber,
    config_file,
    free_port,
    push,
    request,
    wait_until,
)
from tests.support.receivers import SECRET, Alertmanager, Hook
from tests.support.signals import background, with_rhythm

KILLS = int(os.environ.get("STREAMMON_KILLS", 4))
RATE = 125
# An asystole and a tachycardia every minute.
TROUBLED = ecg(beat_times((15, 70), (8, 0), (12, 70), (25, 170)), 60, RATE)
SEIZURE = json_frames(with_rhythm(background(130), 70, 95))


@pytest.fixture(autouse=True)
def secret(monkeypatch):
    monkeypatch.setenv("STREAMMON_WEBHOOK_SECRET", SECRET)


@contextlib.contextmanager
def patients(address, streams):
    """At a hundred times real time."""
    stop = threading.Event()

    def send():
        with contextlib.ExitStack() as stack:
            senders = [
                stack.enter_context(Sender(address, stream=name, rate=RATE, channels=["ECG"]))
                for name in streams
            ]
            for block in itertools.cycle(np.split(TROUBLED, 30)):
                if stop.wait(0.02):
                    return
                for sender in senders:
                    sender.send(block)

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def nothing_is_pending(monitor, *sinks):
    return all(monitor.metric("outbox_waiting", sink=sink) == 0 for sink in sinks)


@pytest.mark.slow
def test_kill_9_at_random_moments_loses_no_alert_and_no_acknowledgement(start_monitor, broker, tmp_path):
    chance, streams, acknowledged = random.Random(0), ["bed-1", "bed-2"], set()
    samples, published = (f"tcp://127.0.0.1:{free_port()}" for _ in range(2))
    with contextlib.ExitStack() as stack:
        hook, pager = stack.enter_context(Hook()), stack.enter_context(Hook())
        manager = stack.enter_context(Alertmanager.calling(tmp_path, pager))
        settings = f"""
            webhook.urls = ["{hook.url}"]
            alertmanager.urls = ["{manager.url}"]
            surrogates.period_s = 0
            streams.lost_after_s = 600
        """
        flags = [*config_file(tmp_path, settings), "--state-dir", tmp_path / "state", "--mqtt", broker.url]
        flags += ["--zmq", samples, "--zmq-publish", published]
        over_mqtt = stack.enter_context(MqttSubscriber(broker))
        monitor = start_monitor(*flags)
        over_zmq = stack.enter_context(ZmqSubscriber(published))
        with patients(samples, streams):
            for _ in range(KILLS):
                threading.Timer(chance.uniform(0, 1.2), monitor.process.kill).start()
                with contextlib.suppress(OSError, HTTPException, json.JSONDecodeError):
                    while True:
                        for alert in monitor.json("/api/v1/alerts?limit=1"):
                            if monitor.post(f"/api/v1/alerts/{alert['id']}/ack")[0] == 200:
                                acknowledged.add(alert["id"])
                        time.sleep(0.1)
                assert monitor.process.wait(30) == -signal.SIGKILL
                assert "Traceback" not in monitor.stderr.read_text()
                monitor = start_monitor(*flags)
            # PUB keeps nothing, and a monitor may die before the subscriber has connected again.
            wait_until(lambda: any(over_zmq.on("alerts", name) for name in streams))
        wait_until(
            lambda: all(
                stream["silent_s"] > 0.3 > stream["lag_s"] for stream in monitor.json("/api/v1/streams")
            )
        )
        wait_until(lambda: nothing_is_pending(monitor, "mqtt", "webhook", "alertmanager"))
        logged = {alert["id"]: alert for alert in monitor.json("/api/v1/alerts?limit=100000")}

        def latest(alerts):
            return {alert["id"]: alert for alert in alerts}

        assert latest(body["data"] for body in hook.bodies()) == logged
        wait_until(lambda: latest(a for name in streams for a in over_mqtt.on("alerts", name)) == logged)
        wait_until(lambda: {alert["labels"]["alert_id"] for alert in pager.notified()} == logged.keys())
        assert (
            set() < latest(a for name in streams for a in over_zmq.on("alerts", name)).keys() <= logged.keys()
        )
    assert len(logged) > 2 * KILLS
    assert acknowledged
    assert all(logged[alert_id]["acknowledged"] for alert_id in acknowledged)
    for name, kind in itertools.product(streams, ("asystole", "tachycardia")):
        minutes = [a["onset_s"] // 60 for a in logged.values() if (a["stream"], a["kind"]) == (name, kind)]
        assert len(set(minutes)) == len(minutes), "a second alarm for one event"
    print(f"{KILLS} kills, {len(logged)} alerts, {len(acknowledged)} acknowledged")


def test_a_webhook_that_is_down_gets_everything_later_in_order_signed_and_delays_no_other(
    start_monitor, tmp_path
):
    with Hook(None) as hung, Hook(503) as failing, Hook() as healthy:
        settings = f"webhook.urls = {[hook.url for hook in (hung, failing, healthy)]}\nalarms.remind_s = 0"
        monitor = start_monitor(*config_file(tmp_path, settings))
        push(monitor.samples, SEIZURE)
        monitor.wait_for_samples("bed-1", 130 * 64)
        wait_until(lambda: nothing_is_pending(monitor, "webhook-3") and failing.refused > 1)
        assert [monitor.metric("outbox_waiting", sink=sink) for sink in ("webhook", "webhook-2")] == [4, 4]
        assert monitor.metric("sink_up", sink="webhook-2") == 0
        failing.status = 200
        wait_until(lambda: nothing_is_pending(monitor, "webhook-2"))
    assert failing.bodies()[:4] == healthy.bodies()[:4]
    assert [body["type"] for body in failing.bodies()[:4]] == ["alert.raised"] * 2 + ["alert.ended"] * 2
    for headers, body in failing.accepted:
        assert standardwebhooks.Webhook(SECRET).verify(body, headers)["data"]["stream"] == "bed-1"
        with pytest.raises(standardwebhooks.WebhookVerificationError):
            standardwebhooks.Webhook(SECRET).verify(body.replace(b"bed-1", b"bed-2"), headers)
    log = monitor.stderr.read_text()
    assert ("webhook-2 takes no alerts (it answers 503)" in log, "a-secret-path" in log) == (True, False)


def test_alertmanager_hears_late_of_an_alert_that_is_over_and_holds_a_latched_one(start_monitor, tmp_path):
    with Hook() as pager:
        manager = Alertmanager.calling(tmp_path, pager)
        monitor = start_monitor(*config_file(tmp_path, f'alertmanager.urls = ["{manager.url}"]'))
        push(monitor.samples, SEIZURE)
        monitor.wait_for_samples("bed-1", 130 * 64)
        with manager:
            wait_until(
                lambda: {a["labels"]["alertname"] for a in pager.notified()} >= {"seizure", "transition"}
            )
            wait_until(lambda: nothing_is_pending(monitor, "alertmanager"))

            def ends():
                held = json.loads(request(f"{manager.url}/api/v2/alerts")[1])
                return {alert["labels"]["alertname"]: alert["endsAt"] for alert in held}

            latched = ends()
            (seizure,) = (a for a in monitor.json("/api/v1/alerts") if a["kind"] == "seizure")
            monitor.post(f"/api/v1/alerts/{seizure['id']}/ack")
            wait_until(lambda: ends()["seizure"] <= latched["transition"] < latched["seizure"])


def test_with_the_broker_down_for_a_while_alerts_arrive_afterwards_and_samples_add_up(start_monitor, broker):
    monitor, x = start_monitor("--mqtt", broker.url), background(30)
    with Sender(broker.url, stream="bed", rate=64, channels=["C3"]) as sender:
        sender.send(x)
        monitor.wait_for_samples("bed", len(x))
        broker.stop()
        sender.send(x)
        push(monitor.samples, SEIZURE)
        monitor.wait_for_samples("bed-1", 130 * 64)
        assert monitor.metric("outbox_waiting", sink="mqtt") == 4
        monitor.process.send_signal(signal.SIGSTOP)  # so that the sender and the subscriber are back first
        broker.start()
        sender.flush()
        with MqttSubscriber(broker) as subscriber:
            monitor.process.send_signal(signal.SIGCONT)
            states = wait_until(lambda: len(all_four := subscriber.on("alerts", "bed-1")) >= 4 and all_four)
        sender.send(x)
    assert [state["ended_s"] is None for state in states[:4]] == [True, True, False, False]
    monitor.wait_for_samples("bed", 2 * len(x))
    assert monitor.metric("samples_missing_total", stream="bed") == len(x)


@pytest.mark.slow
def test_with_a_session_the_broker_keeps_samples_for_a_monitor_that_crashed(start_monitor, broker, tmp_path):
    flags = (*config_file(tmp_path, 'mqtt.session = "ward"\nsurrogates.period_s = 0'), "--mqtt", broker.url)
    start_monitor(*flags).kill()
    with Sender(broker.url, stream="bed", rate=64, channels=["a"], kind="other") as sender:
        sender.send(np.zeros(500 * 64))
        sender.flush()
        monitor = start_monitor(*flags)
        sender.send(np.zeros(3000 * 64))
    wait_until(lambda: monitor.metric("samples_received_total", stream="bed") == 3500 * 64)
