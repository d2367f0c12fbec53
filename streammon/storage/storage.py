"""The state directory's files, seen from the monitor. Without one, nothing outlasts the process."""

import time
from pathlib import Path

from streammon.config.tables import Config
from streammon.storage import checkpoints, disk
from streammon.storage.checkpoints import Checkpoints
from streammon.storage.disk import Disk
from streammon.storage.edf_files import FLOOR_BYTES, EdfFiles
from streammon.storage.temporary_files import TemporaryFiles
from streammon.throttled_log import ThrottledLog

_REMEMBERED_S = 300.0  # after a file that could not be written


class Storage:
    def __init__(self, config: Config, log: ThrottledLog) -> None:
        self.checkpoints = self.edf_files = None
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

    def look_at_disk(self) -> None:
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
        if isinstance(self.evidence, TemporaryFiles):
            self.evidence.close()
