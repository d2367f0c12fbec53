"""Judging, marking, exporting and erasing, over HTTP and from the command line."""

import json
import time

import edfio
import numpy as np
import pytest

from tests.support.ecg import beat_times, ecg, fibrillation
from tests.support.frames import json_frames
from tests.support.processes import config_file, push, streammon, wait_until
from tests.support.signals import background, with_rhythm

RATE, BED = 128, "/api/v1/streams/bed-1"
EEG = 10 * with_rhythm(with_rhythm(background(420, RATE), 100, 130, rate=RATE), 250, 280, rate=RATE)
ECG = ecg(beat_times((419, 72)), 420, RATE)
ECG[330 * RATE : 350 * RATE] = fibrillation(20, RATE)
SIGNAL = np.column_stack([EEG, ECG])
FRAMES = json_frames(SIGNAL, RATE, RATE, kind=["eeg", "ecg"], unit=["uV", "mV"])
SECRET = "Mr Quixotic"


@pytest.fixture
def monitor(start_monitor, tmp_path):
    settings = "surrogates.period_s = 0\nrecording.continuous = true\nstreams.lost_after_s = 600"
    monitor = start_monitor("--state-dir", tmp_path / "state", *config_file(tmp_path, settings))
    push(monitor.samples, FRAMES[:380])
    monitor.wait_for_samples("bed-1", 380 * RATE)
    return monitor


@pytest.mark.slow
def test_verdicts_and_marks_reach_the_handover_and_a_folder_that_evaluate_reads(monitor, tmp_path):
    heart, second, first = monitor.json("/api/v1/alerts?priority=high")
    for alert, verdict in ((first, "true"), (heart, True)):
        assert (
            json.loads(monitor.post(f"/api/v1/alerts/{alert['id']}/verdict", verdict=verdict)[1])["verdict"]
            == "true"
        )
    assert monitor.post(f"{BED}/marks", kind="seizure", onset_s=30, ended_s=45, note="=Staring")[0] == 200
    assert monitor.json("/api/v1/alerts?kind=seizure&verdict=none") == [second]

    assert (
        streammon("streams", "export", "bed-1", "--out", tmp_path / "out", "--url", monitor.url).returncode
        == 0
    )
    report = json.loads(streammon("evaluate", tmp_path / "out", "--quick", "--json").stdout)
    armed_s = 2  # where the first file begins
    assert [each["seizures"] for each in report["eeg"]["recordings"]] == [
        [[30 - armed_s, 45 - armed_s], [first["onset_s"] - armed_s, first["ended_s"] - armed_s]],
        [],
    ]
    assert report["eeg"]["pooled"]["false_alarms"] == 0  # the one without a verdict is left out
    assert report["ecg"]["pooled"]["fibrillation"]["alarmed"] == 1
    assert "'=Staring" in (tmp_path / "out" / "events.csv").read_text()

    monitor.post(f"/api/v1/alerts/{second['id']}/verdict", verdict="false", note="Zähneputzen")
    assert [alert["id"] for alert in monitor.json("/api/v1/alerts?q=Z%C3%84HNE")] == [second["id"]]
    summary = monitor.json(f"{BED}/handover?to_s=380")
    assert summary["seizures"]["count"] == 2
    assert summary["seizures"]["seconds"] == pytest.approx(15 + first["ended_s"] - first["onset_s"], abs=0.1)
    assert summary["unwatched"]["eeg"]["seconds"] <= 4
    assert monitor.json(f"{BED}/handover?from_s=40&to_s=60")["seizures"]["seconds"] == 5

    assert (
        streammon(
            "streams",
            "export",
            "bed-1",
            "--out",
            tmp_path / "a.edf",
            "--from=20",
            "--to=50",
            "--url",
            monitor.url,
        ).returncode
        == 0
    )
    edf = edfio.read_edf(tmp_path / "a.edf")
    assert edf.signals[0].data == pytest.approx(SIGNAL[20 * RATE : 50 * RATE, 0], abs=0.01)
    assert (10, 15, "marked seizure: =Staring") in edf.annotations

    for method, route, body, words in (
        ("POST", f"/api/v1/alerts/{first['id']}/verdict", {"verdict": "maybe"}, "maybe"),
        ("POST", f"/api/v1/alerts/{first['id']}/verdict", {}, "verdict"),
        ("POST", f"{BED}/marks", {"kind": "fit"}, "kind is one of"),
        ("POST", f"{BED}/marks", {"kind": "seizure", "onset_s": 9, "ended_s": 8}, "before onset_s"),
        ("POST", f"{BED}/marks", {"kind": "seizure", "onset_s": 9e6}, "within the stay"),
        ("POST", f"{BED}/standby", {"seconds": -1}, "seconds"),
        ("POST", f"{BED}/standby", {"seconds": 1e6}, "at most 3600 s"),
        ("POST", f"{BED}/reset", {"label": "x" * 101}, "label"),
        ("PATCH", f"{BED}/settings", {"heart": {"tachycardia_bpm": 1000}}, "heart.tachycardia_bpm"),
        ("GET", f"{BED}/edf?from_s=9&to_s=8", {}, "later than from_s"),
        ("GET", f"{BED}/edf?from_s=nan", {}, "from_s"),
        ("GET", f"{BED}/edf?from_s=1000&to_s=1010", {}, "no signal is kept"),
        ("GET", f"{BED}/signal?montage=banana", {}, "montage"),
        ("GET", f"{BED}/trends?stay=x", {}, "no stay"),
    ):
        status, text = monitor.send(method, route, **body)
        assert (status // 100, words in text) == (4, True), (route, text)


@pytest.mark.slow
def test_two_stays_never_mix_and_an_erased_one_leaves_nothing(monitor, tmp_path):
    stay, at = monitor.json(BED)["stay"], ("--url", monitor.url)
    monitor.send("PATCH", f"/api/v1/stays/{stay}", label=SECRET)
    monitor.post(f"{BED}/marks", kind="note", note=SECRET)
    monitor.post(f"/api/v1/alerts/{monitor.json('/api/v1/alerts')[0]['id']}/ack", note=SECRET)
    changed = streammon(
        "streams", "settings", "bed-1", "heart.tachycardia_bpm=110", "alarms.off=precursor", *at
    )
    assert {"heart.tachycardia_bpm=110", "alarms.off=precursor"} <= set(changed.stdout.split())
    assert SECRET not in monitor.get("/metrics")[1]
    assert "goes on" in streammon("streams", "erase", stay, *at).stderr

    assert streammon("streams", "reset", "bed-1", "--label", "Next", *at).returncode == 0
    push(monitor.samples, FRAMES[380:])
    monitor.wait_for_samples("bed-1", 420 * RATE)
    trends = monitor.json(f"{BED}/trends?from_s=0&to_s=420")
    assert (trends["alerts"], trends["marks"], set(trends["series"]["amplitude"][:380])) == ([], [], {None})
    assert monitor.json(f"{BED}/signal?from_s=375&to_s=385")["start_s"] == 380
    assert monitor.get(f"{BED}/edf?from_s=0&to_s=380")[0] == 404
    assert monitor.get(f"{BED}/edf?from_s=0&to_s=380&stay={stay}")[0] == 200
    assert monitor.json(f"{BED}/settings")["heart"]["tachycardia_bpm"] == 130
    assert streammon("streams", "stays", *at).stdout.splitlines()[0].endswith(SECRET)

    assert streammon("streams", "erase", stay, *at).returncode == 0
    assert monitor.json("/api/v1/alerts") == []
    assert [event["action"] for event in monitor.json("/api/v1/events")] == ["erased"]
    files = [path for path in (tmp_path / "state").rglob("*") if path.is_file()]
    assert [path.name for path in files if SECRET.encode() in path.read_bytes()] == []
    assert [
        path.name for path in files if stay.encode() in path.read_bytes() and "alerts." not in path.name
    ] == []
    assert monitor.get(f"{BED}/edf?from_s=380&to_s=420")[0] == 200


@pytest.mark.slow
def test_a_stream_that_has_stopped_is_unwatched_until_now(start_monitor):
    monitor = start_monitor()
    push(monitor.samples, FRAMES[:20] + FRAMES[50:70])
    wait_until(lambda: monitor.metric("samples_missing_total", stream="bed-1"))
    monitor.wait_for_samples("bed-1", 40 * RATE)
    began = time.monotonic()
    lapses = wait_until(
        lambda: (
            (each := monitor.json(f"{BED}/handover")["unwatched"]["eeg"]["lapses"])[-1]["from_s"] == 70
            and each
        )
    )
    assert lapses[-1]["to_s"] == pytest.approx(70 + time.monotonic() - began, abs=2)
    assert sum(each["to_s"] - each["from_s"] for each in lapses if 10 < each["from_s"] < 60) == pytest.approx(
        32, abs=3
    )
