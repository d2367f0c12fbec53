"""A monitor process, over ZeroMQ and HTTP."""

import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zmq

from streammon import Sender
from tests.support.frames import json_frame, json_frames
from tests.support.processes import ZmqSubscriber, free_port, posix_only, push, wait_until
from tests.support.signals import background, with_rhythm

EVENT = with_rhythm(background(100), 70, 100)
AWKWARD_NAME = 'C3 "µV"\\\n<b>'


def send(address, stream, x, channels=("C3",)):
    with Sender(address, stream=stream, rate=64, channels=channels) as sender:
        sender.send(x)


def test_an_alert_reaches_every_output_and_outlives_the_process(start_monitor, tmp_path):
    monitor = start_monitor("--state-dir", tmp_path / "state")
    assert [monitor.get(route)[0] for route in ("/healthz", "/readyz")] == [200, 200]
    with ZmqSubscriber(monitor.published) as subscriber:
        send(monitor.samples, "quiet", background(100))
        send(monitor.samples, "bed", EVENT, [AWKWARD_NAME])
        alert, transition = wait_until(lambda: len(both := subscriber.on("alerts", "bed")) == 2 and both)
        monitor.wait_for_samples("bed", len(EVENT))
        monitor.wait_for_samples("quiet", len(EVENT))
    assert alert.keys() == {
        *("id", "stream", "channels", "kind", "priority", "onset_s", "raised_s", "ended_s", "time"),
        *("acknowledged", "escalated", "verdict", "summary", "evidence"),
    }
    assert alert["channels"] == [AWKWARD_NAME]
    assert monitor.json("/api/v1/alerts") == [transition, alert]
    assert monitor.json("/api/v1/alerts?stream=bed&limit=1") == [transition]
    assert monitor.json("/api/v1/alerts?stream=quiet") == []
    assert {s["stream"]: s["state"] for s in monitor.json("/api/v1/streams")} == {
        "quiet": "quiet",
        "bed": "alert",
    }
    assert monitor.metric("alert_active", stream="bed", kind="transition") == 1
    assert monitor.metric("spectral_entropy", stream="bed", channel=AWKWARD_NAME) > 0
    assert "bed: seizure raised" in wait_until(monitor.stdout.read_text)

    monitor.kill()
    assert start_monitor("--state-dir", tmp_path / "state").json("/api/v1/alerts") == [transition, alert]


def test_senders_that_outrun_the_analysis_and_leave_lose_nothing(start_monitor):
    monitor = start_monitor()
    x = np.random.default_rng(0).normal(size=(30_000 * 40, 2))

    def flood(stream):
        with Sender(monitor.samples, stream=stream, rate=30_000, channels=["a", "b"]) as sender:
            for block in np.split(x, 1_200):
                sender.send(block)

    streams = [f"bed-{k}" for k in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(flood, streams))
    for stream in streams:
        monitor.wait_for_samples(stream, len(x))
        assert monitor.metric("samples_missing_total", stream=stream) == 0


def test_bad_frames_are_counted_and_logged_once(start_monitor):
    monitor = start_monitor()
    push(monitor.samples, [b"junk"] * 500 + [[b"a topic", json_frame()]])
    monitor.wait_for_samples("bed-1", 2)
    assert monitor.metric("frames_rejected_total", reason="encoding") == 500
    assert monitor.stderr.read_text().count("rejected a frame (encoding)") == 1


def test_a_gap_is_counted_even_if_no_more_frames_come(start_monitor):
    monitor = start_monitor()
    push(monitor.samples, [json_frame(index=0), json_frame(index=10)])
    monitor.wait_for_samples("bed-1", 4)
    assert monitor.metric("samples_missing_total", stream="bed-1") == 8


def test_a_subscription_finds_a_publisher_that_starts_late_and_restarts(start_monitor):
    address = f"tcp://127.0.0.1:{free_port()}"
    monitor = start_monitor("--zmq-subscribe", address)
    for count, frame in enumerate(json_frames(background(2)), start=1):
        with zmq.Context() as context, context.socket(zmq.XPUB) as publisher:
            publisher.bind(address)
            assert publisher.poll(30_000)  # the subscription has arrived
            publisher.send_multipart([b"eeg", frame])
            monitor.wait_for_samples("bed-1", 64 * count)


def test_a_sender_outlives_a_monitor(start_monitor):
    address = f"tcp://127.0.0.1:{free_port()}"
    with Sender(address, stream="bed", rate=64, channels=["C3"]) as sender:
        first = start_monitor("--zmq", address)
        sender.send(background(5))
        first.wait_for_samples("bed", 5 * 64)
        first.kill()
        second = start_monitor("--zmq", address)
        sender.send(background(7))
    second.wait_for_samples("bed", 7 * 64)


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_signal_stops_it_cleanly(start_monitor, number):
    monitor = start_monitor(forked=False)
    send(monitor.samples, "bed", background(600))
    wait_until(lambda: monitor.metric("samples_received_total", stream="bed"))
    monitor.process.send_signal(number)
    assert monitor.process.wait(30) == 0
    assert monitor.stderr.read_text().endswith(" stopped\n")
    assert "Traceback" not in monitor.stderr.read_text()


@pytest.mark.slow
def test_a_sender_that_restarts_while_its_frames_still_queue_loses_nothing(start_monitor):
    monitor = start_monitor()
    for _ in range(2):
        send(monitor.samples, "bed", background(900))
    monitor.wait_for_samples("bed", 2 * 900 * 64)
    assert monitor.metric("stream_restarts_total", stream="bed") == 1
