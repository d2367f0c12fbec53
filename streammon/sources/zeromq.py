"""Receiving frames over ZeroMQ."""

import asyncio
import time
from collections.abc import Callable, Iterator
from functools import partial

import zmq
import zmq.asyncio

from streammon.config.tables import Config
from streammon.network.connections import SAMPLES_IN, Connections
from streammon.network.zeromq import Protect, bound_address, open_socket
from streammon.sources.source import Intake, Source

_SILENCE_BEFORE_REBUILD_MS = 15_000
_POLLIN = int(zmq.POLLIN)
_READING_S, _GATHERING_S = 0.003, 0.05
# After a silence, the frames of beds in step come within this time, and their windows should not wait.
_AFTER_SILENCE_S = 0.008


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
    at_once: zmq.Socket[bytes] = zmq.Socket.shadow(socket)
    while True:
        was_silent = not _has_message(at_once)
        await _message_on(at_once)
        for parts in _waiting_messages(at_once):
            intake.accept(parts[-1])
            await intake.wait_for_room()
        await _rest(at_once, was_silent)


class SubReceiver:
    def __init__(self, context: zmq.asyncio.Context, address: str, protect: Protect) -> None:
        self._open = partial(open_socket, context, zmq.SUB, address, 10_000, protect)
        self._socket = self._open()

    async def run(self, intake: Intake) -> None:
        await self.run_on_parts(lambda parts: intake.accept(parts[-1]))

    async def run_on_parts(self, accept: Callable[[list[bytes]], None]) -> None:
        while True:
            at_once: zmq.Socket[bytes] = zmq.Socket.shadow(self._socket)
            was_silent = not _has_message(at_once)
            if await self._socket.poll(_SILENCE_BEFORE_REBUILD_MS):
                for parts in _waiting_messages(at_once):
                    accept(parts)
                await _rest(at_once, was_silent)
            else:
                # ZeroMQ reconnects by itself, but not after an oversize message or a pulled cable.
                self._socket.close()
                self._socket = self._open()


def _waiting_messages(socket: zmq.Socket[bytes]) -> Iterator[list[bytes]]:
    """As many as can be read without keeping other tasks waiting."""
    until = time.monotonic() + _READING_S
    while time.monotonic() < until:
        try:
            frames = [socket.recv(zmq.NOBLOCK, copy=False)]
        except zmq.Again:
            return
        while frames[-1].more:
            frames.append(socket.recv(copy=False))
        yield [frame.bytes for frame in frames]


async def _message_on(socket: zmq.Socket[bytes]) -> None:
    """pyzmq's own wait would go on waking the loop while frames gather."""
    loop, signalled = asyncio.get_running_loop(), asyncio.Event()
    while not _has_message(socket):
        loop.add_reader(descriptor := socket.fileno(), signalled.set)
        try:
            await signalled.wait()
        finally:
            loop.remove_reader(descriptor)
        signalled.clear()


async def _rest(socket: zmq.Socket[bytes], was_silent: bool) -> None:
    """Waking costs more than a frame does, so on a busy ward a few are left to gather."""
    await asyncio.sleep(0 if _has_message(socket) else _AFTER_SILENCE_S if was_silent else _GATHERING_S)


def _has_message(socket: zmq.Socket[bytes]) -> bool:
    return bool(int(socket.get(zmq.EVENTS)) & _POLLIN)
