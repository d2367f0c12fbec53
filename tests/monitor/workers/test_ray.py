import json
import os
import pickle
import re
import shutil

import edfio
import msgspec
import numpy as np
import pytest

from streammon.core.channels import make_layout
from streammon.detectors.settings import AnalysisSettings
from streammon.monitor.workers.orders import Begin
from streammon.monitor.workers.stream_analysis import StreamAnalysis
from streammon.transport.ordering import Block, Gap
from tests.support.ecg import beat_times, ecg
from tests.support.frames import json_frames
from tests.support.isolation import run_isolated
from tests.support.monitor import Outcome
from tests.support.processes import (
    MonitorProcess,
    ZmqSubscriber,
    assert_one_line,
    config_file,
    free_port,
    push,
    streammon,
    wait_until,
)
from tests.support.signals import background, rows_of, with_rhythm

RATE, KINDS, SECONDS, KILLED_AT_S = 64, ["eeg", "eeg", "ecg"], 170, 110
HEART = ecg(beat_times((95, 80), (74, 160)), SECONDS, RATE)
PATIENT = rows_of(np.column_stack([with_rhythm(background(SECONDS, channels=2), 80, 135, (0, 1)), HEART]))


def test_an_analysis_from_a_snapshot_goes_on_exactly_as_it_would_have(compiled):
    def outcomes(freeze):
        analysis = StreamAnalysis("bed", AnalysisSettings())
        analysis.analyse([Begin(make_layout(RATE, ["a", "b", "c"], KINDS), None)], shed=False)
        for k, start in enumerate(range(0, len(PATIENT), 1100)):
            event = Gap(1100) if k == 1 else Block(PATIENT[start : start + 1100], 1e9 + start / RATE, start)
            results = analysis.analyse([event], shed=k == 3).results
            yield results.alerts, [m.values.tobytes() for m in results.measurements], results.beats
            analysis = pickle.loads(analysis.snapshot()) if freeze else analysis

    assert list(outcomes(freeze=True)) == list(outcomes(freeze=False))


def a_node_dies_during_a_seizure(folder):
    # The last keeps Ray on loopback.
    os.environ.update(HOME=str(folder), RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
    from ray.cluster_utils import Cluster

    frames = {bed: json_frames(PATIENT, kind=KINDS, stream=bed) for bed in ("a", "b")}
    for own in frames.values():
        own[0] = json.dumps({**json.loads(own[0]), "time": 1e9}).encode()
    small = {"num_cpus": 1, "object_store_memory": 80 * 2**20}
    cluster = Cluster(initialize_head=True, head_node_args={**small, "include_dashboard": False})
    doomed = cluster.add_node(**small)
    single = Outcome([*frames["a"], *frames["b"]])
    with (
        MonitorProcess(
            folder,
            "--ray",
            cluster.address,
            *config_file(folder, "[streams]\nlost_after_s = 600"),
            forked=False,
        ) as monitor,
        ZmqSubscriber(monitor.published) as heard,
    ):
        wait_until(lambda: monitor.metric("ray_actors") == 2)
        for bed in frames:
            push(monitor.samples, frames[bed][:KILLED_AT_S])
            monitor.wait_for_samples(bed, KILLED_AT_S * RATE)
            assert monitor.metric("alert_active", stream=bed, kind="seizure") == 1
        assert len(set(re.findall(r"on Ray node (\w+)", monitor.stderr.read_text()))) == 2
        cluster.remove_node(doomed, allow_graceful=False)
        for bed in frames:
            push(monitor.samples, frames[bed][KILLED_AT_S:])
            monitor.wait_for_samples(bed, SECONDS * RATE)
            wait_until(lambda bed=bed: any(m["time_s"] == SECONDS for m in heard.on("measures", bed)))
            alerts = [msgspec.to_builtins(alert) for _, alert in single.alerts if alert.stream == bed]
            assert heard.on("alerts", bed) == json.loads(json.dumps(alerts))
            measures = {(bed, m["time_s"]): m["channels"] for m in heard.on("measures", bed)}
            assert measures == {key: m for key, m in single.measures_and_tests()[0].items() if key[0] == bed}
            wait_until(
                lambda bed=bed: monitor.metric("surrogate_p_value", stream=bed, channel="c0", test="dvv")
            )
        assert monitor.metric("ray_moves_total", reason="lost") == 1
        monitor.process.terminate()
        assert monitor.process.wait(30) == 0
    assert "Traceback" not in monitor.stderr.read_text()

    edfio.Edf([edfio.EdfSignal(PATIENT[:, 0].astype(float), RATE, label="Cz")]).write(folder / "x_eeg.edf")
    (folder / "x_events.tsv").write_text("onset\tduration\teventType\n80\t55\tsz\n")
    scored = streammon("evaluate", folder, "--json", "--ray", cluster.address)
    assert json.loads(scored.stdout)["eeg"]["pooled"]["found"] == 1
    (cohort := folder / "cohort").mkdir()
    for name in ("sub-1_eeg.edf", "sub-2_eeg.edf"):
        shutil.copy(folder / "x_eeg.edf", cohort / name)
    for out, flags in (("here", ()), ("there", ("--ray", cluster.address))):
        assert streammon("analyze", cohort, "--quick", "--out", folder / out, *flags).returncode == 0
    assert (folder / "there/measures.csv").read_text() == (folder / "here/measures.csv").read_text()
    cluster.shutdown()


@pytest.mark.slow
def test_two_nodes_give_the_results_of_one_process_even_if_one_dies(tmp_path, compiled):
    run_isolated(a_node_dies_during_a_seizure, tmp_path)


def test_a_cluster_that_is_not_there_is_one_line():
    flags = (
        "--zmq=tcp://127.0.0.1:0",
        "--zmq-publish=",
        "--http=127.0.0.1:0",
        f"--ray=127.0.0.1:{free_port()}",
    )
    assert_one_line(streammon("run", *flags), "cannot join a Ray cluster")
