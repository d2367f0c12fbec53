"""Starts `streammon` as a fork of a process that has loaded it, which saves two seconds each time.

Such a process skips the interpreter's start and end. A test of those needs `subprocess`.
"""

import contextlib
import itertools
import json
import multiprocessing
import os
import sys
from multiprocessing import forkserver

if sys.platform == "win32":  # it cannot fork
    _CONTEXT = multiprocessing.get_context("spawn")
else:
    _CONTEXT = multiprocessing.get_context("forkserver")


def _run(arguments, environment, stdout, stderr, server):
    from streammon.cli.app import main

    if server:  # its workers are forks of the same process
        forkserver._forkserver._forkserver_address = server
        forkserver.ensure_running = forkserver._forkserver.ensure_running = lambda: None
    os.environ.clear()
    os.environ.update(environment)
    for path, descriptor in ((stdout, 1), (stderr, 2)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)), descriptor)
    sys.argv[1:] = arguments
    with _disk_faults(*json.loads(environment.get("STREAMMON_TEST_DISK_FAULTS", "[]"))):
        main()


def _disk_faults(folder=None, kind="", spared=0, count=0):
    """After so many reads, or writes, `count` of them fail."""
    calls = itertools.count()
    if folder is None:
        return contextlib.nullcontext()
    from tests.support.disk_faults import failing_disk

    return failing_disk(folder, lambda each: each == kind and 0 <= next(calls) - spared < count)


class Forked:
    """As much of `subprocess.Popen` as the tests use. The output goes to files."""

    def __init__(self, arguments, stdout, stderr):
        server = None
        if sys.platform != "win32":
            forkserver.set_forkserver_preload(["tests.support.preloaded"])
            forkserver.ensure_running()
            server = forkserver._forkserver._forkserver_address
        self._process = _CONTEXT.Process(
            target=_run, args=(arguments, dict(os.environ), stdout.name, stderr.name, server)
        )
        self._process.start()
        self.pid, self.kill, self.terminate = self._process.pid, self._process.kill, self._process.terminate

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        assert self.poll() is not None, "it is still running"
        return self.poll()

    def send_signal(self, number):
        with contextlib.suppress(ProcessLookupError):
            os.kill(self.pid, number)
