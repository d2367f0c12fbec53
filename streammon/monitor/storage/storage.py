"""The state directory's files, seen from the monitor. Without one, nothing outlasts the process."""

import asyncio
import time
from collections.abc import Sequence
from pathlib import Path

from streammon.alerts.alert import Alert
from streammon.alerts.stay import Stay
from streammon.config.monitor_settings import Config
from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.storage import checkpoints, disk, look_back
from streammon.monitor.storage.checkpoints import Checkpoints
from streammon.monitor.storage.disk import Disk
from streammon.monitor.storage.edf_files import FLOOR_BYTES, EdfFiles
from streammon.monitor.storage.look_back import MEMORY_BYTES, LookBack
from streammon.monitor.storage.temporary_files import TemporaryFiles
from streammon.recordings.recording import Recording

_REMEMBERED_S = 300.0  # after a file that could not be written


class Storage:
    def __init__(self, config: Config, log: ThrottledLog) -> None:
        self.checkpoints = self.edf_files = None
        self.reviewed: Recording | None = None  # its signal is read from its file, and not stored again
        self._disk = Disk()
        self._directory = directory = Path(config.state_dir).expanduser() if config.state_dir else None
        self._free_bytes: int | None = None
        if directory:
            self.checkpoints = Checkpoints(directory, self._disk, log)
            if quota_mb := config.recording.quota_mb:
                self.edf_files = EdfFiles(directory, quota_mb * 2**20, self._disk, log)
        self.evidence = self.edf_files or TemporaryFiles(
            0 if config.state_dir else config.recording.quota_mb * 2**20, self._disk
        )
        self.look_back = None
        if (hours := config.recording.look_back_hours) and (quota_bytes := config.recording.quota_mb * 2**20):
            files = self.edf_files
            self.look_back = LookBack(
                directory,
                hours,
                lambda: quota_bytes - files.bytes if files else min(quota_bytes, MEMORY_BYTES),
                self._disk,
                log,
            )
        elif directory:  # what an earlier setting kept must not stay for ever
            for path in directory.glob(f"{look_back.FILE_NAME}*"):
                path.unlink()

    @property
    def writing_s(self) -> float:
        return self._disk.writing_s

    async def settled(self) -> None:
        """Wait for all that has been handed to the disk so far."""
        await asyncio.wrap_future(self._disk.run(lambda: None))

    async def erase(self, stay: Stay, alerts: Sequence[Alert]) -> None:
        def erase() -> None:
            self.evidence.erase(stay, alerts)
            if self.look_back is not None:
                self.look_back.erase(stay.id)

        await asyncio.wrap_future(self._disk.run(erase))

    def look_at_disk(self) -> None:
        if self.look_back is not None:
            self.look_back.tidy()
        self._disk.submit(self._note_free_bytes)

    def trouble(self) -> str:
        """What is not being saved for want of room; empty if all is."""
        floor = FLOOR_BYTES if self.edf_files else checkpoints.FLOOR_BYTES
        if self._free_bytes is not None and self._free_bytes < floor:
            lost = (
                "evidence is not"
                if self._free_bytes >= checkpoints.FLOOR_BYTES
                else "neither evidence nor baselines are"
            )
            return f"its disk has {self._free_bytes / 2**20:.0f} MiB left, so {lost} saved"
        if self.look_back is not None and self.look_back.failure:
            return self.look_back.failure
        files = self.edf_files
        return files.failure if files and time.monotonic() - files.failed_at < _REMEMBERED_S else ""

    def _note_free_bytes(self) -> None:
        if self._directory is not None:
            self._free_bytes = disk.free_bytes(self._directory)

    def forget(self, stream: str) -> None:
        if self.checkpoints is not None:
            self.checkpoints.remove(stream)

    def close(self) -> None:
        self._disk.close()
        if self.look_back is not None:
            self.look_back.close()
        if isinstance(self.evidence, TemporaryFiles):
            self.evidence.close()
