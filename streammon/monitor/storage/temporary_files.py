"""The latest evidence of a monitor without a state directory, in files that vanish with the process."""

import contextlib
import tempfile
import threading
from collections.abc import Callable, Sequence
from typing import IO

from streammon.alerts.alert import Alert
from streammon.alerts.stay import Stay
from streammon.monitor.storage import evidence_file
from streammon.monitor.storage.disk import Disk
from streammon.monitor.storage.recorder import Clip
from streammon.pipeline.display.signal_buffer import Excerpt

_MOST_FILES, _MOST_BYTES = 100, 256 * 2**20


class TemporaryFiles:
    def __init__(self, quota_bytes: int, thread: Disk) -> None:
        self._quota_bytes, self._thread = min(quota_bytes, _MOST_BYTES), thread
        self._files: dict[str, tuple[IO[bytes], int]] = {}  # with its size, by alert, oldest first
        self._lock = threading.Lock()

    def save(self, clip: Clip, excerpt: Excerpt, alerts: Sequence[Alert]) -> None:
        if self._quota_bytes and clip.alert:
            is_waiting = bool(clip.unwritten)
            clip.unwritten.append((excerpt, alerts))
            if not self._thread.submit(lambda: self._write(clip), 0 if is_waiting else excerpt.nbytes):
                clip.unwritten.clear()

    def readers(self, alert: Alert) -> list[Callable[[], bytes]]:
        return [lambda: self._read(alert.id)] if alert.id in self._files else []

    def erase(self, stay: Stay, alerts: Sequence[Alert]) -> None:
        with self._lock:
            for alert in (alert for alert in alerts if alert.id in self._files):
                self._files.pop(alert.id)[0].close()

    def close(self) -> None:
        for file, _ in self._files.values():
            file.close()

    def _write(self, clip: Clip) -> None:
        with contextlib.suppress(IndexError):
            self._keep(
                clip.alert.id if clip.alert else "",
                evidence_file.encode(clip.stream, clip.stay, *clip.unwritten.pop()),
            )

    def _keep(self, alert_id: str, content: bytes) -> None:
        file = tempfile.TemporaryFile()  # noqa: SIM115 - closing it deletes it
        file.write(content)
        with self._lock:
            if alert_id in self._files:
                self._files[alert_id][0].close()
            self._files[alert_id] = file, len(content)
            while (
                len(self._files) > _MOST_FILES
                or sum(size for _, size in self._files.values()) > self._quota_bytes
            ):
                self._files.pop(next(iter(self._files)))[0].close()

    def _read(self, alert_id: str) -> bytes:
        with self._lock:
            if alert_id not in self._files:
                raise FileNotFoundError(alert_id)
            file = self._files[alert_id][0]
            file.seek(0)
            return file.read()
