"""Ten thousand bad frames through each transport, among those of a healthy stream."""

import random
import re

import msgspec
import paho.mqtt.publish
import pytest

from tests.support.frames import frame_fields, json_frames
from tests.support.monitor import Outcome
from tests.support.processes import ZmqSubscriber, push, wait_until
from tests.support.signals import background, with_rhythm

HEALTHY = json_frames(with_rhythm(background(100), 70, 100), time=None)
WRONG = {
    "v": [0, 2, "1", None, [1]],
    "stream": ["", "../up", "a b", "x" * 65, 7, None],
    "index": [-1, 0.5, "0", 2**60, None],
    "rate": [0, -256, 1e9, "256", None],
    "channels": [[], ["a", "a"], ["one"], [1, 2], "ab", ["x" * 200, "y"], list(map(str, range(1025)))],
    "data": [[], [[]], [[1]], [[1, 2], [3]], [["1", "2"]], [1, 2], {"a": 1}, [[[1], [2]]], None],
    "kind": ["emg", ["eeg"], 1],
    "unit": ["V" * 2000, ["uV"], 1],
    "time": [-1, 1e15, "noon"],
}


def bad_frames(count, seed):
    """Half bear the healthy stream's name. The rest have names of their own, as if to fill a cache."""
    chance = random.Random(seed)
    for number in range(count):
        own = {"stream": f"s{seed}-{number}", "channels": [f"{seed}-{number}", "b"]} if number % 2 else {}
        fields, encode = frame_fields(**own), chance.choice([msgspec.json.encode, msgspec.msgpack.encode])
        key, whole = chance.choice(list(WRONG)), encode(fields)
        yield chance.choice(
            [
                *[encode({**fields, key: chance.choice(WRONG[key])})] * 4,
                whole[: chance.randrange(len(whole))],
                whole + b"x",
                chance.randbytes(chance.randrange(2_000)),
                chance.choice([b'{"x":' + b"[" * 20_000, b"\x81\xa1x" + b"\x91" * 20_000]),
                b"\x81\xa4data\xdd\xff\xff\xff\xff",  # promises four billion rows
            ]
        )


@pytest.mark.slow
def test_bad_frames_cause_no_crash_and_no_growth_and_change_no_result(start_monitor, broker):
    monitor, sent = start_monitor("--mqtt", broker.url), 0

    def total(pattern):
        return sum(map(float, re.findall(rf"^{pattern}\S* (\S+)$", monitor.get("/metrics")[1], re.MULTILINE)))

    def flood(seed, healthy=()):
        nonlocal sent
        frames = list(bad_frames(500, seed))
        push(monitor.samples, [*frames[:250], *healthy, *frames[250:]])
        messages = [("streammon/samples/x", frame, 1) for frame in bad_frames(500, -seed)]
        paho.mqtt.publish.multiple(messages, "127.0.0.1", broker.port)
        sent += 1_000
        wait_until(lambda: total("streammon_frames_rejected_total") == sent)

    with ZmqSubscriber(monitor.published) as subscriber:
        for part in range(4):
            flood(part + 1, HEALTHY[25 * part : 25 * part + 25])
        monitor.wait_for_samples("bed-1", 100 * 64)
        wait_until(lambda: subscriber.on("measures", "bed-1")[-1]["time_s"] == 100)
        measures = {("bed-1", m["time_s"]): m["channels"] for m in subscriber.on("measures", "bed-1")}
        alerts = [(alert["id"], alert["summary"]) for alert in subscriber.on("alerts", "bed-1")]
    alone = Outcome(HEALTHY)
    assert measures == alone.measures_and_tests()[0]
    assert alerts == [(alert.id, alert.summary) for _, alert in alone.alerts] != []

    before = total("process_resident_memory_bytes")
    for seed in range(5, 21):
        flood(seed)
    assert total("process_resident_memory_bytes") < 1.01 * before
    assert [stream["stream"] for stream in monitor.json("/api/v1/streams")] == ["bed-1"]
    assert "Traceback" not in monitor.stderr.read_text()
