"""Places each stream's analysis in an actor, and in another when that one dies or is the busier.

The analysis is a function of the batches that it has taken. So a snapshot and the batches since give the
same analysis anywhere, and no result is lost or comes twice.
"""

import contextlib
import itertools
import logging
import math
import pickle
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from streammon.config.monitor_settings import RaySettings
from streammon.detectors.dynamics.surrogate_jobs import SurrogateJob
from streammon.detectors.dynamics.surrogate_results import SurrogateResult
from streammon.monitor.storage.checkpoint_format import Checkpoint
from streammon.monitor.workers.pool import Actor, ActorLost, Pool
from streammon.monitor.workers.stream_analysis import BatchOutcome, StreamAnalysis
from streammon.monitor.workers.worker import frozen
from streammon.pipeline.guard import Failure
from streammon.transport.ordering import Block, Event, Gap

# Past this, it is the samples that kill the actors.
_MOST_ATTEMPTS = 4
_MOST_JOURNAL_BYTES = 32 * 2**20
_AT_ONCE_S = 0.1
_GOLDEN_RATIO = 0.618

logger = logging.getLogger(__name__)


@dataclass
class _Placement:
    key: int
    stream: str
    snapshot: bytes
    journal: list[bytes] = field(default_factory=list)  # the batches since the snapshot
    journal_bytes: int = 0
    time_s: float = 0.0
    snapshot_due_s: float = 0.0
    channels: int = 1
    actor: Actor | None = None
    moving_s: float = 0.0
    answered_at: float = 0.0


class ClusterEngine:
    early_batch_s = math.inf  # each call costs the monitor more than its samples do

    def __init__(self, ray: Any, settings: RaySettings) -> None:
        self.pool = Pool(ray, settings.actors)
        self.moves = {"lost": 0, "balance": 0}
        self._snapshot_s = settings.snapshot_s
        self._placements: dict[StreamAnalysis, _Placement] = {}
        self._keys = itertools.count()

    async def prepare(self, can_alarm: Callable[[], None]) -> None:
        await self.pool.living()

    async def analyse(self, analysis: StreamAnalysis, events: Sequence[Event], shed: bool) -> BatchOutcome:
        placement, failures = self._placement(analysis), []
        self._weigh(placement, events)
        await self._tend(placement)
        batch = pickle.dumps((events, shed))
        try:
            answer = await self._analysed(placement, batch)
        except ActorLost:
            failures.append(
                Failure("the cluster", RuntimeError("actor after actor died; a batch is left out"))
            )
            batch = pickle.dumps(([Gap(len(e.samples)) if isinstance(e, Block) else e for e in events], shed))
            answer = await self._call(placement, "analyse", batch)
        outcome: BatchOutcome = pickle.loads(answer)
        placement.journal.append(batch)
        placement.journal_bytes += len(batch)
        placement.time_s, moving_s, placement.moving_s = outcome.status.time_s, placement.moving_s, 0.0
        return outcome._replace(failures=outcome.failures + failures, held_up_s=moving_s)

    async def checkpoint(self, analysis: StreamAnalysis) -> Checkpoint | None:
        checkpoint: Checkpoint | None = pickle.loads(
            await self._call(self._placement(analysis), "checkpoint")
        )
        return checkpoint

    async def run_surrogate_tests(
        self, job: SurrogateJob, count: int, more_wait: bool
    ) -> tuple[SurrogateResult, float]:
        """If a shared call fails, each of its jobs is tried alone."""
        question = pickle.dumps((job, count))
        for attempt in range(_MOST_ATTEMPTS):
            actor = min(await self.pool.living(), key=lambda each: (each.tests, each.channels))
            actor.tests += 1
            try:
                if is_alone := more_wait or attempt > 0:
                    (answer,) = await actor.call_each("test_each", [question], lane="tests")
                else:
                    answer = await actor.shared_tests.ask(question)
            except ActorLost:
                continue
            except Exception:
                if is_alone:
                    raise
                continue
            finally:
                actor.tests -= 1
            outcome: tuple[SurrogateResult, float] = pickle.loads(answer)
            return outcome
        raise ActorLost

    def forget(self, analysis: StreamAnalysis) -> None:
        if placement := self._placements.pop(analysis, None):
            self._leave(placement)

    def _placement(self, analysis: StreamAnalysis) -> _Placement:
        """The monitor's own analysis is only the first snapshot: a new one, or one from a checkpoint."""
        if analysis not in self._placements:
            key = next(self._keys)
            # Streams that begin together take their snapshots apart.
            due_s = self._snapshot_s * (key * _GOLDEN_RATIO % 1 or 1)
            self._placements[analysis] = _Placement(
                key, analysis.stream, frozen(analysis), snapshot_due_s=due_s
            )
        return self._placements[analysis]

    def _weigh(self, placement: _Placement, events: Sequence[Event]) -> None:
        channels = next((e.samples.shape[1] for e in events if isinstance(e, Block)), placement.channels)
        if placement.actor is not None:
            placement.actor.channels += channels - placement.channels
        placement.channels = channels

    async def _tend(self, placement: _Placement) -> None:
        due = not placement.snapshot_due_s - self._snapshot_s <= placement.time_s < placement.snapshot_due_s
        if placement.journal and (
            due or placement.journal_bytes > _MOST_JOURNAL_BYTES or self._is_better_elsewhere(placement)
        ):
            try:
                placement.snapshot = await self._call(placement, "snapshot")
            except ActorLost:
                return
            placement.journal, placement.journal_bytes = [], 0
            placement.snapshot_due_s = placement.time_s + self._snapshot_s
            if self._is_better_elsewhere(placement):
                self.moves["balance"] += 1
                self._leave(placement)

    def _is_better_elsewhere(self, placement: _Placement) -> bool:
        least = min((actor.channels for actor in self.pool.actors if not actor.lost.done()), default=None)
        own = placement.actor
        return own is not None and least is not None and least + placement.channels < own.channels

    async def _analysed(self, placement: _Placement, batch: bytes) -> bytes:
        """A stream that is catching up waits for no other. Nor does one whose samples may kill actors."""
        try:
            if time.monotonic() > placement.answered_at + _AT_ONCE_S:
                actor, began = await self._actor_of(placement), time.monotonic()
                with contextlib.suppress(ActorLost):
                    return await actor.shared_analysis.ask((placement.key, batch))
                placement.moving_s += time.monotonic() - began
            return await self._call(placement, "analyse", batch)
        finally:
            placement.answered_at = time.monotonic()

    async def _call(self, placement: _Placement, method: str, *arguments: object) -> bytes:
        for _ in range(_MOST_ATTEMPTS):
            actor, began = await self._actor_of(placement), time.monotonic()
            try:
                answer: bytes = await actor.call(method, placement.key, *arguments)
            except ActorLost:
                placement.moving_s += time.monotonic() - began
            else:
                return answer
        raise ActorLost

    async def _actor_of(self, placement: _Placement) -> Actor:
        while (actor := placement.actor) is None or actor.lost.done():
            self.moves["lost"] += actor is not None
            began = time.monotonic()
            with contextlib.suppress(ActorLost):
                await self._settle(placement)
            placement.moving_s += time.monotonic() - began
        return actor

    async def _settle(self, placement: _Placement) -> None:
        placement.actor = actor = min(await self.pool.living(), key=lambda each: each.channels)
        actor.channels += placement.channels
        try:
            await actor.call("adopt", placement.key, placement.snapshot)
            # Batch by batch, so that the actor's other streams have theirs in between.
            for batch in placement.journal:
                await actor.call("redo", placement.key, batch)
        except BaseException:
            self._leave(placement)
            raise
        logger.info("%s: analysed on Ray node %s from %.0f s", placement.stream, actor.node, placement.time_s)

    def _leave(self, placement: _Placement) -> None:
        actor, placement.actor = placement.actor, None
        if actor is not None and not actor.lost.done():
            actor.channels -= placement.channels
            actor.send("forget", placement.key)
