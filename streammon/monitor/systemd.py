"""Telling systemd that the monitor is ready, and that it is still working."""

import asyncio
import contextlib
import os
import socket
from collections.abc import Callable


async def report_to_systemd(is_healthy: Callable[[], bool]) -> None:
    """Until cancelled. Without systemd it only waits."""
    interval_s = int(os.environ.get("WATCHDOG_USEC", 30e6)) / 1e6 / 4
    _notify(b"READY=1")
    while True:
        if is_healthy():
            _notify(b"WATCHDOG=1")
        await asyncio.sleep(interval_s)


def _notify(message: bytes) -> None:
    if path := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            sender.sendto(message, f"\0{path[1:]}" if path.startswith("@") else path)
