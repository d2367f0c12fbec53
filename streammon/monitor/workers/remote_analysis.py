"""Keeps one bed's analysis in a worker, and moves it when that worker is lost or is the busier.

The monitor holds a snapshot and a journal of the batches since. They give the same analysis in any worker,
so no result is lost, changed or repeated.
"""

import logging
import math
import pickle
import time
from collections.abc import Sequence
from typing import Any

from streammon.monitor.storage.checkpoint_format import Checkpoint
from streammon.monitor.workers.engine import LOAD_FOR_A_WORKER, Engine
from streammon.monitor.workers.orders import BatchOutcome, Order
from streammon.monitor.workers.pool import ANSWER_S, RemoteWorker, WorkerLost
from streammon.monitor.workers.stream_analysis import StreamAnalysis
from streammon.monitor.workers.worker import WorkerError
from streammon.pipeline.guard import Failure
from streammon.transport.ordering import Block, Gap

_LOAD_OF_A_CHANNEL, _OVERHEAD_CHANNELS = 0.001, 2
# With more, one step of its analysis would delay the other beds of its worker by over a third of a second.
_MOST_SHARING_CHANNELS = 64
_CATCHING_UP_S = 10.0  # how long a bed counts as a whole worker's load after it had a backlog
# Journals are kept so short that a worker's beds together take about this long to analyse again ...
_WORKERS_REDO_S = 3.0
# ... but each is within these bounds, since snapshots cost too.
_SHORTEST_REDO_S, _LONGEST_REDO_S = 0.2, 1.0
_JOURNAL_BYTES = 32 * 2**20
_MOST_LOSSES = 3  # past this, it is the batch that kills the workers
_GOLDEN_RATIO = 0.618
# A bed moves to a worker that has had this many fewer calls waiting when its batches were due ...
_SHORTER_QUEUE = 0.75
# ... on an average that gives the latest batch this weight.
_LATEST_WEIGHT = 0.2

logger = logging.getLogger(__name__)


class RemoteAnalysis:
    """One call at a time."""

    def __init__(self, engine: Engine, analysis: StreamAnalysis) -> None:
        self._engine, self._stream, self._key = engine, analysis.stream, next(engine.keys)
        self._snapshot, self._journal = analysis.snapshot(), list[bytes]()
        self._status = analysis.status
        self._journal_from_s, self._journal_bytes = analysis.status.time_s, 0
        # Its head start keeps apart the snapshots of beds that begin together.
        self._redo_s = 2 * _SHORTEST_REDO_S * (self._key * _GOLDEN_RATIO % 1)
        self._worker: RemoteWorker | None = None
        self._channels, self._backlogged_at = 1, -math.inf
        self._is_suspect = self._is_placed_alone = False
        self._held_up_s = 0.0
        self._queues: dict[RemoteWorker, float] = {}
        self._chosen: RemoteWorker | None = None  # for the move in progress

    async def analyse(self, orders: Sequence[Order], shed: bool, has_backlog: bool) -> BatchOutcome:
        self._weigh(orders, has_backlog)
        self._note_queues()
        failures = await self._tend()
        await self._placed()
        only_alarms = not self._engine.compiled.is_set()
        batch = pickle.dumps((orders, shed, only_alarms), pickle.HIGHEST_PROTOCOL)
        try:
            outcome: BatchOutcome = await self._call("analyse", batch)
        except WorkerLost:
            failures.append(
                Failure("the workers", RuntimeError("one after another was lost; a batch is left out"))
            )
            gaps = [Gap(len(order.samples)) if isinstance(order, Block) else order for order in orders]
            outcome = await self._call("analyse", batch := pickle.dumps((gaps, shed, only_alarms)))
        self._journal.append(batch)
        self._journal_bytes += len(batch)
        self._redo_s += sum(outcome.spent_s.values())
        self._status, held_up_s, self._held_up_s = outcome.status, self._held_up_s, 0.0
        return outcome._replace(failures=outcome.failures + failures, held_up_s=held_up_s)

    async def checkpoint(self) -> Checkpoint | None:
        checkpoint: Checkpoint | None = await self._call("checkpoint")
        return checkpoint

    def close(self) -> None:
        self._leave()
        self._engine.shared_loads.pop(self._key, None)
        self._engine.isolated_loads.pop(self._key, None)

    @property
    def _must_be_alone(self) -> bool:
        return self._is_suspect or self._channels > _MOST_SHARING_CHANNELS

    @property
    def _load(self) -> float:
        usual = (self._channels + _OVERHEAD_CHANNELS) * _LOAD_OF_A_CHANNEL
        return max(usual, LOAD_FOR_A_WORKER * (time.monotonic() < self._backlogged_at + _CATCHING_UP_S))

    def _weigh(self, orders: Sequence[Order] = (), has_backlog: bool = False) -> None:
        """Tell the engine and the worker what load this is."""
        self._channels = next((o.samples.shape[1] for o in orders if isinstance(o, Block)), self._channels)
        self._backlogged_at = time.monotonic() if has_backlog else self._backlogged_at
        own, other = self._engine.shared_loads, self._engine.isolated_loads
        own, other = (other, own) if self._must_be_alone else (own, other)
        own[self._key] = self._load
        other.pop(self._key, None)
        if self._worker is not None:
            self._worker.loads[self._key] = self._load

    def _note_queues(self) -> None:
        self._queues = {
            each: (1 - _LATEST_WEIGHT) * self._queues.get(each, 0.0) + _LATEST_WEIGHT * each.load[1]
            for each in self._engine.shared.workers
        }

    def _quieter_than(self, worker: RemoteWorker) -> RemoteWorker | None:
        """Beds whose windows end together queue up, however even the workers' loads are."""
        others = [each for each in self._queues if each.load[0] < worker.load[0] + self._load / 2]
        best = min(others, key=self._queues.__getitem__, default=worker)
        is_quieter = worker in self._queues and self._queues[best] + _SHORTER_QUEUE < self._queues[worker]
        return best if is_quieter else None

    async def _tend(self) -> list[Failure]:
        """Take a snapshot if one is due, and leave a worker that is not the best place."""
        if (worker := self._worker) is None or worker.is_lost:
            return []
        if self._is_snapshot_due(worker) or self._is_better_elsewhere(worker):
            self._is_suspect &= not self._is_snapshot_due(worker)
            try:
                self._snapshot = await self._call("snapshot")
            except (WorkerLost, WorkerError) as error:
                return [Failure("the snapshot", error)]
            self._journal, self._journal_bytes, self._redo_s = [], 0, 0.0
            self._journal_from_s = self._status.time_s
            self._weigh()
            must_move = self._is_better_elsewhere(worker)
            self._chosen = None if must_move else self._quieter_than(worker)
            if self._worker is worker and (must_move or self._chosen):
                self._engine.moves["balance"] += 1
                self._leave()
        return []

    def _is_snapshot_due(self, worker: RemoteWorker) -> bool:
        # On average, a journal is half full.
        longest_s = min(max(2 * _WORKERS_REDO_S / len(worker.loads), _SHORTEST_REDO_S), _LONGEST_REDO_S)
        return (
            self._redo_s > longest_s * max(self._channels / _MOST_SHARING_CHANNELS, 1)
            or abs(self._status.time_s - self._journal_from_s) > self._engine.config.ray.snapshot_s
            or self._journal_bytes > max(_JOURNAL_BYTES, len(self._snapshot))
        )

    def _is_better_elsewhere(self, worker: RemoteWorker) -> bool:
        if self._must_be_alone or self._is_placed_alone:
            return self._must_be_alone != self._is_placed_alone
        self._engine.shared.grow()
        least = min((each.load[0] for each in self._engine.shared.workers), default=math.inf)
        return least + 2.5 * self._load < worker.load[0] or (not least and len(worker.loads) > 1)

    async def _call(self, method: str, *arguments: object) -> Any:
        """Raises `WorkerLost` only if this very call has cost several workers."""
        losses = 0
        while True:
            worker, began = await self._placed(), time.monotonic()
            try:
                return await worker.call(method, self._key, *arguments, patience_s=self._patience_s)
            except WorkerLost as loss:
                self._held_up_s += time.monotonic() - began
                losses += loss.was_running
                self._is_suspect |= loss.was_running and (loss.timed_out or losses > 1)
                if losses == _MOST_LOSSES:
                    raise

    @property
    def _patience_s(self) -> float:
        alone_s = max(ANSWER_S, self._engine.config.streams.stuck_after_s, self._channels / 10)
        return alone_s if self._is_placed_alone else ANSWER_S

    async def _placed(self) -> RemoteWorker:
        while (worker := self._worker) is None or worker.is_lost:
            self._engine.moves["lost"] += worker is not None
            began = time.monotonic()
            try:
                await self._settle()
            except WorkerLost as loss:
                self._is_suspect |= loss.was_running and loss.timed_out
            self._held_up_s += time.monotonic() - began
        return worker

    async def _settle(self) -> None:
        self._worker = None
        self._weigh()
        self._is_placed_alone = self._must_be_alone
        pool = self._engine.isolated if self._is_placed_alone else self._engine.shared
        chosen, self._chosen = self._chosen, None
        self._worker = worker = chosen if chosen and chosen in pool.workers else await pool.least_loaded()
        self._weigh()
        try:
            await worker.call("adopt", self._key, self._snapshot, patience_s=self._patience_s)
            await worker.call(
                "redo", self._key, self._journal, patience_s=self._patience_s + 2 * self._redo_s
            )
        except BaseException:
            self._leave()
            raise
        logger.info("%s: analysed %s from %.0f s", self._stream, worker.place, self._status.time_s)

    def _leave(self) -> None:
        worker, self._worker = self._worker, None
        if worker is not None:
            del worker.loads[self._key]
            worker.send("forget", self._key)
