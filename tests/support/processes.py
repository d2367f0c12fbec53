"""Real processes and sockets, on loopback."""

import getpass
import importlib.util
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import textwrap
import time
import urllib.error
import urllib.request
from collections import defaultdict
from pathlib import Path

import paho.mqtt.client as mqtt
import pytest
import zmq
from prometheus_client.parser import text_string_to_metric_families

from tests.support.forked import Forked

STREAMMON = [sys.executable, "-m", "streammon"]
needs_torch = pytest.mark.skipif(
    not importlib.util.find_spec("torch"), reason="PyTorch, the extra `train`, is not installed"
)
posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals, modes or sockets")


def wait_until(condition, timeout=240):
    began = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - began
        assert waited < timeout, "the condition never held"
        time.sleep(min(0.02 + waited / 10, 0.3))  # asking a busy monitor often would slow it
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def require(program):
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


def config_file(folder, text):
    """The flags for a configuration."""
    with tempfile.NamedTemporaryFile("w", dir=folder, suffix=".toml", delete=False, encoding="utf-8") as file:
        file.write(textwrap.dedent(text))
    return "--config", file.name


def streammon(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        outputs = Path(folder, "stdout"), Path(folder, "stderr")
        with outputs[0].open("w") as out, outputs[1].open("w") as err:
            process = Forked(list(map(str, arguments)), out, err)
        try:
            status = process.wait(600)
            return subprocess.CompletedProcess(
                arguments, status, *(each.read_text("utf-8") for each in outputs)
            )
        finally:
            process.kill()


def assert_one_line(result, message):
    assert (result.returncode, result.stdout) == (2, "")
    (line,) = result.stderr.splitlines()
    assert message in line


def request(url, body=None, headers=None, tls=None, method=None):
    """The status and the text. With a body, it is a POST."""
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
    )
    try:
        response = opener.open(urllib.request.Request(url, body, headers or {}, method=method), timeout=20)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        return response.status, response.read().decode("utf-8", "replace")


class Server:
    """A system program that listens on `port`."""

    def __init__(self, port, command):
        self.port, self._command = port, list(map(str, command))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self._process = subprocess.Popen(self._command)
        wait_until(lambda: self._answers() or self._process.poll() is not None)
        assert self._process.poll() is None, self._command

    def stop(self):
        self._process.kill()
        self._process.wait()

    def _answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Broker(Server):
    def __init__(self, folder, settings="allow_anonymous true"):
        port, config = free_port(), folder / "mosquitto.conf"
        # As root, Mosquitto would otherwise become a user who cannot read the test's files.
        config.write_text(f"user {getpass.getuser()}\nlog_dest none\nlistener {port} 127.0.0.1\n{settings}\n")
        super().__init__(port, [require("mosquitto"), "-c", config])
        self.url = f"mqtt://127.0.0.1:{port}"


class MonitorProcess:
    headers = tls = None

    def __init__(self, folder, *flags, forked=True):
        logs = Path(tempfile.mkdtemp(dir=folder))
        self.stdout, self.stderr = logs / "stdout", logs / "stderr"
        any_port = ["--zmq=tcp://127.0.0.1:0", "--zmq-publish=tcp://127.0.0.1:0", "--http=127.0.0.1:0"]
        with self.stdout.open("w") as out, self.stderr.open("w") as err:
            arguments = ["run", *any_port, *map(str, flags)]
            if forked:
                self.process = Forked(arguments, out, err)
            else:
                self.process = subprocess.Popen([*STREAMMON, *arguments], stdout=out, stderr=err)

    def __enter__(self):
        try:
            wait_until(lambda: " ready\n" in self.stderr.read_text() or self.process.poll() is not None)
            log = self.stderr.read_text()
            assert self.process.poll() is None, log
        except BaseException:
            self.kill()
            raise
        addresses = dict(re.findall(r"(in|out|API): (\S+)", log))
        self.samples, self.published, self.url = addresses.get("in"), addresses["out"], addresses["API"]
        self.link = self.url
        if found := re.search(r"open (\S+token=(\S+))", log):
            self.link, self.headers = found[1], {"Authorization": f"Bearer {found[2]}"}
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def get(self, route):
        return request(self.url + route, None, self.headers, self.tls)

    def post(self, route, **fields):
        return request(
            self.url + route, json.dumps(fields).encode() if fields else b"", self.headers, self.tls
        )

    def send(self, method, route, **fields):
        return request(self.url + route, json.dumps(fields).encode(), self.headers, self.tls, method)

    def json(self, route):
        return json.loads(self.get(route)[1])

    def metric(self, name, **labels):
        lines = re.findall(rf"(?m)^streammon_{name}\b.*\n", self.get("/metrics")[1])
        for family in text_string_to_metric_families("".join(lines)):
            for sample in family.samples:
                if sample.name == f"streammon_{name}" and sample.labels == labels:
                    return sample.value
        return None

    def wait_for_samples(self, stream, count):
        wait_until(lambda: self.metric("samples_received_total", stream=stream) == count)
        wait_until(lambda: self.metric("analysis_lag_seconds", stream=stream) == 0)


class ZmqSubscriber:
    def __init__(self, address):
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.SUB)
        self._socket.rcvhwm = 0
        self._socket.subscribe(b"")
        events = self._socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED)
        self._socket.connect(address)
        assert events.poll(30_000)
        self._socket.disable_monitor()
        events.close()
        self._messages = defaultdict(list)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._context.destroy(0)

    def on(self, kind, stream):
        while self._socket.poll(0):
            topic, body = self._socket.recv_multipart()
            self._messages[topic.decode()].append(json.loads(body))
        return self._messages[f"{kind}.{stream}"][:]


class MqttSubscriber:
    def __init__(self, broker, login=(None,), kinds=("alerts", "measures", "status")):
        self._messages, subscribed = defaultdict(list), []
        self._client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self._client.username_pw_set(*login)
        self._client.on_message = self._keep
        self._client.on_subscribe = lambda *_: subscribed.append(True)
        self._client.connect("127.0.0.1", broker.port)
        self._client.subscribe([(f"streammon/{kind}/#", 1) for kind in kinds])
        self._client.loop_start()
        wait_until(lambda: subscribed)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def on(self, kind, stream):
        return self._messages[f"streammon/{kind}/{stream}"][:]

    def statuses(self):
        return self._messages["streammon/status"][:]

    def _keep(self, _client, _data, message):
        read = bytes.decode if message.topic == "streammon/status" else json.loads
        self._messages[message.topic].append(read(message.payload))


def push(address, messages):
    """Plain pyzmq. A message is bytes, or a list of parts."""
    with zmq.Context() as context, context.socket(zmq.PUSH) as sender:
        sender.linger = 30_000
        sender.connect(address)
        for message in messages:
            sender.send_multipart(message if isinstance(message, list) else [message])
