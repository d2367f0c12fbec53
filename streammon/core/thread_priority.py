"""Letting a thread give way whenever another wants its core."""

import contextlib
import os
import sys
import threading


def lower_thread_priority(niceness: int = 10) -> None:
    """Not to the lowest: a thread that is left waiting with the GIL would hold up the others."""
    if sys.platform == "linux":  # elsewhere, the priority belongs to the whole process
        with contextlib.suppress(OSError):
            thread = threading.get_native_id()
            os.setpriority(os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, thread) + niceness)
