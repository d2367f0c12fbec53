"""Whether a monitor could start with a configuration, and reach what that names. Nothing is sent."""

import os
import shutil
import socket
import time
from collections.abc import Iterator
from pathlib import Path

from streammon.cli.doctor.diagnosis import Diagnosis
from streammon.config.functions import load_function
from streammon.config.monitor_settings import AUTO, Config
from streammon.core.addresses import HostPort, check_url, parse_http, parse_mqtt
from streammon.core.errors import InputError
from streammon.core.user_state import default_state_dir
from streammon.detectors.ecg.model import load_heart_model
from streammon.detectors.eeg.model import load_model
from streammon.monitor.sinks.apprise_addresses import addresses_of
from streammon.monitor.sinks.posting import proxy_for
from streammon.monitor.storage.room import FLOOR_BYTES
from streammon.transport.client.connections import Access, MqttClient
from streammon.transport.network.credentials import WEBHOOK_SECRET, read_secret
from streammon.transport.network.protection import Protection
from streammon.transport.sources.boards import describe, load_brainflow

_PATIENCE_S = 3.0
_MB = 2**20


def check_files(config: Config) -> Iterator[Diagnosis]:
    """The keys, models, measures and boards that it names."""
    try:
        protection = Protection(config)
        load_model(config.seizure.model)
        load_heart_model(config.heart.model)
        for reference in config.custom_measures.values():
            load_function(reference)
        for board in config.brainflow.boards:
            describe(load_brainflow(), board)
    except InputError as error:
        yield Diagnosis(
            "configuration", "failed", str(error), "Correct it; config/streammon.toml explains each key."
        )
        return
    yield Diagnosis("configuration", "ok", "it is valid, and the files that it names can be used")
    for file in protection.tokens.missing:
        remedy = "If nobody meant that, `streammon keys` makes one."
        yield Diagnosis(
            "configuration", "warning", f"there is no file {file}, so its token is revoked", remedy
        )
    for address, lack in protection.exposed.items():
        yield Diagnosis(
            "configuration",
            "warning",
            f"{address} is open to other machines without {lack}",
            "`streammon keys` makes them.",
        )


def check_ports(config: Config) -> Iterator[Diagnosis]:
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
            yield Diagnosis("ports", "failed", f"cannot listen on {address}: {_cause(error)}", remedy)
        else:
            yield Diagnosis("ports", "ok", f"{address} is free")


def check_broker(config: Config) -> Iterator[Diagnosis]:
    if not (settings := config.mqtt).url:
        return
    if cause := _unreachable(parse_mqtt(settings.url)):
        yield Diagnosis(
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
        yield Diagnosis("broker", "failed", str(error), remedy)
        return
    client.start()
    deadline = time.monotonic() + _PATIENCE_S
    while not (client.is_connected() or client.refusal) and time.monotonic() < deadline:
        time.sleep(0.02)
    is_connected, refusal = client.is_connected(), client.refusal
    client.close()
    if is_connected:
        yield Diagnosis("broker", "ok", f"{settings.url} lets the monitor in")
    else:
        yield Diagnosis(
            "broker",
            "failed",
            f"{settings.url} does not let the monitor in: {refusal or 'no answer'}",
            remedy,
        )


def check_disk(config: Config, address: tuple[str, int] | None = None) -> Iterator[Diagnosis]:
    """`address` is that of the running monitor."""
    if not config.state_dir:
        yield Diagnosis(
            "disk",
            "warning",
            "there is no state directory, so a restart forgets everything",
            "Remove state_dir from the configuration.",
        )
        return
    folder = Path(config.state_dir).expanduser().absolute()
    if config.state_dir == AUTO:
        folder = default_state_dir(*address or parse_http(config.http.address))
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        yield Diagnosis(
            "disk", "failed", f"{nearest} is no folder that can be written", "Choose another state directory."
        )
        return
    free_mb = shutil.disk_usage(nearest).free // _MB
    used_mb = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) // _MB
    quota_mb = 0 if config.recording.quota_mb == AUTO else int(config.recording.quota_mb)
    what = f"{folder} has {free_mb} MB free" + f", and the quota is {quota_mb} MB" * bool(quota_mb)
    if free_mb * _MB < FLOOR_BYTES:
        yield Diagnosis("disk", "failed", what, "Make room: no signal is saved now.")
    elif free_mb + used_mb < quota_mb:
        yield Diagnosis("disk", "warning", what, "Make room, or lower recording.quota_mb.")
    else:
        yield Diagnosis("disk", "ok", what)


def check_sinks(config: Config) -> Iterator[Diagnosis]:
    for kind, urls in (("webhook", config.webhook.urls), ("alertmanager", config.alertmanager.urls)):
        for url in urls:
            place = check_url(proxy) if (proxy := proxy_for(url)) and "@" not in proxy else check_url(url)
            if cause := _unreachable(place):
                yield Diagnosis(
                    kind,
                    "failed",
                    f"nothing answers at {place}: {cause}",
                    f"Start it, or correct {kind}.urls.",
                )
            else:
                yield Diagnosis(kind, "ok", f"{place} takes connections")
    try:
        if config.webhook.urls and not read_secret(config.webhook.secret_file, WEBHOOK_SECRET):
            raise InputError("it has no secret")
    except InputError as error:
        yield Diagnosis(
            "webhook", "failed", str(error), "Set webhook.secret_file; `streammon keys` makes one."
        )
    try:
        first, escalation = addresses_of(config.notify)
    except InputError as error:
        yield Diagnosis("notify", "failed", str(error).removeprefix("notify: "), "Correct it under [notify].")
        return
    for each in first + escalation:
        yield Diagnosis(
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
