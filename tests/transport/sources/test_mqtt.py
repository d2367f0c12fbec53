"""A monitor process and a real Mosquitto."""

import signal
import subprocess
import sys
import time

import pytest

from streammon import Sender
from tests.support.frames import json_frame
from tests.support.processes import Broker, MqttSubscriber, config_file, require, wait_until
from tests.support.signals import background


@pytest.mark.parametrize("number", [15, 9])
@pytest.mark.slow
def test_the_status_is_retained_and_turns_offline_however_the_monitor_ends(start_monitor, broker, number):
    monitor = start_monitor("--mqtt", broker.url, forked=False)
    with MqttSubscriber(broker) as subscriber:
        wait_until(subscriber.statuses)
        monitor.process.send_signal(number)
        wait_until(lambda: subscriber.statuses() == ["online", "offline"])
    assert monitor.process.wait(30) == (0 if number == signal.SIGTERM else -number)


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_burst_beyond_the_brokers_queue_arrives_whole_and_the_busy_monitor_still_stops(
    start_monitor, broker
):
    monitor = start_monitor("--mqtt", broker.url, forked=False)
    with Sender(broker.url, stream="bed", rate=64, channels=["C3"]) as sender:
        sender.send(background(4_000))
    wait_until(lambda: monitor.metric("samples_received_total", stream="bed") == 4_000 * 64)
    monitor.process.terminate()
    assert monitor.process.wait(30) == 0


def publish(broker, topic, payload, *flags):
    command = [require("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(broker.port), "-q", "1", "-t", topic]
    subprocess.run([*command, *flags, "-l"], input=payload + b"\n", check=True)


def test_a_retained_frame_makes_no_stream(start_monitor, broker):
    publish(broker, "streammon/samples/bed-1", json_frame(), "-r")
    monitor = start_monitor("--mqtt", broker.url)
    wait_until(lambda: monitor.metric("frames_rejected_total", reason="retained") == 1)
    assert monitor.json("/api/v1/streams") == []


def test_numbers_that_the_broker_stored_fill_the_time_of_a_restart(start_monitor, broker, tmp_path):
    table = 'mqtt.session = "m"\nmqtt.numbers = [{topic = "t", stream = "bed", rate = 64, channels = ["Cz"]}]'
    flags = "--mqtt", broker.url, "--state-dir", tmp_path / "state", *config_file(tmp_path, table)
    seconds = [",".join(f"{x:.2f}" for x in each).encode() for each in background(130).reshape(-1, 64)]
    monitor = start_monitor(*flags)
    publish(broker, "t", b"\n".join(seconds[:10]))
    monitor.wait_for_samples("bed", 640)
    stopped_at = time.monotonic()
    monitor.process.terminate()
    monitor.process.wait(30)
    publish(broker, "t", b"\n".join(seconds[10:]))
    wait_until(lambda: time.monotonic() > stopped_at + 3.5)  # long enough to count as a silence
    monitor = start_monitor(*flags)
    monitor.wait_for_samples("bed", 120 * 64)
    stream = monitor.json("/api/v1/streams/bed")
    assert (stream["time_s"], stream["samples_missing"]) == (130, 0)


def test_a_sender_keeps_to_the_brokers_packet_limit(start_monitor, tmp_path):
    with Broker(tmp_path, "allow_anonymous true\nmax_packet_size 2000") as broker:
        monitor = start_monitor("--mqtt", broker.url)
        with Sender(broker.url, stream="bed", rate=1000, channels=["C3", "C4"], timeout=10) as sender:
            sender.send(background(3, 1000, 2))
        monitor.wait_for_samples("bed", 3000)
