"""How much of the disk the EDF files and the look-back store may take."""

import shutil
from pathlib import Path

from streammon.config.monitor_settings import AUTO
from streammon.monitor.storage import disk

# Left free for the alert log and the checkpoints.
FLOOR_BYTES = 256 * 2**20
_MEMORY_BYTES = 128 * 2**20  # for the look-back, without a state directory
_LEAST_FOR_FILES = 4 * 2**30
# Unless a quota is set, the look-back leaves a twentieth of the disk to other programs, up to this.
_MOST_SPARED = 2 * 2**30


class Room:
    def __init__(self, directory: Path | None, quota_mb: int | str) -> None:
        self._directory = directory
        self._quota_bytes = None if quota_mb == AUTO else int(quota_mb) * 2**20

    def for_files(self, used: int, evidence: int) -> int:
        """Of the bytes `used` now, so many are `evidence`, which a disk that fills must not cost."""
        if self._quota_bytes is not None:
            return self._quota_bytes
        free = disk.free_bytes(self._directory) if self._directory else 0
        return max(_LEAST_FOR_FILES, (used + free) // 2, evidence)

    def for_look_back(self, used: int, used_by_files: int) -> int:
        """Evidence and checkpoints have the first claim."""
        if self._directory is None:
            return min(self._quota_bytes or _MEMORY_BYTES, _MEMORY_BYTES)
        total, _, free = shutil.disk_usage(self._directory)
        if self._quota_bytes is not None:
            return min(self._quota_bytes - used_by_files, used + free - 2 * FLOOR_BYTES)
        return used + free - max(2 * FLOOR_BYTES, min(total // 20, _MOST_SPARED))
