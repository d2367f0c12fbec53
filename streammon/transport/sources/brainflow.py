"""Headsets and boards through BrainFlow. Each is connected again whenever it falls silent."""

import asyncio
import contextlib
import logging
import time
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from streammon.config.monitor_settings import Config
from streammon.core.arrays import Floats, as_samples
from streammon.core.errors import InputError
from streammon.transport.network.connections import Connections
from streammon.transport.sources.boards import Board, describe, load_brainflow
from streammon.transport.sources.numbering import Numbering
from streammon.transport.sources.source import Intake, Source
from streammon.transport.sources.timed_rows import AcceptRows, TimedRows

_POLL_S, _RELEASE_S, _SILENT_S, _RETRY_S = 0.05, 1.0, 5.0, 2.0
_BUFFER_S, _COUNTER_WRAPS = 120, 256

logger = logging.getLogger(__name__)


def open_sources(config: Config, _connections: Connections) -> Iterator[Source]:
    if not config.brainflow.boards:
        return
    shim = load_brainflow()
    boards = [describe(shim, text) for text in config.brainflow.boards]
    for name, count in Counter(board.stream for board in boards).items():
        if count > 1:
            raise InputError(f"{count} boards would be the stream {name}; give each a stream=NAME of its own")
    yield from (BoardReceiver(shim, board).run for board in boards)


class CountedRows:
    """Rows with a packet counter, which shows each lost one."""

    def __init__(self, board: Board, counter: tuple[int, int], accept: AcceptRows) -> None:
        self._board, (self._row, self._step), self._accept = board, counter, accept
        self._last: tuple[float, float] | None = None  # the count and the time

    def push(self, data: Floats) -> None:
        board, counts, times = self._board, data[self._row], data[self._board.time_row]
        count, at = self._last or (counts[0] - self._step, times[0])
        steps = np.diff(counts, prepend=count) % _COUNTER_WRAPS // self._step
        lost, period = np.maximum(steps - 1, 0), _COUNTER_WRAPS // self._step
        # The times are of arrival, so they say only how often the counter went round. Samples that were
        # merely held up come in a burst, and their counter has no hole.
        late = np.diff(times, prepend=at) * board.layout.rate
        lost += period * np.maximum(np.round((late - lost) / period), 0) * ((lost > 0) | (late > 2 * period))
        samples = as_samples(data[board.rows].T)
        for start, end in pairwise([*np.union1d([0], np.flatnonzero(lost)).tolist(), len(samples)]):
            self._accept(board.layout, samples[start:end], int(lost[start]) if self._last or start else None)
        self._last = counts[-1], times[-1]


class BoardReceiver:
    def __init__(self, shim: Any, board: Board) -> None:
        self._shim, self._board = shim, board

    async def run(self, intake: Intake) -> None:
        board, stream = self._board, self._board.stream
        numbering, complaint = Numbering(stream, intake), ""
        while True:
            session = self._shim.BoardShim(board.number, board.parameters)
            try:
                await asyncio.to_thread(self._start, session)
                logger.info("%s: connected to the board", stream)
                complaint, trouble = "", "the board has fallen silent"
                await self._pull(session, numbering.accept)
                if board.plays_a_file:
                    logger.info("%s: the file has been played", stream)
                    return
            except self._shim.BrainFlowError as error:
                trouble = f"no connection to the board ({error})"
            finally:
                await asyncio.to_thread(self._release, session)
            if trouble != complaint:
                logger.warning("%s: %s; trying again", stream, complaint := trouble)
            await asyncio.sleep(_RETRY_S)

    def _start(self, session: Any) -> None:
        session.prepare_session()
        if self._board.plays_a_file:
            session.config_board("old_timestamps")
        session.start_stream(round(_BUFFER_S * self._board.layout.rate))

    def _release(self, session: Any) -> None:
        with contextlib.suppress(self._shim.BrainFlowError):
            session.release_session()

    async def _pull(self, session: Any, accept: AcceptRows) -> None:
        board, heard_at = self._board, time.monotonic()
        counted = CountedRows(board, board.counter, accept) if board.counter else None
        timed = TimedRows(board.stream, board.layout, accept)
        try:
            while (silent_s := time.monotonic() - heard_at) < _SILENT_S:
                # BrainFlow has one lock, which another board holds for seconds while it connects.
                data = await asyncio.to_thread(session.get_board_data)
                if not data.shape[1]:
                    if silent_s > _RELEASE_S:
                        timed.release()
                elif counted:
                    counted.push(data)
                else:
                    timed.push(as_samples(data[board.rows].T), data[board.time_row])
                heard_at = time.monotonic() if data.shape[1] else heard_at
                await asyncio.sleep(_POLL_S)
        finally:
            timed.release()
