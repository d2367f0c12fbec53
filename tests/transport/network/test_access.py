"""A wrong token, key or password gets nothing."""

import json
import re
import shlex
import ssl
import subprocess

import numpy as np
import pytest
import trustme
import zmq

from streammon import Sender
from streammon.config.loading import load_config
from streammon.core.errors import InputError
from streammon.transport.network import curve
from streammon.transport.network.protection import Protection
from tests.support.frames import json_frames
from tests.support.manual import ROOT, examples
from tests.support.processes import (
    Broker,
    assert_one_line,
    config_file,
    free_port,
    posix_only,
    push,
    request,
    require,
    streammon,
    wait_until,
)
from tests.support.signals import background, with_rhythm

SEIZURE = with_rhythm(background(100), 70, 100)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    assert streammon("keys", folder, "--client", "bed", "--client", "stranger").returncode == 0
    (folder / "clients/stranger.key").rename(folder / "stranger.key")
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    return folder


def send(address, stream, x=SEIZURE[:64], timeout=30, **access):
    with Sender(address, stream=stream, rate=64, channels=["C3"], timeout=timeout, **access) as sender:
        sender.send(x)


@posix_only
def test_keys_are_private_and_never_overwritten(keys):
    secrets = [keys / "token", keys / "webhook-secret", *keys.rglob("*.key_secret")]
    before = [path.read_bytes() for path in secrets]
    assert "kept" in streammon("keys", keys).stdout
    assert [path.read_bytes() for path in secrets] == before
    assert {path.stat().st_mode & 0o777 for path in secrets} == {0o600}


def test_the_token_and_tls_guard_every_route_that_tells_or_changes_anything(start_monitor, tmp_path, keys):
    folder = keys.as_posix()
    settings = f'[http]\ntoken_file = "{folder}/token"\ntls_certificate_file = "{folder}/server.pem"'
    monitor, token = start_monitor(*config_file(tmp_path, settings)), (keys / "token").read_text().strip()
    monitor.tls = ssl.create_default_context(cafile=keys / "ca.pem")
    monitor.headers = right = {"Authorization": f"Bearer {token}"}
    send(monitor.samples, "bed", SEIZURE)
    alert_id = wait_until(lambda: monitor.json("/api/v1/alerts"))[0]["id"]
    reads = [
        "/metrics",
        *(f"/api/v1/{route}" for route in ("streams", "alerts", "events", f"alerts/{alert_id}/edf")),
    ]
    writes = [
        f"/api/v1/alerts/{alert_id}/ack",
        *(f"/api/v1/streams/bed/{a}" for a in ("silence", "reset", "retire")),
    ]
    for wrong in ("", "Bearer", f"Bearer {token[:-1]}", f"Bearer {token}x", f"Basic {token}", "Bearer \xb5"):
        monitor.headers = {"Authorization": wrong}
        assert {status for status, _ in [*map(monitor.get, reads), *map(monitor.post, writes)]} == {401}
    assert monitor.get("/healthz") == (200, "ok\n")
    monitor.headers = right
    assert {event["action"] for event in monitor.json("/api/v1/events")} == {"raised"}
    with pytest.raises(OSError, match="CERTIFICATE_VERIFY_FAILED"):
        request(f"{monitor.url}/healthz")
    where = ("--url", monitor.url, "--ca-file", keys / "ca.pem")
    assert_one_line(streammon("alerts", *where), "wants its token")
    wrong = ("--token-file", keys / "webhook-secret")
    assert_one_line(streammon("alerts", *where, *wrong), "not the monitor's token")
    assert alert_id in streammon("alerts", *where, "--token-file", keys / "token").stdout
    assert token not in monitor.stderr.read_text()


def test_the_wards_recipe_works_and_a_token_is_revoked_by_deleting_its_file(start_monitor, tmp_path, keys):
    (command,) = (shlex.split(each) for each in examples("access.md", "sh") if "streammon keys" in each)
    folder = tmp_path / "keys"
    assert streammon("keys", folder, *command[3:]).returncode == 0
    settings = (ROOT / "config/ward.toml").read_text().replace(command[2], folder.as_posix())
    settings = re.sub(r"/etc/streammon/\w+\.pem", (keys / "server.pem").as_posix(), settings)
    settings = settings.replace("https://pager.example", f"http://127.0.0.1:{free_port()}")
    file = folder / "users/night-shift"
    for is_restart in (False, True):
        monitor = start_monitor(*config_file(tmp_path, settings), "--state-dir", tmp_path / "state")
        monitor.tls = ssl.create_default_context(cafile=keys / "ca.pem")
        if is_restart:
            assert "its token is revoked" in monitor.stderr.read_text()
            streammon("keys", folder, *command[3:])
        monitor.headers = {"Authorization": f"Bearer {file.read_text().strip()}"}
        assert monitor.json("/api/v1/me")["name"] == "Night shift"
        file.unlink()
        assert monitor.get("/api/v1/me")[0] == monitor.get("/metrics")[0] == 401
        monitor.kill()


def test_another_sites_page_can_neither_read_nor_acknowledge(start_monitor, tmp_path):
    monitor = start_monitor(*config_file(tmp_path, 'http.hosts = ["Ward.example"]'))
    push(monitor.samples, json_frames(SEIZURE))
    alert_id = wait_until(lambda: monitor.json("/api/v1/alerts"))[0]["id"]
    token = monitor.headers
    for foreign in (
        {"Origin": "http://elsewhere.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"},
        {"Host": "localhost.elsewhere.example"},
    ):
        monitor.headers = foreign | token
        assert (monitor.get("/api/v1/alerts")[0], monitor.post(f"/api/v1/alerts/{alert_id}/ack")[0]) == (
            403,
            403,
        )
    for own in ({"Origin": monitor.url}, {"Host": "ward.example:80"}, {"Host": "[::1]:80"}):
        monitor.headers = own | token
        assert not monitor.json(f"/api/v1/alerts/{alert_id}")["acknowledged"]
    assert monitor.metric("access_refused_total", reason="host") == 4


def test_curve_lets_only_listed_keys_send_or_listen(start_monitor, tmp_path, keys):
    upstream = f"tcp://127.0.0.1:{free_port()}"
    settings = f"""
        [zmq]
        secret_key_file = "{keys.as_posix()}/monitor.key_secret"
        client_key_files = ["{keys.as_posix()}/clients"]
        subscribe = ["{upstream}"]
        publisher_key_file = "{keys.as_posix()}/clients/bed.key"
    """
    monitor = start_monitor(*config_file(tmp_path, settings))
    listed = {"key_file": keys / "clients/bed.key_secret", "monitor_key_file": keys / "monitor.key"}
    for access, cause in (
        ({**listed, "key_file": keys / "clients/stranger.key_secret"}, "not on its list"),
        ({**listed, "monitor_key_file": keys / "stranger.key"}, "check the keys"),
        ({}, "keys"),
    ):
        with pytest.raises(ConnectionError, match=cause):
            send(monitor.samples, "intruder", timeout=0.4, **access)

    with zmq.Context() as context:
        context.linger = 0
        plain, stranger, friend = listeners = [context.socket(zmq.SUB) for _ in range(3)]
        for listener, name in ((stranger, "stranger"), (friend, "bed")):
            pair = curve.key_pair(keys / f"clients/{name}.key_secret")
            curve.connect_with(listener, pair, curve.public_key(keys / "monitor.key"))
        for listener in listeners:
            listener.subscribe(b"alerts.")
            listener.connect(monitor.published)
        send(monitor.samples, "bed", SEIZURE, **listed)
        assert friend.poll(30_000)
        assert json.loads(friend.recv_multipart()[1])["stream"] == "bed"
        assert (plain.poll(0), stranger.poll(0)) == (0, 0)

        publisher = context.socket(zmq.XPUB)
        publisher.curve_secretkey, publisher.curve_server = pair.secret, True
        publisher.bind(upstream)
        assert publisher.poll(30_000)
        publisher.send(json_frames(SEIZURE)[0])
        monitor.wait_for_samples("bed-1", 64)
        for socket in (*listeners, publisher):
            socket.close()
    assert [stream["stream"] for stream in monitor.json("/api/v1/streams")] == ["bed", "bed-1"]
    assert monitor.metric("access_refused_total", reason="key") > 0


# paho leaves the socket of a failed handshake to the garbage collector.
@pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket:ResourceWarning")
def test_mqtt_works_with_a_password_over_tls_and_not_without(start_monitor, tmp_path, keys, monkeypatch):
    passwords, wrong = tmp_path / "passwords", tmp_path / "wrong"
    subprocess.run([require("mosquitto_passwd"), "-c", "-b", passwords, "ward", "open sesame"], check=True)
    wrong.write_text("open barley\n")
    monkeypatch.setenv("STREAMMON_MQTT_PASSWORD", "open sesame")
    tls = f"certfile {keys.as_posix()}/server.pem\nkeyfile {keys.as_posix()}/server.pem"
    with Broker(tmp_path, f"{tls}\npassword_file {passwords}") as broker:
        url = broker.url.replace("mqtt", "mqtts")
        settings = f'[mqtt]\nurl = "{url}"\nusername = "ward"\nca_file = "{keys.as_posix()}/ca.pem"\n'
        monitor = start_monitor(*config_file(tmp_path, settings))
        outsider = start_monitor(*config_file(tmp_path, f'{settings}password_file = "{wrong}"'))
        access = {"username": "ward", "ca_file": keys / "ca.pem"}
        for changes, cause in (
            ({"password_file": wrong}, "Not authorized"),
            ({"ca_file": None}, "certificate"),
        ):
            with pytest.raises(ConnectionError, match=cause):
                send(url, "intruder", timeout=1, **access | changes)
        send(url, "bed", np.zeros(64), **access)
        monitor.wait_for_samples("bed", 64)
        assert (len(monitor.json("/api/v1/streams")), outsider.json("/api/v1/streams")) == (1, [])
    log = outsider.stderr.read_text()
    assert ("Not authorized" in log, "barley" in log) == (True, False)


@pytest.mark.parametrize(
    ("settings", "lack"),
    [
        ('zmq.pull = "tcp://*:5580"', "CURVE"),
        ('zmq.publish = "tcp://[::]:5581"', "CURVE"),
        ('zmq.pull = "tcp://127.example:5580"', "CURVE"),
        ('http.address = "0.0.0.0:9580"', "a token .* and TLS"),
        ('http = {address = "0.0.0.0:9580", token_file = "KEYS/token"}', "without TLS"),
    ],
)
def test_an_unprotected_address_for_other_machines_needs_the_explicit_setting(tmp_path, keys, settings, lack):
    """Nothing is bound here."""
    (file := tmp_path / "c.toml").write_text(settings.replace("KEYS", keys.as_posix()))
    with pytest.raises(InputError, match=f"{lack}.*allow_unprotected"):
        Protection(load_config(file))
    assert Protection(load_config(file, {"allow_unprotected": True})).exposed


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('http.token_file = "KEYS/ca.pem"', "on one line"),
        ('http.tls_certificate_file = "KEYS/token"', "not PEM"),
        (
            'zmq = {secret_key_file = "KEYS/monitor.key", client_key_files = ["KEYS/clients"]}',
            "no secret key",
        ),
        ('zmq.secret_key_file = "KEYS/monitor.key_secret"', "needs client_key_files"),
        ('webhook.urls = ["https://me:sesame@127.0.0.1/"]', "no user name"),
    ],
)
def test_a_mistake_in_the_protection_is_named_without_any_secret(tmp_path, keys, settings, message):
    (file := tmp_path / "c.toml").write_text(settings.replace("KEYS", keys.as_posix()))
    with pytest.raises(InputError, match=message) as caught:
        Protection(load_config(file))
    assert "sesame" not in str(caught.value)
