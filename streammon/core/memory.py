"""Giving freed memory back to the system, without long pauses.

glibc keeps what has been freed, so checkpoints and EDF files would each leave a lasting mark. It can
be made to return that from its main arena, but not from the end of those that it gives to threads.
"""

import ctypes
import gc
import sys

SELDOM, _USUAL = 50_000, gc.get_threshold()[0]  # new objects between two collections
_M_ARENA_MAX = -8
_libc = ctypes.CDLL(None) if sys.platform == "linux" else None


def keep_to_one_arena() -> None:
    """Before any thread starts. The threads allocate mostly under the GIL, so they seldom meet there."""
    if _libc is not None and hasattr(_libc, "malloc_trim"):
        _libc.mallopt(_M_ARENA_MAX, 1)


def collect_seldom() -> None:
    """Until `exempt_from_collection`: loading and compiling make millions of objects that stay."""
    gc.set_threshold(SELDOM)


def exempt_from_collection(collect_first: bool = True) -> None:
    """Once all is loaded. The garbage collector would stop every thread for 0.1 s to look it over again."""
    if collect_first:
        gc.collect()
    gc.freeze()
    gc.set_threshold(_USUAL)


def return_free_memory() -> None:
    if _libc is not None and hasattr(_libc, "malloc_trim"):
        _libc.malloc_trim(0)
