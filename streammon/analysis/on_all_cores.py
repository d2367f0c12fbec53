"""One recording on several threads: the dimension runs ahead of the rest, and the surrogate tests behind."""

import contextvars
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import TypeVar

from streammon.analysis.analyzer import Analysis
from streammon.analysis.options import Options
from streammon.analysis.tables import Block
from streammon.arrays import Floats, Samples
from streammon.helper_threads import helped_by
from streammon.pipeline.pipeline import Pipeline
from streammon.turns import ANALYSIS, BACKGROUND, URGENT, turns

_BLOCKS_AHEAD, _TESTS_BEHIND = 16, 32

_Result = TypeVar("_Result")


def analyse_on_all_cores(
    analysis: Analysis, blocks: Iterable[Samples], options: Options, take: Callable[[Block, int], None]
) -> None:
    """`take` gets each result, with the rows of signal that it stands for."""
    tests: deque[Future[Block]] = deque()
    with (
        helped_by((os.cpu_count() or 1) - 1),
        ThreadPoolExecutor(1, "dimension") as ahead,
        ThreadPoolExecutor(1, "surrogates") as behind,
        turns.taken(ANALYSIS),
    ):
        try:
            for samples in blocks if options.quick else _with_dimensions(analysis, blocks, options, ahead):
                block, jobs = analysis.feed_untested(samples)
                take(block, len(samples))
                tests += [behind.submit(turns.taken(BACKGROUND)(analysis.test), jobs)] if jobs else []
                # They are taken in after a fixed lag, so that their order does not depend on their speed.
                if len(tests) > _TESTS_BEHIND:
                    take(_awaited(tests.popleft()), 0)
                turns.give_way()
            while tests:
                take(_awaited(tests.popleft()), 0)
        finally:
            for threads in (ahead, behind):
                threads.shutdown(wait=False, cancel_futures=True)


def _with_dimensions(
    analysis: Analysis, blocks: Iterable[Samples], options: Options, thread: Executor
) -> Iterator[Samples]:
    """Each block, once the analysis has been given its dimensions."""
    pipeline, context = analysis.pipeline, contextvars.copy_context()
    find = turns.taken(URGENT)(Pipeline("ahead", pipeline.layout, options.config).find_dimensions)
    waiting: deque[tuple[Samples, Future[list[list[Floats]]]]] = deque()

    def beyond(kept: int) -> Iterator[Samples]:
        while len(waiting) > kept:
            samples, found = waiting.popleft()
            pipeline.take_dimensions(_awaited(found))
            yield samples

    for samples in blocks:
        waiting.append((samples, thread.submit(context.run, find, samples)))
        yield from beyond(_BLOCKS_AHEAD)
    yield from beyond(0)


def _awaited(future: Future[_Result]) -> _Result:
    if future.done():
        return future.result()
    with turns.given_up():
        return future.result()
