"""A monitor process and a real Mosquitto."""

import signal
import subprocess
import sys

import pytest

from streammon import Sender
from tests.support.processes import MqttSubscriber, wait_until
from tests.support.signals import background


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_status_is_retained_and_turns_offline_however_the_monitor_ends(start_monitor, broker, number):
    monitor = start_monitor("--mqtt", broker.url, forked=False)
    with MqttSubscriber(broker) as subscriber:
        wait_until(subscriber.statuses)
        monitor.process.send_signal(number)
        wait_until(lambda: subscriber.statuses() == ["online", "offline"])
    assert monitor.process.wait(30) == (0 if number == signal.SIGTERM else -number)


def test_monitor_and_sender_both_reconnect(start_monitor, broker):
    broker.stop()
    monitor = start_monitor("--mqtt", broker.url, "--zmq", "", forked=False)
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


@pytest.mark.parametrize("script", ["{sender}.send(range(6_400))", "s = {sender}; s.send(range(6_400))"])
def test_a_script_that_never_closes_its_sender_loses_nothing(start_monitor, broker, script):
    monitor = start_monitor("--mqtt", broker.url)
    for stream, address in (("zmq", monitor.samples), ("mqtt", broker.url)):
        sender = f"streammon.Sender({address!r}, stream={stream!r}, rate=64, channels=['C3'])"
        command = [sys.executable, "-W", "error", "-c", "import streammon; " + script.format(sender=sender)]
        assert subprocess.run(command, capture_output=True, timeout=60).stderr == b""
        monitor.wait_for_samples(stream, 6_400)


def test_a_burst_beyond_the_brokers_queue_arrives_whole_and_the_busy_monitor_still_stops(
    start_monitor, broker
):
    monitor = start_monitor("--mqtt", broker.url, forked=False)
    with Sender(broker.url, stream="bed", rate=64, channels=["C3"]) as sender:
        sender.send(background(4_000))
    wait_until(lambda: monitor.metric("samples_received_total", stream="bed") == 4_000 * 64)
    monitor.process.terminate()
    assert monitor.process.wait(30) == 0
