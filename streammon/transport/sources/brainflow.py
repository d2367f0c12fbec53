"""Headsets and boards through BrainFlow. Each is connected again whenever it falls silent."""

import asyncio
import contextlib
import logging
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from streammon.config.monitor_settings import Config
from streammon.core.arrays import Floats, as_samples
from streammon.core.errors import InputError
from streammon.transport.network.connections import Connections
from streammon.transport.sources.boards import Board, PacketCounter, describe, load_brainflow
from streammon.transport.sources.numbering import Numbering
from streammon.transport.sources.source import Intake, Source
from streammon.transport.sources.timed_rows import AcceptRows, TimedRows

_POLL_S, _RELEASE_S, _SILENT_S, _RETRY_S = 0.05, 1.0, 5.0, 2.0
_BUFFER_S = 120

logger = logging.getLogger(__name__)


def boards_of(config: Config) -> list[Board]:
    boards = [describe(load_brainflow(), text) for text in config.brainflow.boards]
    for name, count in Counter(board.stream for board in boards).items():
        if count > 1:
            raise InputError(f"{count} boards would be the stream {name}; give each a stream=NAME of its own")
    return boards


def open_sources(config: Config, _connections: Connections) -> Iterator[Source]:
    return (BoardReceiver(load_brainflow(), board).run for board in boards_of(config))


class CountedRows:
    """Rows with a packet counter, which shows each lost packet."""

    def __init__(self, board: Board, counter: PacketCounter, accept: AcceptRows) -> None:
        self._board, self._counter, self._accept = board, counter, accept
        self._last: tuple[float, float] | None = None  # the count and the time

    def push(self, data: Floats) -> None:
        board, (step, wraps, rows) = self._board, self._counter
        counts, times = data[board.counter_row], data[board.time_row]
        count, at = self._last or (counts[0], times[0])
        lost = np.maximum(np.diff(counts, prepend=count) % wraps // step - 1, 0) * rows
        if (period := wraps // step * rows) < _SILENT_S * board.layout.rate:
            # The times are of arrival, so they say only how often the counter went round within a hole.
            # Rows that were merely held up catch up again.
            late = (times - at) * board.layout.rate - np.cumsum(lost + 1)
            still_late = np.minimum.accumulate(late[::-1])[::-1] - np.append(0, late[:-1]).clip(0)
            lost += period * np.round(still_late / period).clip(0) * (lost > 0)
        else:
            lost[lost > period / 2] = 0  # out of order, since so long a silence ends the connection
        samples = as_samples(data[board.rows].T)
        for start, end in pairwise([*np.union1d([0], np.flatnonzero(lost)).tolist(), len(samples)]):
            self._accept(board.layout, samples[start:end], int(lost[start]) if self._last or start else None)
        self._last = counts[-1], times[-1]


class BoardReceiver:
    def __init__(self, shim: Any, board: Board) -> None:
        self._shim, self._board = shim, board

    async def run(self, intake: Intake) -> None:
        board, stream = self._board, self._board.stream
        numbering = Numbering(stream, intake, True, board.has_placeholder_names)
        intake.note_problem(stream, f"{stream} is not connected yet", is_news=False)
        while True:
            session = self._shim.BoardShim(board.number, board.parameters)
            try:
                await asyncio.to_thread(self._start, session)
                intake.note_problem(stream, "")
                logger.info("%s: connected to the board", stream)
                trouble = "the board has fallen silent"
                await self._pull(session, numbering.accept)
                if board.plays_a_file:
                    logger.info("%s: the file has been played", stream)
                    return
            except self._shim.BrainFlowError as error:
                trouble = f"no connection to the board ({error})"
            finally:
                await asyncio.to_thread(self._release, session)
            intake.note_problem(stream, f"{stream}: {trouble}; trying again")
            await asyncio.sleep(_RETRY_S)

    def _start(self, session: Any) -> None:
        session.prepare_session()
        if not self._board.is_relay:  # some keep the rate that they were last set to
            layout = replace(self._board.layout, rate=float(session.get_board_sampling_rate()))
            self._board = self._board._replace(layout=layout)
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
