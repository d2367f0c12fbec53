"""Letting other threads take some of a kernel's jobs. It changes no result."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar

from streammon.arrays import Ints
from streammon.turns import turns

_helpers: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("helpers", default=None)


@contextlib.contextmanager
def helped_by(threads: int) -> Iterator[None]:
    """For a caller that has the machine to itself. A monitor gives each core a stream instead."""
    with ThreadPoolExecutor(max(threads, 1), "helper") as pool:
        token = _helpers.set((pool, threads) if threads else None)
        try:
            yield
        finally:
            _helpers.reset(token)


@turns.given_up()
def share_out(work: Callable[[Ints], None], jobs: Ints) -> None:
    """`work` takes any rows of `jobs`."""
    if (helpers := _helpers.get()) is None or len(jobs) < 2:
        work(jobs)
        return
    remaining = iter([jobs[k : k + 1] for k in range(len(jobs))])

    def take_turns() -> None:
        for job in remaining:
            work(job)

    pool, threads = helpers
    others = [pool.submit(take_turns) for _ in range(min(threads, len(jobs) - 1))]
    take_turns()
    for each in others:
        each.result()
