"""A monitor process and a real Mosquitto."""

import signal

import pytest

from streammon import Sender
from tests.support.frames import json_frames
from tests.support.processes import MqttSubscriber, push, wait_until
from tests.support.signals import background, with_rhythm


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_status_is_retained_and_turns_offline_however_the_monitor_ends(start_monitor, broker, number):
    monitor = start_monitor("--mqtt", broker.url)
    with MqttSubscriber(broker) as subscriber:
        wait_until(subscriber.statuses)
        monitor.process.send_signal(number)
        wait_until(lambda: subscriber.statuses() == ["online", "offline"])
    assert monitor.process.wait(30) == (0 if number == signal.SIGTERM else -number)


def test_monitor_and_sender_both_reconnect(start_monitor, broker):
    broker.stop()
    monitor = start_monitor("--mqtt", broker.url, "--zmq", "")
    assert monitor.get("/readyz") == (503, "waiting for the MQTT broker\n")
    with Sender(broker.url, stream="bed", rate=64, channels=["C3"]) as sender:
        for count in (1, 2):
            broker.start()
            wait_until(lambda: monitor.get("/readyz")[0] == 200)
            sender.send(background(5))
            sender.flush()
            monitor.wait_for_samples("bed", count * 5 * 64)
            broker.stop()
            wait_until(lambda: monitor.metric("mqtt_connected") == 0)
    monitor.process.terminate()
    assert monitor.process.wait(30) == 0
    assert "Traceback" not in monitor.stderr.read_text()


def test_an_alert_raised_while_the_broker_is_down_arrives_afterwards(start_monitor, broker):
    monitor = start_monitor("--mqtt", broker.url)
    broker.stop()
    push(monitor.samples, json_frames(with_rhythm(background(100), 70, 100)))
    monitor.wait_for_samples("bed-1", 6_400)
    monitor.process.send_signal(signal.SIGSTOP)  # so that the subscriber is back first
    broker.start()
    with MqttSubscriber(broker) as subscriber:
        monitor.process.send_signal(signal.SIGCONT)
        assert wait_until(lambda: subscriber.on("alerts", "bed-1")) == monitor.json("/api/v1/alerts")
