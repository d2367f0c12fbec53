import json
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
import zmq

from streammon.core.channels import make_layout
from streammon.transport.frame import Frame, encode_frame
from streammon.transport.sources.lsl import LslReceiver
from streammon.transport.sources.mqtt import TopicRouter
from tests.support.ecg import RATE, beat_times, ecg
from tests.support.frames import open_ephys_messages
from tests.support.isolation import run_isolated
from tests.support.monitor import Rig
from tests.support.processes import MonitorProcess, config_file, free_port, require, wait_until

ARREST = ecg(beat_times((25, 70)), 40)[:, np.newaxis]
NUMBERS = {"topic": "ward/1", "stream": "bed", "rate": 10, "channels": ["a", "b"], "kind": "other"}


def raised(monitor, kind):
    return wait_until(lambda: [alert for alert in monitor.json("/api/v1/alerts") if alert["kind"] == kind])[0]


def an_outlet_that_restarts(folder):
    import pylsl

    def outlet():
        info = pylsl.StreamInfo("Chest strap", "ECG", 1, RATE, "float32", "serial-7")
        info.set_channel_labels(["lead"])
        info.set_channel_units(["millivolts"])
        opened = pylsl.StreamOutlet(info)
        assert opened.wait_for_consumers(30)
        return opened

    def send(opened, rows):
        jitter_s = np.random.default_rng(0).uniform(0, 0.02, len(rows))
        opened.push_chunk(ARREST[rows].astype(np.float32), (1000 + rows / RATE + jitter_s).tolist())

    flags = config_file(folder, 'lsl.markers = "streammon-alerts"')
    with MonitorProcess(folder, "--lsl=ecg", *flags, forked=False) as monitor:
        markers = pylsl.StreamInlet(pylsl.resolve_byprop("name", "streammon-alerts", timeout=30)[0])
        markers.open_stream(30)
        first = outlet()
        send(first, np.r_[0:1000, 1100:2500])
        monitor.wait_for_samples("Chest-strap", 2400)
        assert monitor.metric("samples_missing_total", stream="Chest-strap") == pytest.approx(100, abs=2)
        del first
        wait_until(lambda: "outlet is gone" in monitor.stderr.read_text())
        send(second := outlet(), np.arange(2500, len(ARREST)))
        alert = raised(monitor, "asystole")
        assert (alert["stream"], alert["channels"]) == ("Chest-strap", ["lead"])
        wait_until(lambda: json.loads(markers.pull_sample(30)[0][0])["id"] == alert["id"])
        monitor.wait_for_samples("Chest-strap", len(ARREST) - 100)
        assert monitor.stderr.read_text().count("learning 1 channel") == 1
        assert second.have_consumers()


def no_outlet(folder):
    import pylsl

    flags = config_file(folder, "streams.lost_after_s = 0.5")
    with MonitorProcess(folder, "--lsl=ecg", *flags, forked=False) as monitor:
        assert "the name, type or source id ecg" in raised(monitor, "source_missing")["summary"]
        assert pylsl.resolve_streams(1) == []
        outlet = pylsl.StreamOutlet(pylsl.StreamInfo("strap", "ECG", 1, RATE, "float32", "7"))
        wait_until(lambda: raised(monitor, "source_missing")["ended_s"])
        del outlet


@pytest.mark.slow
def test_an_lsl_stream_that_is_not_there_sounds_and_no_alert_is_offered_to_the_network(tmp_path, compiled):
    run_isolated(no_outlet, tmp_path)


def test_an_lsl_outlet_drives_the_monitor_across_its_restart(tmp_path, compiled):
    run_isolated(an_outlet_that_restarts, tmp_path)


def test_open_ephys_drives_the_monitor_and_hears_its_heartbeat(start_monitor):
    with zmq.Context() as context, context.socket(zmq.XPUB) as data, context.socket(zmq.REP) as heartbeat:
        data.hwm, heartbeat.linger, port = 0, 0, wait_until(lambda: bound_pair(data, heartbeat))
        monitor = start_monitor(f"--open-ephys=tcp://127.0.0.1:{port}")
        assert data.poll(30_000)
        for parts in open_ephys_messages(1000 * ARREST[:, [0, 0]], RATE, ["ECG", "ADC1"], block=50):
            data.send_multipart(parts)
        assert raised(monitor, "asystole")["stream"] == "Rhythm-Data"
        monitor.wait_for_samples("Rhythm-Data", len(ARREST))
        assert heartbeat.poll(30_000)
        assert heartbeat.recv_json()["type"] == "heartbeat"


def bound_pair(data, heartbeat):
    port = free_port()
    try:
        heartbeat.bind(f"tcp://127.0.0.1:{port + 1}")
        data.bind(f"tcp://127.0.0.1:{port}")
    except zmq.ZMQError:
        return None
    return port


def test_bare_numbers_from_mosquitto_pub_raise_an_alarm(start_monitor, broker, tmp_path):
    table = f"[[mqtt.numbers]]\ntopic = 'ward/1'\nstream = 'bed'\nrate = {RATE}\nchannels = ['II']"
    monitor = start_monitor("--mqtt", broker.url, *config_file(tmp_path, table))
    lines = "".join(",".join(f"{x:.3f}" for x in row) + "\n" for row in ARREST.reshape(-1, 50))
    command = [require("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(broker.port), "-t", "ward/1", "-l"]
    subprocess.run(command, input=lines, text=True, check=True)
    assert raised(monitor, "asystole")["stream"] == "bed"


def test_bare_numbers_count_a_silence_and_a_bad_message_and_outlast_a_restart(tmp_path):
    def send(rig, router, *payloads):
        rig.do(lambda: [router.accept("ward/1", payload) for payload in payloads])

    with Rig(tmp_path, mqtt={"numbers": [NUMBERS]}) as rig:
        router = TopicRouter(rig.monitor.config.mqtt, rig.monitor)
        send(rig, router, b"1,2", b"[[3, null], [5, 6]]\r\n", b"1 2 3", b"hello", b"")
        rig.let_pass(5)
        send(rig, router, b"7;8")
        rig.let_pass(2)
        counts = [rig.metric(f"samples_{what}_total", stream="bed") for what in ("received", "missing")]
        assert (counts, rig.metric("frames_rejected_total", reason="data")) == ([4, 49], 3)
        rig.stop()
    with Rig(tmp_path, mqtt={"numbers": [NUMBERS]}) as rig:
        send(rig, TopicRouter(rig.monitor.config.mqtt, rig.monitor), b"9,10")
        rig.let_pass(2)
        stream = rig.monitor.beds["bed"]
        assert (stream.feed.starts, stream.feed.received, stream.status.time_s > 7) == (1, 1, True)


def test_a_montage_applies_to_the_streams_that_it_names_and_fits():
    def payload(stream, names):
        return encode_frame(Frame(stream, 0, make_layout(100, names), np.ones((9, 2), np.float32)))

    with Rig(montage=[{"streams": ["bed-*"], "reference": "bipolar"}]) as rig:
        rig.feed([payload("bed-1", ["T5", "O1"]), payload("bed-2", ["a", "b"]), payload("lab", ["T5", "O1"])])
        names = [stream.layout.names for stream in rig.monitor.beds.values()]
    assert names == [("T5-O1",), ("a", "b"), ("T5", "O1")]


def test_one_source_id_on_two_computers_is_two_streams():
    def outlet(host):
        return SimpleNamespace(
            name=lambda: "obci_eeg1", source_id=lambda: "openbcigui", hostname=lambda: host
        )

    receiver = LslReceiver(["eeg"], {})
    names = [receiver._name(outlet(host)) for host in ("pc-1", "pc-2", "pc-1", "pc-3")]
    assert names == ["obci_eeg1", "obci_eeg1-pc-2", "obci_eeg1", "obci_eeg1-pc-3"]
