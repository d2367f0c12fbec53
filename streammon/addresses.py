"""Parsing the addresses that users type."""

import re
from typing import NamedTuple
from urllib.parse import urlsplit

from streammon.errors import InputError

DEFAULT_ZMQ = "tcp://127.0.0.1:5580"
DEFAULT_ZMQ_PUBLISH = "tcp://127.0.0.1:5581"
DEFAULT_HTTP = "127.0.0.1:9580"


class HostPort(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_http(address: str) -> HostPort:
    found = _host_port(f"//{address}", default_port=None)
    if found is None:
        raise InputError(f"an HTTP address is HOST:PORT, such as {DEFAULT_HTTP}, not {address!r}")
    return found


def parse_mqtt(url: str) -> HostPort:
    if "@" in url:
        raise InputError("an MQTT address with a user name or password is not supported")
    found = _host_port(url, default_port=1883) if url.startswith("mqtt://") else None
    if found is None or found.port == 0:
        raise InputError(f"an MQTT address is mqtt://HOST:PORT, such as mqtt://127.0.0.1:1883, not {url!r}")
    return found


def check_zmq(address: str) -> str:
    # ZeroMQ itself would take a port of 99999 modulo 65536.
    match = re.fullmatch(r"tcp://\S+:(?:\*|(\d+))|ipc://.+", address)
    if match is None or int(match[1] or 0) > 65_535:
        raise InputError(f"a ZeroMQ address is tcp://HOST:PORT, such as {DEFAULT_ZMQ}, not {address!r}")
    return address


def _host_port(url: str, default_port: int | None) -> HostPort | None:
    try:
        parts = urlsplit(url)
        port = default_port if parts.port is None else parts.port
    except ValueError:
        return None
    if not parts.hostname or port is None or parts.path.strip("/"):
        return None
    return HostPort(parts.hostname, port)
