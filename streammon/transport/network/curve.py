"""ZeroMQ's CURVE: key files, and letting in only the listed clients."""

import asyncio
import contextlib
import os
import re
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import zmq
import zmq.auth
from zmq.auth import Authenticator
from zmq.utils import z85

from streammon.core.errors import InputError
from streammon.core.text_files import read_text
from streammon.transport.network.credentials import File

_DOMAIN = "streammon"
_KEY_LINE = re.compile(r"""^\s*(public|secret)-key\s*=\s*["'](.{40})["']\s*$""", re.MULTILINE)


class KeyPair(NamedTuple):
    public: bytes
    secret: bytes

    def __repr__(self) -> str:
        return f"KeyPair({self.public!r}, ...)"


def public_key(file: File) -> bytes:
    return _keys(file, "public")["public"]


def key_pair(file: File) -> KeyPair:
    secret = _keys(file, "secret")["secret"]
    return KeyPair(zmq.curve_public(secret), secret)


def client_keys(places: Iterable[str]) -> set[bytes]:
    """Each place is a file, or a folder of `.key` files."""
    keys = set()
    for place in (Path(place).expanduser() for place in places):
        files = sorted(place.glob("*.key")) if place.is_dir() else [place]
        if not files:
            raise InputError(f"{place} holds no .key file")
        keys |= set(map(public_key, files))
    return keys


def new_key_files(name: str) -> dict[str, bytes]:
    """The contents of a public and a secret file in ZeroMQ's own format, by suffix."""
    with tempfile.TemporaryDirectory() as folder:
        return {
            Path(file).suffix: Path(file).read_bytes() for file in zmq.auth.create_certificates(folder, name)
        }


def serve_with(socket: zmq.Socket[Any], own: KeyPair) -> None:
    socket.curve_secretkey, socket.curve_publickey, socket.curve_server = own.secret, own.public, True
    # With a domain, ZeroMQ refuses everyone if the authenticator is gone; without, it would let all in.
    socket.zap_domain, socket.zap_enforce_domain = _DOMAIN.encode(), True


def connect_with(socket: zmq.Socket[Any], own: KeyPair, server: bytes) -> None:
    socket.curve_secretkey, socket.curve_publickey, socket.curve_serverkey = own.secret, own.public, server


@contextlib.contextmanager
def admitting(context: zmq.Context[Any], allowed: set[bytes], refused: Callable[[], None]) -> Iterator[None]:
    """`refused` is called on another thread."""

    class KeyCheck:
        def callback(self, _domain: str, key: bytes) -> bool:
            if key not in allowed:
                refused()
            return key in allowed

    authenticator = Authenticator(zmq.Context.shadow(context))
    authenticator.configure_curve_callback(_DOMAIN, KeyCheck())
    authenticator.log.disabled = True  # a refused client tries ten times a second
    authenticator.start()
    stopping = threading.Event()

    # pyzmq's own thread waits on the socket through asyncio, which Windows' default loop cannot do.
    def answer() -> None:
        with asyncio.Runner() as runner:
            while not stopping.is_set():
                if authenticator.zap_socket.poll(100):
                    runner.run(authenticator.handle_zap_message(authenticator.zap_socket.recv_multipart()))

    thread = threading.Thread(target=answer, name="key check", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
        authenticator.stop()


def _keys(file: File, needed: str) -> dict[str, bytes]:
    keys = {kind: key.encode() for kind, key in _KEY_LINE.findall(read_text(Path(file).expanduser()))}
    if needed not in keys or not set(keys[needed]) <= set(z85.Z85CHARS):
        suffix = ".key_secret" if needed == "secret" else ".key"
        raise InputError(
            f"{os.fspath(file)} holds no {needed} key; use a {suffix} file from `streammon keys`"
        )
    return keys
