"""Keeps BLAS to one thread. The matrices are small, and idle threads would spin."""

import contextlib
import threading
from collections.abc import Iterator
from functools import cache

from threadpoolctl import ThreadpoolController

_lock, _limit, _callers = threading.Lock(), contextlib.ExitStack(), 0
_controller = cache(ThreadpoolController)  # finding the libraries takes longer than a short block


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the process's, so it lasts until the last of several callers has finished."""
    global _callers
    with _lock:
        if not _callers:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if not _callers:
                _limit.close()
