"""Whether a monitor could start with a configuration, and reach what that names. Nothing is sent."""

import os
import shutil
import socket
import time
from collections.abc import Iterator
from pathlib import Path

from streammon.addresses import HostPort, check_url, parse_http, parse_mqtt
from streammon.client.connections import Access, MqttClient
from streammon.config.functions import load_function
from streammon.config.tables import Config
from streammon.doctor.finding import Finding
from streammon.ecg.model import load_heart_model
from streammon.eeg.model import load_model
from streammon.errors import InputError
from streammon.network.credentials import WEBHOOK_SECRET, read_secret
from streammon.network.protection import Protection
from streammon.sinks.apprise_addresses import addresses_of
from streammon.sinks.posting import proxy_for
from streammon.sources.boards import describe, load_brainflow
from streammon.storage.edf_files import FLOOR_BYTES

_PATIENCE_S = 3.0
_MB = 2**20


def check_files(config: Config) -> Iterator[Finding]:
    """The keys, models, measures and boards that it names."""
    try:
        exposed = Protection(config).exposed
        load_model(config.seizure.model)
        load_heart_model(config.heart.model)
        for reference in config.custom_measures.values():
            load_function(reference)
        for board in config.brainflow.boards:
            describe(load_brainflow(), board)
    except InputError as error:
        yield Finding(
            "configuration", "failed", str(error), "Correct it; config/streammon.toml explains each key."
        )
        return
    yield Finding("configuration", "ok", "it is valid, and the files that it names can be used")
    for address, lack in exposed.items():
        yield Finding(
            "configuration",
            "warning",
            f"{address} is open to other machines without {lack}",
            "`streammon keys` makes them.",
        )


def check_ports(config: Config) -> Iterator[Finding]:
    wanted = {"--http": config.http.address, "--zmq": config.zmq.pull, "--zmq-publish": config.zmq.publish}
    for flag, address in wanted.items():
        if not address or address.startswith("ipc://") or address.endswith(":*"):
            continue
        host, port = parse_http(address.removeprefix("tcp://").replace("*", "0.0.0.0"))
        try:
            socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            ).close()
        except OSError as error:
            remedy = f"Stop the program that has it, or give another address with {flag}."
            yield Finding("ports", "failed", f"cannot listen on {address}: {_cause(error)}", remedy)
        else:
            yield Finding("ports", "ok", f"{address} is free")


def check_broker(config: Config) -> Iterator[Finding]:
    if not (settings := config.mqtt).url:
        return
    if cause := _unreachable(parse_mqtt(settings.url)):
        yield Finding(
            "broker",
            "failed",
            f"nothing answers at {settings.url}: {cause}",
            "Start the broker, or correct mqtt.url.",
        )
        return
    remedy = (
        "Check mqtt.username, mqtt.password_file and mqtt.ca_file, and whether it wants mqtt:// or mqtts://."
    )
    try:
        client = MqttClient(
            settings.url, Access(None, None, settings.username, settings.password_file, settings.ca_file)
        )
    except InputError as error:
        yield Finding("broker", "failed", str(error), remedy)
        return
    client.start()
    deadline = time.monotonic() + _PATIENCE_S
    while not (client.is_connected() or client.refusal) and time.monotonic() < deadline:
        time.sleep(0.02)
    is_connected, refusal = client.is_connected(), client.refusal
    client.close()
    if is_connected:
        yield Finding("broker", "ok", f"{settings.url} lets the monitor in")
    else:
        yield Finding(
            "broker",
            "failed",
            f"{settings.url} does not let the monitor in: {refusal or 'no answer'}",
            remedy,
        )


def check_disk(config: Config) -> Iterator[Finding]:
    if not config.state_dir:
        yield Finding(
            "disk",
            "warning",
            "there is no state directory, so a restart forgets everything",
            "Pass --state-dir DIR.",
        )
        return
    folder = Path(config.state_dir).expanduser().absolute()
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        yield Finding(
            "disk", "failed", f"{nearest} is no folder that can be written", "Choose another state directory."
        )
        return
    free_mb = shutil.disk_usage(nearest).free // _MB
    used_mb = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) // _MB
    what = f"{folder} has {free_mb} MB free, and the quota is {config.recording.quota_mb} MB"
    if free_mb * _MB < FLOOR_BYTES:
        yield Finding("disk", "failed", what, "Make room: no signal is saved now.")
    elif free_mb + used_mb < config.recording.quota_mb:
        yield Finding("disk", "warning", what, "Make room, or lower recording.quota_mb.")
    else:
        yield Finding("disk", "ok", what)


def check_sinks(config: Config) -> Iterator[Finding]:
    for kind, urls in (("webhook", config.webhook.urls), ("alertmanager", config.alertmanager.urls)):
        for url in urls:
            place = check_url(proxy) if (proxy := proxy_for(url)) and "@" not in proxy else check_url(url)
            if cause := _unreachable(place):
                yield Finding(
                    kind,
                    "failed",
                    f"nothing answers at {place}: {cause}",
                    f"Start it, or correct {kind}.urls.",
                )
            else:
                yield Finding(kind, "ok", f"{place} takes connections")
    try:
        if config.webhook.urls and not read_secret(config.webhook.secret_file, WEBHOOK_SECRET):
            raise InputError("it has no secret")
    except InputError as error:
        yield Finding("webhook", "failed", str(error), "Set webhook.secret_file; `streammon keys` makes one.")
    try:
        first, escalation = addresses_of(config.notify)
    except InputError as error:
        yield Finding("notify", "failed", str(error).removeprefix("notify: "), "Correct it under [notify].")
        return
    for each in first + escalation:
        yield Finding(
            each.name, "ok", f"a valid address for {each.service}; `streammon notify-test` tries it"
        )


def _unreachable(place: HostPort) -> str:
    try:
        socket.create_connection(place, _PATIENCE_S).close()
    except OSError as error:
        return _cause(error)
    return ""


def _cause(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or str(error)
