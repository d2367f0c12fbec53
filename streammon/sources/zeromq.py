"""Receiving frames over ZeroMQ."""

import asyncio
from collections.abc import Callable, Iterator
from functools import partial

import zmq
import zmq.asyncio

from streammon.config.tables import Config
from streammon.network.connections import SAMPLES_IN, Connections
from streammon.network.zeromq import Protect, bound_address, open_socket
from streammon.sources.source import Intake, Source

_SILENCE_BEFORE_REBUILD_MS = 15_000


def open_sources(config: Config, connections: Connections) -> Iterator[Source]:
    protection = connections.protection
    if config.zmq.pull:
        socket = open_socket(connections.zmq, zmq.PULL, config.zmq.pull, 100, protection.for_bound)
        connections.bound[SAMPLES_IN] = bound_address(socket)
        yield partial(_pull, socket)
    for address in config.zmq.subscribe:
        yield SubReceiver(connections.zmq, address, protection.for_subscribers).run


async def _pull(socket: zmq.asyncio.Socket, intake: Intake) -> None:
    """Reads only while there is room, so a sender that outruns the analysis waits and loses nothing."""
    while True:
        await intake.wait_for_room()
        intake.accept((await _receive(socket))[-1])


class SubReceiver:
    def __init__(self, context: zmq.asyncio.Context, address: str, protect: Protect) -> None:
        self._open = partial(open_socket, context, zmq.SUB, address, 10_000, protect)
        self._socket = self._open()

    async def run(self, intake: Intake) -> None:
        await self.run_on_parts(lambda parts: intake.accept(parts[-1]))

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
