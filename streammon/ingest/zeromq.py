"""Receiving frames over ZeroMQ."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial

import zmq
import zmq.asyncio

from streammon.errors import InputError
from streammon.ingest.frame import LARGEST_FRAME

# Past this ZeroMQ drops the connection unseen. Below it, a frame that is too large is counted.
_LARGEST_MESSAGE = 4 * LARGEST_FRAME
_SILENCE_BEFORE_REBUILD_MS = 15_000

Accept = Callable[[bytes], None]
Protect = Callable[[zmq.asyncio.Socket], None] | None


def open_socket(
    context: zmq.asyncio.Context, kind: int, address: str, queue: int, protect: Protect
) -> zmq.asyncio.Socket:
    """Connect a SUB or REQ socket, or bind any other."""
    socket = context.socket(kind)
    if protect is not None:
        protect(socket)
    socket.linger = 0
    socket.maxmsgsize = _LARGEST_MESSAGE
    socket.hwm = queue
    socket.ipv6 = "[" in address
    try:
        if kind == zmq.SUB:
            socket.subscribe(b"")
        if kind in (zmq.SUB, zmq.REQ):
            socket.connect(address)
        else:
            socket.bind(address.replace("//localhost:", "//127.0.0.1:"))
    except zmq.ZMQError as error:
        socket.close()
        action = "subscribe to" if kind == zmq.SUB else "listen on"
        raise InputError(f"cannot {action} {address}: {zmq.strerror(error.errno or 0)}") from None
    return socket


def bound_address(socket: zmq.asyncio.Socket) -> str:
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


class PullReceiver:
    """Reads only while there is room, so a sender that outruns the analysis waits and loses nothing."""

    def __init__(self, context: zmq.asyncio.Context, address: str, protect: Protect) -> None:
        self._socket = open_socket(context, zmq.PULL, address, 100, protect)
        self.address = bound_address(self._socket)

    async def run(self, accept: Accept, wait_for_room: Callable[[], Awaitable[None]]) -> None:
        while True:
            await wait_for_room()
            accept((await _receive(self._socket))[-1])


class SubReceiver:
    def __init__(self, context: zmq.asyncio.Context, address: str, protect: Protect) -> None:
        self._open = partial(open_socket, context, zmq.SUB, address, 10_000, protect)
        self._socket = self._open()

    async def run(self, accept: Accept) -> None:
        await self.run_on_parts(lambda parts: accept(parts[-1]))

    async def run_on_parts(self, accept: Callable[[list[bytes]], None]) -> None:
        while True:
            if await self._socket.poll(_SILENCE_BEFORE_REBUILD_MS):
                accept(await _receive(self._socket))
            else:
                # ZeroMQ reconnects by itself, but not after an oversize message or a pulled cable.
                self._socket.close()
                self._socket = self._open()


async def _receive(socket: zmq.asyncio.Socket) -> list[bytes]:
    await asyncio.sleep(0)  # a socket with messages waiting never yields to other tasks
    return await socket.recv_multipart()
