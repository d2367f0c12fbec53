"""Receiving frames over ZeroMQ."""

import asyncio
import time
from collections.abc import Callable, Collection, Iterator
from functools import partial

import zmq
import zmq.asyncio
from zmq.utils.monitor import parse_monitor_message

from streammon.config.monitor_settings import Config
from streammon.transport.network.connections import SAMPLES_IN, Connections
from streammon.transport.network.zeromq import Protect, bound_address, open_socket
from streammon.transport.sources.source import Intake, Source

_SILENCE_BEFORE_REBUILD_MS = 15_000
_POLLIN = int(zmq.POLLIN)
_READING_S = 0.003
# Waking costs more than a frame does, so frames are left to gather for this long.
_GATHERING_S = 0.05


def open_sources(config: Config, connections: Connections) -> Iterator[Source]:
    protection = connections.protection
    if config.zmq.pull:
        socket = open_socket(connections.zmq, zmq.PULL, config.zmq.pull, 100, protection.for_bound)
        connections.bound[SAMPLES_IN] = bound_address(socket)
        events = socket.get_monitor_socket(zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        yield partial(_pull_and_follow, socket, events)
    for address in config.zmq.subscribe:
        yield SubReceiver(connections.zmq, address, protection.for_subscribers).run


async def _pull_and_follow(socket: zmq.asyncio.Socket, events: zmq.asyncio.Socket, intake: Intake) -> None:
    connected_at: dict[int, float] = {}  # by descriptor
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(_pull(socket, intake, connected_at.values))
        while True:
            event = parse_monitor_message(await events.recv_multipart())
            if event["event"] == zmq.EVENT_ACCEPTED:
                connected_at[event["value"]] = intake.clock()
            else:
                connected_at.pop(event["value"], None)


async def _pull(
    socket: zmq.asyncio.Socket, intake: Intake, connected_at: Callable[[], Collection[float]]
) -> None:
    """Makes a sender wait that outruns the analysis, but only while no other sender has a frame here.

    A PULL socket cannot pause one connection, but it takes from its connections in turn. So when a
    backlogged stream comes round again with only its like in between, the other connections are empty.
    """
    at_once: zmq.Socket[bytes] = zmq.Socket.shadow(socket)
    backlogged: set[str] = set()
    while True:
        await _message_on(at_once)
        for parts in _waiting_messages(at_once):
            if (stream := intake.accept(parts[-1])) is None:
                backlogged.clear()
            elif stream not in backlogged:
                backlogged.add(stream)
                _has_message(at_once)  # which makes ZeroMQ notice the connections that have woken up
            else:
                intake.note_unread(socket, _has_message(at_once))
                await intake.wait_for_room(backlogged, connected_at)
                backlogged.clear()
        await _rest(at_once, intake, socket)


class SubReceiver:
    def __init__(self, context: zmq.asyncio.Context, address: str, protect: Protect) -> None:
        self._open = partial(open_socket, context, zmq.SUB, address, 10_000, protect)
        self._socket, self._address = self._open(), address

    async def run(self, intake: Intake) -> None:
        await self.run_on_parts(intake, lambda parts: intake.accept(parts[-1]))

    async def run_on_parts(self, intake: Intake, accept: Callable[[list[bytes]], object]) -> None:
        intake.note_awaited(self._address, f"nothing has come from {self._address}")
        while True:
            at_once: zmq.Socket[bytes] = zmq.Socket.shadow(self._socket)
            if await self._socket.poll(_SILENCE_BEFORE_REBUILD_MS):
                intake.note_awaited(self._address, "")
                for parts in _waiting_messages(at_once):
                    accept(parts)
                await _rest(at_once, intake, self)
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


async def _rest(socket: zmq.Socket[bytes], intake: Intake, source: object) -> None:
    intake.note_unread(source, has_unread := _has_message(socket))
    await asyncio.sleep(0 if has_unread else _GATHERING_S)


def _has_message(socket: zmq.Socket[bytes]) -> bool:
    return bool(int(socket.get(zmq.EVENTS)) & _POLLIN)
