"""Workers as processes of this machine, each at the other end of a pair of sockets."""

import asyncio
import contextlib
import signal
import socket
import struct
import threading
from concurrent.futures import Future
from multiprocessing.process import BaseProcess

from streammon.core.memory import exempt_from_collection
from streammon.core.processes import CAN_FORK, lower_priority, start_process, usable_cores
from streammon.monitor.workers.worker import Worker

_PRELOAD = "streammon.monitor.workers.preload"
_LENGTH = struct.Struct("<Q")
_BUFFER_BYTES = 2**23


class LocalProcesses:
    def __init__(self) -> None:
        # A process that is spawned takes seconds to start, so another stands ready for a lost one's beds.
        self.fewest, self.most = 1 if CAN_FORK else 2, usable_cores()

    async def run(self) -> None:
        pass

    async def launch(self, is_background: bool, is_extra: bool) -> "_ProcessLink":
        ours, theirs = socket.socketpair()
        started: Future[BaseProcess] = Future()
        started.set_running_or_notify_cancel()

        def start() -> None:
            try:
                with theirs:
                    started.set_result(start_process(_serve, theirs, is_background, preload=_PRELOAD))
            except (OSError, EOFError) as error:
                started.set_exception(OSError(str(error)))

        # A daemon, since a first start takes long, and Ctrl-C must not wait for it.
        threading.Thread(target=start, daemon=True).start()
        try:
            process = await asyncio.wrap_future(started)
            return _ProcessLink(process, *await asyncio.open_connection(sock=ours, limit=_BUFFER_BYTES))
        except BaseException:
            ours.close()  # which ends the worker, if it does start
            raise


class _ProcessLink:
    def __init__(
        self, process: BaseProcess, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self.place = f"in process {process.pid}"
        self._process, self._reader, self._writer = process, reader, writer

    def send(self, request: bytes) -> None:
        if not self._writer.is_closing():
            self._writer.write(_LENGTH.pack(len(request)) + request)

    async def receive(self) -> bytes:
        return await self._reader.readexactly(*_LENGTH.unpack(await self._reader.readexactly(_LENGTH.size)))

    def close(self) -> None:
        self._writer.transport.abort()
        self._process.kill()


def _serve(connection: socket.socket, is_background: bool) -> None:
    # A service manager sends it to every process, but the monitor needs its workers for the last checkpoints.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if is_background:
        lower_priority()
    exempt_from_collection(collect_first=False)
    worker = Worker()
    connection.setblocking(True)
    with contextlib.suppress(OSError, struct.error), connection.makefile("rb") as requests:
        while True:
            answer = worker.answer(requests.read(*_LENGTH.unpack(requests.read(_LENGTH.size))))
            connection.sendall(_LENGTH.pack(len(answer)) + answer)
