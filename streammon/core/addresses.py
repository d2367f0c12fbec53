"""Parsing the addresses that users type."""

import ipaddress
import re
from typing import NamedTuple
from urllib.parse import urlsplit

from streammon.core.errors import InputError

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
        raise InputError("an MQTT address holds no user name or password; give them apart from it")
    default_port = {"mqtt": 1883, "mqtts": 8883}.get(url.partition("://")[0])
    found = _host_port(url, default_port) if default_port else None
    if found is None or found.port == 0:
        raise InputError(f"an MQTT address is mqtt://HOST:PORT, such as mqtt://127.0.0.1:1883, not {url!r}")
    return found


def check_zmq(address: str) -> str:
    # ZeroMQ itself would take a port of 99999 modulo 65536.
    match = re.fullmatch(r"tcp://\S+:(?:\*|(\d+))|ipc://.+", address)
    if match is None or int(match[1] or 0) > 65_535:
        raise InputError(f"a ZeroMQ address is tcp://HOST:PORT, such as {DEFAULT_ZMQ}, not {address!r}")
    return address


def parse_open_ephys(address: str) -> HostPort:
    found = _host_port(address, default_port=None) if address.startswith("tcp://") else None
    if found is None or not 0 < found.port < 65_535:
        raise InputError(
            f"an Open Ephys address is tcp://HOST:PORT, such as tcp://127.0.0.1:5556, not {address!r}"
        )
    return found


def parse_board(text: str) -> tuple[str, dict[str, str]]:
    """A BrainFlow board's name, and its options."""
    name, *pairs = (part.strip() for part in text.split(","))
    options = {key.strip(): value.strip() for key, _, value in (pair.partition("=") for pair in pairs)}
    if not re.fullmatch(r"[\w -]+", name) or not all(all(pair) for pair in options.items()):
        raise InputError(f"a board is NAME,KEY=VALUE,…, such as cyton,serial_port=COM3, not {text!r}")
    return name, options


def parse_ray(address: str) -> HostPort | None:
    """None for "auto", the cluster that this machine belongs to."""
    found = _host_port(f"//{address}", default_port=None)
    if found is None and address != "auto":
        raise InputError(
            f"a Ray address is auto, or the head's HOST:PORT such as 127.0.0.1:6379, not {address!r}"
        )
    return found


def check_url(url: str) -> HostPort:
    """Its errors never repeat the URL, whose path may be a secret."""
    scheme, _, rest = url.partition("://")
    authority = re.split("[/?#]", rest)[0]
    if "@" in authority:
        raise InputError("a URL holds no user name or password; give them apart from it")
    default_port = {"http": 80, "https": 443}.get(scheme)
    found = _host_port(f"//{authority}", default_port) if default_port else None
    if found is None or re.search(r"\s", url):
        raise InputError("a URL is http://HOST:PORT/PATH or https://HOST:PORT/PATH, without spaces")
    return found


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host in ("localhost", "lo", "lo0")


def zmq_is_local(address: str) -> bool:
    return address.startswith("ipc://") or is_loopback(address.removeprefix("tcp://").rpartition(":")[0])


def _host_port(url: str, default_port: int | None) -> HostPort | None:
    try:
        parts = urlsplit(url)
        port = default_port if parts.port is None else parts.port
    except ValueError:
        return None
    if not parts.hostname or port is None or parts.path.strip("/"):
        return None
    return HostPort(parts.hostname, port)
