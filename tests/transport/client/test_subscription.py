import itertools

import pytest

import streammon
from tests.support.frames import json_frames
from tests.support.processes import free_port, push
from tests.support.signals import background, with_rhythm

SIGNAL = with_rhythm(background(130), 70, 95)


@pytest.mark.parametrize("over", ["zeromq", "mqtt"])
@pytest.mark.slow
def test_it_gives_each_state_of_the_streams_alerts(start_monitor, broker, over):
    monitor = start_monitor("--mqtt", broker.url)
    with streammon.subscribe(monitor.published if over == "zeromq" else broker.url, stream="bed-1") as alerts:
        push(monitor.samples, json_frames(SIGNAL, stream="bed-10") + json_frames(SIGNAL))
        states = list(itertools.islice(alerts, 4))
    assert [(a.stream, a.ended_s is None) for a in states] == [("bed-1", True)] * 2 + [("bed-1", False)] * 2
    assert {a.id for a in states} == {a["id"] for a in monitor.json("/api/v1/alerts?stream=bed-1")}
    assert list(alerts) == []


def test_a_wrong_address_is_named(start_monitor):
    monitor = start_monitor()
    for address in (f"tcp://127.0.0.1:{free_port()}", monitor.samples):
        with pytest.raises(ConnectionError, match="no monitor publishes at"):
            streammon.subscribe(address, timeout=0.3)
    with pytest.raises(ValueError, match="pass where the monitor publishes"):
        streammon.subscribe(monitor.url)
