"""Workers that die, hang, or are not needed."""

import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from streammon.monitor.workers import pool, remote_analysis
from streammon.monitor.workers.worker import Worker
from streammon.pipeline.pipeline import Pipeline
from tests.support.ecg import beat_times, ecg
from tests.support.frames import json_frames
from tests.support.monitor import Outcome, Rig
from tests.support.processes import MonitorProcess, ZmqSubscriber, config_file, push, wait_until
from tests.support.signals import background, with_rhythm

PATIENT = np.column_stack(
    [with_rhythm(background(170), 80, 135), ecg(beat_times((95, 80), (74, 160)), 170, 64)]
)
FRAMES = json_frames(PATIENT, kind=["eeg", "ecg"], run="a")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def places(monitor):
    """The process that last took each bed."""
    return {
        name: int(pid)
        for name, pid in re.findall(r"(\S+): analysed in process (\d+)", monitor.stderr.read_text())
    }


def descendants(pid):
    stats = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            stats[int(path.parent.name)] = path.read_text().rpartition(")")[2].split()
        except OSError:
            continue
    family = {pid}
    while more := {each for each, stat in stats.items() if int(stat[1]) in family} - family:
        family |= more
    return family - {pid}


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def states(alerts):
    return [(alert.id, alert.ended_s, alert.summary) for alert in alerts]


def test_no_result_is_lost_changed_or_repeated_when_workers_die():
    whole = Outcome(FRAMES)
    with Rig() as rig:
        for start in range(0, 170, 17):
            rig.feed(FRAMES[start : start + 17], wait=bool(start % 2))
            rig.do(lambda: [link.kill() for link in rig.workers.links])
        rig.stop()
        assert rig.monitor.engine.moves["lost"] >= 3
    assert states(alert for _, alert in rig.alerts) == states(alert for _, alert in whole.alerts) != []
    assert rig.measures_and_tests() == whole.measures_and_tests()


def test_a_bed_that_hangs_its_worker_is_put_apart_and_the_others_go_on(monkeypatch):
    feed, released = Pipeline.feed, threading.Event()
    monkeypatch.setattr(remote_analysis, "ANSWER_S", 0.5)
    monkeypatch.setattr(pool, "_ROUND_S", 0.1)
    with Rig() as rig:
        rig.workers.most = 1
        hangs = lambda pipeline: pipeline.layout.names == ("x0",) and not released.wait(240)  # noqa: E731
        monkeypatch.setattr(Pipeline, "feed", lambda own, *rest: hangs(own) or feed(own, *rest))
        rig.feed([*json_frames(background(9), prefix="x", stream="hung"), *FRAMES], wait=False)
        wait_until(lambda: rig.do(lambda: rig.bed.status.time_s == 170, wait=False))
        assert "seizure" in rig.kinds()
        rig.do(released.set)
        assert (rig.monitor.beds["hung"].status.time_s, bool(rig.monitor.engine.isolated.workers)) == (
            9,
            True,
        )


def test_a_batch_that_kills_every_worker_is_left_out_and_counted(monkeypatch):
    analyse, poison = Worker.analyse, np.float32(PATIENT[30 * 64]).tobytes()

    def dying(worker, key, batch):
        if poison in batch:
            next(link for link in rig.workers.links if link.worker is worker).is_dead = True
        return analyse(worker, key, batch)

    with Rig() as rig:
        monkeypatch.setattr(Worker, "analyse", dying)
        rig.feed(FRAMES)
        assert (rig.metric("analysis_errors_total", stream="bed-1"), rig.bed.status.time_s) == (1, 170)
        assert "seizure" in rig.kinds()


def test_workers_start_as_the_load_needs_them_and_a_wide_bed_has_its_own():
    def workers(channels, *names):
        rig.feed([json_frames(background(1, channels=channels), stream=name)[0] for name in names])
        return [rig.metric("workers", pool=name) for name in ("shared", "isolated", "surrogate_tests")]

    with Rig() as rig:
        rig.workers.most = 16
        assert workers(4, "headset") == workers(19, "a", "b", "c") == [1, 0, 0]
        assert workers(19, *"defghijklmno") == [3, 0, 0]
        assert workers(65, "wide") == [3, 1, 0]


def test_beds_whose_windows_end_together_are_parted():
    frames = {name: json_frames(background(60), stream=name, kind="other") for name in "abcdefgh"}
    with Rig(ray={"snapshot_s": 4}, surrogates={"period_s": 0}) as rig:
        rig.workers.fewest = 2
        for name in "aebfcgdh":  # so that one worker gets the first four
            rig.feed(frames[name][:1])

        def held():
            return [{a.stream for a in link.worker._analyses.values()} for link in rig.workers.links[:2]]

        assert set("abcd") in held()
        for second in range(1, 60):
            for together in ("abcd", "efgh"):
                rig.feed([frames[name][second] for name in together])
        assert all(own & set("abcd") and own & set("efgh") for own in held())


@pytest.mark.slow
@pytest.mark.parametrize("number", ["SIGKILL", "SIGSTOP"])
@linux_only
def test_a_process_that_dies_or_stops_in_a_seizure_changes_no_result(start_monitor, tmp_path, number):
    monitor, whole = start_monitor(*config_file(tmp_path, "streams.lost_after_s = 600")), Outcome(FRAMES)
    with ZmqSubscriber(monitor.published) as heard:
        push(monitor.samples, FRAMES[:110])
        monitor.wait_for_samples("bed-1", 110 * 64)
        os.kill(victim := places(monitor)["bed-1"], getattr(signal, number))
        push(monitor.samples, FRAMES[110:])
        wait_until(lambda: any(each["time_s"] == 170 for each in heard.on("measures", "bed-1")))
        measures = {("bed-1", each["time_s"]): each["channels"] for each in heard.on("measures", "bed-1")}
        assert measures == whole.measures_and_tests()[0]
        assert [(a["id"], a["ended_s"], a["summary"]) for a in heard.on("alerts", "bed-1")] == states(
            alert for _, alert in whole.alerts
        )
    wait_until(lambda: not is_running(victim))


@pytest.mark.slow
@pytest.mark.parametrize("can_fork", [True, False])
@linux_only
def test_tests_have_a_lower_priority_and_every_process_ends_with_a_killed_monitor(
    tmp_path, monkeypatch, compiled, can_fork
):
    start = (
        f"from streammon.core import processes; processes.CAN_FORK = {can_fork}; import streammon.__main__"
    )
    monkeypatch.setattr("tests.support.processes.STREAMMON", [sys.executable, "-c", start])
    patient = config_file(tmp_path, "streams.lost_after_s = 600")
    with MonitorProcess(tmp_path, *patient, forked=False) as monitor:
        push(monitor.samples, FRAMES)
        wait_until(lambda: monitor.metric("surrogate_p_value", stream="bed-1", channel="c0", test="dvv"))
        wait_until(lambda: monitor.metric("alerts_total", stream="bed-1", kind="seizure"))
        family, own = descendants(monitor.process.pid), os.getpriority(os.PRIO_PROCESS, 0)
        lowered = {pid for pid in family if os.getpriority(os.PRIO_PROCESS, pid) > own}
        assert (len(lowered), places(monitor)["bed-1"] in family - lowered) == (1, True)
    wait_until(lambda: not any(map(is_running, family)), timeout=60)


@pytest.mark.slow
@linux_only
def test_the_workers_import_nothing_from_the_working_directory(tmp_path, compiled):
    (tmp_path / "numpy.py").write_text("raise SystemExit('the wrong numpy')")
    ports = "--zmq=tcp://127.0.0.1:0", "--zmq-publish=", "--http=127.0.0.1:0"
    command = [sys.executable, "-P", "-m", "streammon", "run", *ports]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as monitor:
        last = next(line for line in monitor.stderr if re.search("ready|numpy", line))
        monitor.kill()
    assert last.endswith(" ready\n")
