"""Markers from every source to every output, and the researcher's own windows, live. All is simulated."""

import asyncio
import json
import urllib.request
import uuid
from types import SimpleNamespace

import edfio
import mne
import numpy as np
import pylsl
import pytest

import streammon
from streammon.transport.frame import RejectedFrame, decode_frame
from streammon.transport.sources.boards import describe, load_brainflow
from streammon.transport.sources.brainflow import BoardReceiver
from streammon.transport.sources.open_ephys import Reassembler
from streammon.transport.triggers import with_triggers_as_markers
from tests.support import processes
from tests.support.frames import json_frame, json_frames, open_ephys_messages
from tests.support.processes import ZmqSubscriber, config_file, push, wait_until
from tests.support.signals import background

BED, RATE = "/api/v1/streams/bed", 250
X = 20 * background(40, RATE, 2)


def markers(monitor, query=""):
    return [
        (round(each["onset_s"] * RATE, 3), round(each["duration_s"] * RATE, 3), each["label"])
        for each in monitor.json(f"{BED}/markers{query}")
    ]


def downloaded(monitor, route):
    with urllib.request.urlopen(
        urllib.request.Request(monitor.url + route, headers=monitor.headers)
    ) as answer:
        return answer.read()


def test_codes_and_labels_outlast_a_restart_and_mne_reads_them_at_their_samples(start_monitor, tmp_path):
    codes = np.zeros(len(X))
    codes[100:103], codes[1245:1260], codes[1260:1262], codes[9000] = 5, 40_000, 7, 255
    flags = "--state-dir", tmp_path / "state"
    with start_monitor(*flags) as monitor:
        with streammon.Sender(
            monitor.samples, stream="bed", rate=RATE, channels=["C3", "Trigger", "C4"]
        ) as sender:
            sender.mark("Eyes closed", 1281, 500)
            sender.send(np.insert(X, 1, codes, axis=1))
            sender.mark("BAD_missing", 3000, 250)  # after its rows, and like a note of the file's own
        expected = [
            (100, 3, "5"),
            (1245, 15, "40000"),
            (1260, 2, "7"),
            (1281, 500, "Eyes closed"),
            (3000, 250, "BAD_missing"),
            (9000, 1, "255"),
        ]
        wait_until(lambda: monitor.get(f"{BED}/markers")[0] == 200 and len(markers(monitor)) == 6)
        monitor.wait_for_samples("bed", len(X))
        assert markers(monitor) == expected
        assert [each["name"] for each in monitor.json(BED)["channels"]] == ["C3", "C4"]
        monitor.process.terminate()
        monitor.process.wait()
    monitor = start_monitor(*flags)
    assert markers(monitor) == expected
    assert markers(monitor, "?q=EYES") == markers(monitor, "?from_s=5.1&to_s=6") == expected[3:4]
    (path := tmp_path / "export.edf").write_bytes(downloaded(monitor, f"{BED}/edf?from_s=0.2"))
    raw = mne.io.read_raw_edf(path, verbose=0)
    events = mne.find_events(raw, consecutive=True, shortest_event=1, verbose=0)
    assert events[:, [0, 2]].tolist() == [
        [row - 50, int(label)] for row, _, label in expected if label.isdigit()
    ]
    assert [
        round(each["onset"] * RATE) + 50 for each in raw.annotations if each["description"] == "Eyes closed"
    ] == [1281]
    again = streammon.analyze(path, quick=True)
    assert (again.markers.label.tolist().count("40000"), set(again.measures.fault)) == (1, {""})


def test_a_replayed_button_sounds_as_in_analyze_and_other_markers_do_not(start_monitor, tmp_path):
    notes = [
        edfio.EdfAnnotation(at_s, None, text)
        for at_s, text in ((6, "tone"), (12.4, "Button"), (15, "button"))
    ]
    edfio.Edf([edfio.EdfSignal(X[:, 0], RATE, label="Cz")], annotations=notes).write(
        path := tmp_path / "bed.edf"
    )
    flags = config_file(tmp_path, 'markers.alarm = ["button"]')
    monitor = start_monitor(*flags)
    assert processes.streammon("replay", path, "--to", monitor.samples, "--speed", 0).returncode == 0
    monitor.wait_for_samples("bed", len(X))
    assert markers(monitor) == [(1500, 0, "tone"), (3100, 0, "Button"), (3750, 0, "button")]
    (live,), (offline,) = (
        monitor.json("/api/v1/alerts?priority=high"),
        streammon.analyze(path, config=flags[1]).alerts,
    )
    assert (live["kind"], live["onset_s"], live["raised_s"], live["ended_s"]) == (
        "event_button",
        12.4,
        12.4,
        25,
    )
    assert (live["id"], live["ended_s"]) == (offline.id, offline.ended_s)


def test_a_button_sounds_though_no_more_signal_comes(start_monitor, tmp_path):
    monitor = start_monitor(*config_file(tmp_path, 'markers.alarm = ["button"]'))
    with streammon.Sender(monitor.samples, stream="bed", rate=RATE, channels=["C3", "C4"]) as sender:
        sender.send(X)
        monitor.wait_for_samples("bed", len(X))
        sender.mark("button")
    (alert,) = wait_until(lambda: monitor.json("/api/v1/alerts?priority=high"))
    assert (alert["kind"], alert["raised_s"]) == ("event_button", 40)


def test_a_repeated_frame_repeats_no_marker(start_monitor):
    frames = json_frames(X, RATE, RATE, stream="bed", markers=[{"index": 17, "label": "go"}])
    monitor = start_monitor()
    push(monitor.samples, [*frames[:3], *frames])
    monitor.wait_for_samples("bed", len(X))
    assert markers(monitor) == [(17, 0, "go")]


@pytest.mark.parametrize(
    ("marker", "words"),
    [
        ({"index": 1.5, "label": "a"}, "index"),
        ({"index": 1}, "label"),
        ({"index": 10**6, "label": "a"}, "over 60 s after"),
    ],
)
def test_a_bad_marker_is_named(marker, words):
    with pytest.raises(RejectedFrame, match=words):
        decode_frame(json_frame(markers=[marker]))


def test_an_lsl_marker_lands_on_the_sample_of_its_time(start_monitor):
    name = uuid.uuid4().hex
    eeg = pylsl.StreamOutlet(pylsl.StreamInfo("bed", name, 2, RATE, "float32", f"{name}-eeg"))
    events = pylsl.StreamOutlet(pylsl.StreamInfo("events", name, 1, 0, "string", f"{name}-events"))
    monitor = start_monitor("--lsl", name)
    wait_until(lambda: eeg.have_consumers() and events.have_consumers())
    times, sent = pylsl.local_clock() + np.arange(len(X)) / RATE, 0

    def send_on():
        nonlocal sent
        eeg.push_chunk(X[sent % len(X) :][:25].astype(np.float32), (times[:25] + sent / RATE).tolist())
        if (sent := sent + 25) == 500:
            events.push_sample(["go"], times[333])
        return sent > 500 and monitor.get(f"{BED}/markers")[0] == 200 and markers(monitor)

    assert wait_until(send_on) == [(333, 0, "go")]


def test_a_boards_marker():
    shim, frames = load_brainflow(), []

    class Marking(shim.BoardShim):
        def start_stream(self, *given):
            super().start_stream(*given)
            self.insert_marker(3)

    async def follow():
        stand_in = SimpleNamespace(BoardShim=Marking, BrainFlowError=shim.BrainFlowError)
        intake = SimpleNamespace(
            accept_frame=frames.append, note_problem=lambda *_, **__: None, index_by_the_clock=lambda *_: None
        )
        task = asyncio.create_task(BoardReceiver(stand_in, describe(shim, "synthetic")).run(intake))
        while len(frames) < 5 and not task.done():  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        task.cancel()

    asyncio.run(asyncio.wait_for(follow(), 60))
    assert [each.label for frame in map(with_triggers_as_markers, frames) for each in frame.markers] == ["3"]


def test_a_rising_ttl_line_of_open_ephys():
    messages, reassembler = list(open_ephys_messages(X[:100], RATE, ["a", "b"], 10)), Reassembler()
    for row, state in ((47, 0), (42, 1)):
        header = {"type": "event", "content": {"stream": "Rhythm Data", "type": 3, "sample_num": row}}
        messages.insert(8, [b"EVENT\0", json.dumps(header).encode(), bytes([2, state, *[0] * 8])])
    found = [each for parts in messages for frame in reassembler.add(parts) for each in frame.markers]
    assert [(each.index, each.label) for each in found] == [(42, "3")]


def test_live_results_come_at_the_chosen_step_with_the_chosen_fields(start_monitor, tmp_path):
    flags = config_file(
        tmp_path,
        '[measures]\nstep_s = 0.1\nwindow_s = 2\nextra = ["sample_entropy"]\npublished = ["sample_entropy"]',
    )
    monitor = start_monitor(*flags)
    with ZmqSubscriber(monitor.published) as subscriber:
        push(monitor.samples, json_frames(X, RATE, 25, stream="bed", kind="eeg"))
        wait_until(lambda: any(each["time_s"] == 40 for each in subscriber.on("measures", "bed")))
        live = {each["time_s"]: each["channels"]["c0"] for each in subscriber.on("measures", "bed")}
    offline = streammon.analyze(X, RATE, kind="eeg", config=flags[1], quick=True).measures.query(
        "channel == 'ch1'"
    )
    assert list(live) == offline.time_s.tolist() == pytest.approx(np.arange(2, 40.05, 0.1))
    assert list(live.values()) == [{"sample_entropy": each, "fault": None} for each in offline.sample_entropy]
    assert monitor.metric("sample_entropy", stream="bed", channel="c0") > 0
