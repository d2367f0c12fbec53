"""One recording on several cores: some work runs ahead of the pipeline, and the surrogate tests behind."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from streammon.core.arrays import Samples
from streammon.core.helper_processes import Helper
from streammon.core.turns import ANALYSIS, BACKGROUND, turns
from streammon.offline.analysis.ahead import Finder, work_ahead
from streammon.offline.analysis.analyzer import Analysis
from streammon.offline.analysis.options import Options
from streammon.offline.analysis.result_tables import BlockResults

_BLOCKS_AHEAD, _TESTS_BEHIND = 16, 32

_Result = TypeVar("_Result")


def analyse_on_all_cores(
    analysis: Analysis,
    blocks: Iterable[Samples],
    options: Options,
    take: Callable[[BlockResults, int], None],
    helpers: Sequence[Helper] = (),
) -> None:
    """`take` gets each result, with its rows of signal. Without `helpers`, threads work ahead."""
    tests: deque[Future[BlockResults]] = deque()
    ahead = work_ahead(analysis.pipeline.layout, options, bool(helpers))
    threads = [ThreadPoolExecutor(1, "ahead") for _ in ahead.shares]
    finders = [
        (thread, helpers[k].serving(make) if k < len(helpers) else thread.submit(make).result())
        for k, (thread, make) in enumerate(zip(threads, ahead.shares, strict=True))
    ]
    hand_over = partial(ahead.hand_over, analysis.pipeline)
    behind = ThreadPoolExecutor(1, "surrogates")
    with turns.taken(ANALYSIS):
        try:
            for samples in _prepared(blocks, finders, hand_over) if finders else blocks:
                block, jobs = analysis.feed_untested(samples)
                take(block, len(samples))
                tests += [behind.submit(turns.taken(BACKGROUND)(analysis.test), jobs)] if jobs else []
                # They are taken in after a fixed lag, so that their order does not depend on their speed.
                if len(tests) > _TESTS_BEHIND:
                    take(_awaited(tests.popleft()), 0)
            while tests:
                take(_awaited(tests.popleft()), 0)
        finally:
            with turns.given_up():
                for thread in (*threads, behind):
                    thread.shutdown(cancel_futures=True)


def _prepared(
    blocks: Iterable[Samples],
    finders: Sequence[tuple[Executor, Finder]],
    hand_over: Callable[[Iterable[Any]], None],
) -> Iterator[Samples]:
    """Each block, once what was found in it has been handed over."""
    waiting: deque[tuple[Samples, list[Future[Any]]]] = deque()

    def beyond(kept: int) -> Iterator[Samples]:
        while len(waiting) > kept:
            samples, shares = waiting.popleft()
            hand_over(map(_awaited, shares))
            yield samples

    for samples in blocks:
        waiting.append((samples, [thread.submit(find, samples) for thread, find in finders]))
        yield from beyond(_BLOCKS_AHEAD)
    yield from beyond(0)


def _awaited(future: Future[_Result]) -> _Result:
    if future.done():
        return future.result()
    with turns.given_up():
        return future.result()
