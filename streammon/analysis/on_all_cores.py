"""One recording on several threads: the dimension runs ahead of the rest, and the surrogate tests behind."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import TypeVar

from streammon.analysis.analyzer import Analysis
from streammon.analysis.options import Options
from streammon.analysis.tables import Block
from streammon.arrays import Samples
from streammon.pipeline.guard import Guard
from streammon.pipeline.windows import Dimensions, Windows
from streammon.thread_priority import lower_thread_priority
from streammon.turns import ANALYSIS, BACKGROUND, turns

_BLOCKS_AHEAD, _TESTS_BEHIND = 16, 32
_MOST_THREADS = 3  # for the dimension; more would only wait for the rest

_Result = TypeVar("_Result")


def analyse_on_all_cores(
    analysis: Analysis, blocks: Iterable[Samples], options: Options, take: Callable[[Block, int], None]
) -> None:
    """`take` gets each result, with the rows of signal that it stands for."""
    tests: deque[Future[Block]] = deque()
    sharing = min(os.cpu_count() or 1, len(analysis.pipeline.layout.names), _MOST_THREADS)
    # Their kernels fill the cores that the Python of the other threads leaves free.
    ahead = [ThreadPoolExecutor(1, "dimension", lower_thread_priority, (4,)) for _ in range(sharing)]
    behind = ThreadPoolExecutor(1, "surrogates")
    with turns.taken(ANALYSIS):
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
            with turns.given_up():
                for thread in (*ahead, behind):
                    thread.shutdown(cancel_futures=True)


def _with_dimensions(
    analysis: Analysis, blocks: Iterable[Samples], options: Options, threads: Sequence[Executor]
) -> Iterator[Samples]:
    """Each block, once the analysis has been given its dimensions. Each thread finds some channels'."""
    pipeline, rows = analysis.pipeline, [slice(k, None, len(threads)) for k in range(len(threads))]
    finders = [Windows(pipeline.layout, options.config, Guard()).find_dimensions for _ in rows]
    waiting: deque[tuple[Samples, list[Future[Dimensions]]]] = deque()

    def beyond(kept: int) -> Iterator[Samples]:
        while len(waiting) > kept:
            samples, shares = waiting.popleft()
            pipeline.windows.take_dimensions(map(_awaited, shares))
            yield samples

    for samples in blocks:
        each = zip(threads, finders, rows, strict=True)
        waiting.append((samples, [thread.submit(find, samples, own) for thread, find, own in each]))
        yield from beyond(_BLOCKS_AHEAD)
    yield from beyond(0)


def _awaited(future: Future[_Result]) -> _Result:
    if future.done():
        return future.result()
    with turns.given_up():
        return future.result()
