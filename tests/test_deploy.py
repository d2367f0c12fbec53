"""The files in deploy/, with Debian's Prometheus, Alertmanager and Mosquitto on loopback."""

import contextlib
import getpass
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.parse import urlencode

import edfio
import paho.mqtt.publish
import pytest

from streammon import Sender
from tests.support.ecg import beat_times, ecg
from tests.support.frames import json_frame
from tests.support.manual import text_of
from tests.support.processes import (
    MqttSubscriber,
    Server,
    free_port,
    posix_only,
    request,
    require,
    streammon,
    wait_until,
)
from tests.support.receivers import Alertmanager, Hook
from tests.support.signals import background, with_rhythm

DEPLOY = Path(__file__).parents[1] / "deploy"


def moved(path, replacements):
    """The file, with the container's host names and paths changed for the test's."""
    text = path.read_text()
    for old, new in replacements.items():
        assert old in text
        text = text.replace(old, str(new))
    path.write_text(text)
    return path


def promtool(*arguments, text=None):
    result = subprocess.run(
        [require("promtool"), *map(str, arguments)], input=text, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.fixture
def deploy(tmp_path):
    require("mosquitto_passwd")
    folder = shutil.copytree(DEPLOY, tmp_path / "deploy", ignore=shutil.ignore_patterns("secrets"))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run([folder / "make-secrets", "bed-1", "bed-2"], check=True, env=os.environ | {"PATH": path})
    return folder


def test_the_rules_pass_their_unit_tests():
    promtool("test", "rules", DEPLOY / "prometheus/rules_test.yml")


def test_the_unit_is_valid_and_lets_boards_through(tmp_path):
    unit = moved(
        Path(shutil.copy(DEPLOY / "streammon.service", tmp_path)),
        {"/opt/streammon/bin": Path(sys.executable).parent},
    )
    done = subprocess.run([require("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (done.returncode, "streammon.service" in done.stderr) == (0, False), done.stderr
    lines = set(unit.read_text().splitlines())
    assert {
        "DeviceAllow=char-ttyUSB rw",
        "DeviceAllow=char-ttyACM rw",
        "SupplementaryGroups=dialout",
    } <= lines
    assert not {"PrivateDevices=yes", "PrivateUsers=yes"} & lines


def test_the_unit_and_the_image_are_installed_with_the_extras_that_a_ward_needs():
    known = tomllib.loads((DEPLOY.parent / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    of_the_image = re.search(
        r"ARG EXTRAS=(\S+)\n.*/source\[\$EXTRAS\]", (DEPLOY / "Dockerfile").read_text(), re.S
    )
    of_the_unit = re.search(r'bin/pip install .*"\.\[(\S+)\]"', text_of("deployment.md"))
    for found in (of_the_image, of_the_unit):
        assert {"notify", "brainflow", "lsl"} <= set(found[1].split(",")) <= known.keys()


def test_compose_names_only_files_that_exist(deploy):
    named = re.findall(r"(?:\./|{file: )([\w./-]+)[:}]", (deploy / "compose.yaml").read_text())
    assert len(named) > 10
    assert [name for name in named if not (deploy / name).exists()] == []


@pytest.mark.slow
def test_a_seizure_and_then_the_monitors_death_reach_the_pager(deploy, start_monitor, tmp_path):
    secrets, mqtt_port, prometheus_port = deploy / "secrets", free_port(), free_port()
    passwords = {file.name: file.read_text().strip() for file in (secrets / "passwords").iterdir()}
    broker_file = moved(
        deploy / "mosquitto/mosquitto.conf",
        {
            "listener 1883": f"user {getpass.getuser()}\nlog_dest none\nlistener {mqtt_port} 127.0.0.1",
            "/run/secrets": secrets,
            "/mosquitto/config": deploy / "mosquitto",
            "/mosquitto/data": tmp_path,
        },
    )
    monitor_file = moved(
        deploy / "streammon.toml",
        {
            "/var/lib/streammon": tmp_path / "state",
            "/run/secrets/monitor-key": secrets / "monitor.key_secret",
            "/run/secrets/mqtt-password": secrets / "passwords/monitor",
            "/run/secrets": secrets,
            "/etc/streammon": secrets,
            "mosquitto:1883": f"127.0.0.1:{mqtt_port}",
        },
    )
    signals = {"C3": with_rhythm(background(300), 70, 100)[:, 0], "ECG": ecg(beat_times((299, 70)), 300, 64)}
    edfio.Edf([edfio.EdfSignal(x, 64, label=name) for name, x in signals.items()]).write(
        tmp_path / "bed-1.edf"
    )

    with contextlib.ExitStack() as stack:
        pager = stack.enter_context(Hook())
        broker = stack.enter_context(Server(mqtt_port, [require("mosquitto"), "-c", broker_file]))
        routes = moved(deploy / "alertmanager.yml", {"http://pager.example/alerts": pager.url})
        manager = stack.enter_context(Alertmanager(tmp_path, routes.read_text()))
        monitor = start_monitor("--config", monitor_file)  # its flags put every port on loopback
        monitor.headers = {"Authorization": f"Bearer {(secrets / 'token').read_text().strip()}"}
        hosts = {
            "streammon:9580": monitor.url.removeprefix("http://"),
            "alertmanager:9093": f"127.0.0.1:{manager.port}",
        }
        scraping = moved(deploy / "prometheus/prometheus.yml", {**hosts, "/run/secrets": secrets})
        promtool("check", "config", scraping)
        flags = [f"--config.file={scraping}", f"--storage.tsdb.path={tmp_path}/tsdb", "--log.level=error"]
        listen = f"127.0.0.1:{prometheus_port}"
        stack.enter_context(
            Server(prometheus_port, [require("prometheus"), *flags, f"--web.listen-address={listen}"])
        )
        viewer = stack.enter_context(MqttSubscriber(broker, ("viewer", passwords["viewer"])))

        url = f"mqtt://127.0.0.1:{mqtt_port}"
        login = ("--username", "bed-1", "--password-file", secrets / "passwords/bed-1")
        assert streammon("replay", tmp_path / "bed-1.edf", "--speed", 0, "--to", url, *login).returncode == 0
        # Neither another's topic nor another's name gets a device into a stream that is not its own.
        with (
            pytest.raises(ConnectionError, match="Not authorized"),
            Sender(
                url,
                stream="bed-3",
                rate=64,
                channels=["a"],
                username="bed-2",
                password_file=secrets / "passwords/bed-2",
            ) as s,
        ):
            s.send([1, 2])
        as_bed_2 = {
            "hostname": "127.0.0.1",
            "port": mqtt_port,
            "auth": {"username": "bed-2", "password": passwords["bed-2"]},
        }
        paho.mqtt.publish.single("streammon/samples/bed-2", json_frame(stream="bed-3"), qos=1, **as_bed_2)
        wait_until(lambda: monitor.metric("frames_rejected_total", reason="topic") == 1)
        assert [stream["stream"] for stream in monitor.json("/api/v1/streams")] == ["bed-1"]

        def paged(name):
            return [alert["labels"] for alert in pager.notified() if alert["labels"]["alertname"] == name]

        assert wait_until(lambda: paged("Seizure"))[0]["stream"] == "bed-1"
        assert "seizure" in {alert["kind"] for alert in viewer.on("alerts", "bed-1")}
        promtool("check", "metrics", text=monitor.get("/metrics")[1])

        tracker = json.loads((deploy / "grafana/dashboards/streammon.json").read_text())
        queries = [target["expr"] for panel in tracker["panels"] for target in panel["targets"]]
        queries += [
            re.fullmatch(r"label_values\((.*), \w+\)", each["query"])[1]
            for each in tracker["templating"]["list"]
        ]

        def has_data(query):
            asked = urlencode({"query": re.sub(r"\$(stream|channel)", ".*", query).replace("$__range", "1h")})
            return json.loads(request(f"http://{listen}/api/v1/query?{asked}")[1])["data"]["result"]

        def all_have_had_data():
            queries[:] = [query for query in queries if not has_data(query)]
            return not queries

        with contextlib.suppress(AssertionError):
            wait_until(all_have_had_data, 40)
        assert queries == []
        assert not paged("MonitorDown")
        monitor.process.kill()
        assert wait_until(lambda: paged("MonitorDown"))[0]["priority"] == "high"


@posix_only
def test_the_monitor_tells_systemd_that_it_is_ready_and_alive(start_monitor, tmp_path, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{tmp_path.name}-{os.getpid()}")
        systemd.settimeout(30)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@{tmp_path.name}-{os.getpid()}")
        monkeypatch.setenv("WATCHDOG_USEC", "200000")
        start_monitor()
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
