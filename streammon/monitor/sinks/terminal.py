"""Alerts on standard output and the log on standard error, written by a thread of their own.

A paused terminal or a full pipe then costs lines, never analysis.
"""

import contextlib
import logging
import os
import queue
import sys
import threading
import time
from typing import TextIO

from streammon.alerts.alert import Alert
from streammon.alerts.wording import alert_line
from streammon.core.text import printable
from streammon.monitor.sinks.sink import Sink


class Terminal(logging.Handler, Sink):
    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[tuple[TextIO, str] | None] = queue.Queue(maxsize=1_000)
        self._stdout = sys.stdout  # as it is before Ray is joined
        self._writer = threading.Thread(target=self._write_lines, name="terminal", daemon=True)
        self._writer.start()

    def alert(self, alert: Alert, state: str) -> None:
        self._put(self._stdout, alert_line(alert, state))

    def emit(self, record: logging.LogRecord) -> None:
        level = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        text = level + printable(record.getMessage())
        if record.exc_info:
            text += "\n" + logging.Formatter().formatException(record.exc_info)
        self._put(sys.stderr, text)

    def finish(self) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put(None, timeout=1)
        self._writer.join(timeout=1)

    def _put(self, file: TextIO, text: str) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait((file, f"{time.strftime('%Y-%m-%d %H:%M:%S')} {text}\n"))

    def _write_lines(self) -> None:
        while line := self._lines.get():
            file, text = line
            # Unbuffered: a thread stuck inside Python's buffer would make the exit hang too.
            with contextlib.suppress(OSError):
                os.write(file.fileno(), text.encode(file.encoding, "backslashreplace"))
