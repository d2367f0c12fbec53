"""Runs a function in a network that has only loopback. LSL and Ray would reach for other interfaces."""

import contextlib
import os
import runpy
import signal
import socket
import struct
import subprocess
import sys
from pathlib import Path

from tests.support.processes import require

_SET_FLAGS, _UP_AND_LOOPBACK = 0x8914, 0x9


def run_isolated(function, folder):
    """`function` gets the folder. Every process that it starts ends with it."""
    unshare = require("unshare")
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    script = [sys.executable, "-m", __name__, function.__code__.co_filename, function.__name__, folder]
    command = [unshare, *as_root, "--net", *script]
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], start_new_session=True) as process:
        try:
            assert process.wait(900) == 0
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


if __name__ == "__main__":
    import fcntl

    with socket.socket() as probe:
        fcntl.ioctl(probe, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP_AND_LOOPBACK))
    runpy.run_path(sys.argv[1])[sys.argv[2]](Path(sys.argv[3]))
