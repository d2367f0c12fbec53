"""The state directory's files, seen from the monitor. Without one, nothing outlasts the process."""

from pathlib import Path

from streammon.config.tables import Config
from streammon.storage.checkpoints import Checkpoints
from streammon.storage.disk import Disk
from streammon.storage.edf_files import EdfFiles
from streammon.storage.temporary_files import TemporaryFiles
from streammon.throttled_log import ThrottledLog


class Storage:
    def __init__(self, config: Config, log: ThrottledLog) -> None:
        self.checkpoints = self.edf_files = None
        self._disk = Disk()
        if config.state_dir:
            directory = Path(config.state_dir).expanduser()
            self.checkpoints = Checkpoints(directory, self._disk, log)
            if quota_mb := config.recording.quota_mb:
                self.edf_files = EdfFiles(directory, quota_mb * 2**20, self._disk, log)
        self.evidence = self.edf_files or TemporaryFiles(
            0 if config.state_dir else config.recording.quota_mb * 2**20, self._disk
        )

    def forget(self, stream: str) -> None:
        if self.checkpoints is not None:
            self.checkpoints.remove(stream)

    def close(self) -> None:
        self._disk.close()
        if isinstance(self.evidence, TemporaryFiles):
            self.evidence.close()
