"""One recording on several cores: the dimension runs ahead of the rest, and the surrogate tests behind."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from streammon.analysis.analyzer import Analysis
from streammon.analysis.options import Options
from streammon.analysis.tables import Block
from streammon.arrays import Samples
from streammon.channels import Layout
from streammon.helper_processes import Helper
from streammon.pipeline.guard import Guard
from streammon.pipeline.windows import Dimensions, Windows
from streammon.settings import AnalysisSettings
from streammon.thread_priority import lower_thread_priority
from streammon.turns import ANALYSIS, BACKGROUND, turns

_BLOCKS_AHEAD, _TESTS_BEHIND = 16, 32
_MOST_FINDERS = 3  # more would only wait for the rest

_Result = TypeVar("_Result")
_Finder = Callable[[Samples], Dimensions]


def dimension_finders(layout: Layout, options: Options) -> int:
    """How many share the channels."""
    return 0 if options.quick else min(os.cpu_count() or 1, len(layout.names), _MOST_FINDERS)


def analyse_on_all_cores(
    analysis: Analysis,
    blocks: Iterable[Samples],
    options: Options,
    take: Callable[[Block, int], None],
    helpers: Sequence[Helper] = (),
) -> None:
    """`take` gets each result, with its rows of signal. Without `helpers`, threads find the dimensions."""
    tests: deque[Future[Block]] = deque()
    layout = analysis.pipeline.layout
    count = len(helpers) or dimension_finders(layout, options)
    makers = [partial(_finder, layout, options.config, slice(k, None, count)) for k in range(count)]
    ahead = {ThreadPoolExecutor(1, "dimension"): make for make in makers}
    finders = [
        (thread, helpers[k].serving(make) if helpers else thread.submit(make).result())
        for k, (thread, make) in enumerate(ahead.items())
    ]
    behind = ThreadPoolExecutor(1, "surrogates")
    with turns.taken(ANALYSIS):
        try:
            for samples in _with_dimensions(analysis, blocks, finders) if finders else blocks:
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
                for thread in (*ahead, behind):
                    thread.shutdown(cancel_futures=True)


def _finder(layout: Layout, settings: AnalysisSettings, rows: slice) -> _Finder:
    """On the thread that will run it. Its kernels fill the cores that the others leave free."""
    lower_thread_priority(4)
    return partial(Windows(layout, settings, Guard()).find_dimensions, rows=rows)


def _with_dimensions(
    analysis: Analysis, blocks: Iterable[Samples], finders: Sequence[tuple[Executor, _Finder]]
) -> Iterator[Samples]:
    """Each block, once the analysis has been given its dimensions."""
    waiting: deque[tuple[Samples, list[Future[Dimensions]]]] = deque()

    def beyond(kept: int) -> Iterator[Samples]:
        while len(waiting) > kept:
            samples, shares = waiting.popleft()
            analysis.pipeline.windows.take_dimensions(map(_awaited, shares))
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
