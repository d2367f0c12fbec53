"""Receiving frames over ZeroMQ."""

import asyncio
import math
import time
from collections.abc import Callable, Iterator
from functools import partial

import zmq
import zmq.asyncio

from streammon.config.monitor_settings import Config
from streammon.transport.network.connections import SAMPLES_IN, Connections
from streammon.transport.network.zeromq import Protect, bound_address, open_socket
from streammon.transport.sources.source import Intake, Source

_SILENCE_BEFORE_REBUILD_MS = 15_000
_POLLIN = int(zmq.POLLIN)
_READING_S, _GATHERING_S = 0.003, 0.05
_GATHERING_FOR_RAY_S = 0.1  # there, frames wait for a shared call anyway
# After a silence, the frames of beds in step come within this time, and their windows should not wait.
_SILENCE_S, _AFTER_SILENCE_S = 0.02, 0.008


def open_sources(config: Config, connections: Connections) -> Iterator[Source]:
    protection = connections.protection
    gathering_s = _GATHERING_FOR_RAY_S if config.ray.address else _GATHERING_S
    if config.zmq.pull:
        socket = open_socket(connections.zmq, zmq.PULL, config.zmq.pull, 100, protection.for_bound)
        connections.bound[SAMPLES_IN] = bound_address(socket)
        yield partial(_pull, socket, gathering_s)
    for address in config.zmq.subscribe:
        yield SubReceiver(connections.zmq, address, protection.for_subscribers, gathering_s).run


async def _pull(socket: zmq.asyncio.Socket, gathering_s: float, intake: Intake) -> None:
    """Reads only while there is room, so a sender that outruns the analysis waits and loses nothing."""
    at_once: zmq.Socket[bytes] = zmq.Socket.shadow(socket)
    pauses = _Pauses(gathering_s)
    while True:
        await _message_on(at_once)
        for parts in _waiting_messages(at_once):
            intake.accept(parts[-1])
            await intake.wait_for_room()
        await pauses.after_reading(at_once)


class SubReceiver:
    def __init__(
        self, context: zmq.asyncio.Context, address: str, protect: Protect, gathering_s: float = _GATHERING_S
    ) -> None:
        self._open = partial(open_socket, context, zmq.SUB, address, 10_000, protect)
        self._socket, self._pauses = self._open(), _Pauses(gathering_s)

    async def run(self, intake: Intake) -> None:
        await self.run_on_parts(lambda parts: intake.accept(parts[-1]))

    async def run_on_parts(self, accept: Callable[[list[bytes]], None]) -> None:
        while True:
            at_once: zmq.Socket[bytes] = zmq.Socket.shadow(self._socket)
            if await self._socket.poll(_SILENCE_BEFORE_REBUILD_MS):
                for parts in _waiting_messages(at_once):
                    accept(parts)
                await self._pauses.after_reading(at_once)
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


class _Pauses:
    """Waking costs more than a frame does, so on a busy ward a few are left to gather."""

    def __init__(self, gathering_s: float) -> None:
        self._gathering_s, self._read_at = gathering_s, -math.inf

    async def after_reading(self, socket: zmq.Socket[bytes]) -> None:
        before, self._read_at = self._read_at, time.monotonic()
        was_silent = self._read_at - before > self._gathering_s + _SILENCE_S
        pause_s = _AFTER_SILENCE_S if was_silent else self._gathering_s
        await asyncio.sleep(0 if _has_message(socket) else pause_s)


def _has_message(socket: zmq.Socket[bytes]) -> bool:
    return bool(int(socket.get(zmq.EVENTS)) & _POLLIN)
