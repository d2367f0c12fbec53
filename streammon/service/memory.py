"""Giving freed memory back to the system.

glibc keeps what each thread has freed, so checkpoints and EDF files would each leave a lasting mark.
"""

import ctypes
import sys

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def return_free_memory() -> None:
    if _trim is not None:
        _trim(0)
