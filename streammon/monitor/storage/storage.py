"""The state directory's files, seen from the monitor. Without one, nothing outlasts the process."""

import asyncio
import contextlib
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from streammon.alerts.alert import Alert
from streammon.alerts.stay import Stay
from streammon.config.monitor_settings import Config
from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.storage import checkpoints, disk, look_back_file
from streammon.monitor.storage.checkpoints import Checkpoints
from streammon.monitor.storage.disk import Disk, Trouble
from streammon.monitor.storage.edf_files import EdfFiles
from streammon.monitor.storage.look_back import LookBack
from streammon.monitor.storage.look_back_file import LookBackFile
from streammon.monitor.storage.room import FLOOR_BYTES, Room
from streammon.monitor.storage.sqlite_file import delete_unusable
from streammon.monitor.storage.temporary_files import TemporaryFiles
from streammon.recordings.recording import Recording

_REMEMBERED_S = 300.0  # after a file that could not be written


class Storage:
    def __init__(self, config: Config, log: ThrottledLog) -> None:
        self.checkpoints = self.edf_files = self.look_back = None
        self.reviewed: Recording | None = None  # its signal is read from its file, and not stored again
        self.damage: deque[str] = deque()  # what has happened to its files, until someone has been told
        self.chores: list[Callable[[], None]] = []  # done on the disk's thread, every few seconds
        self._disk, self._is_looking, self._free_bytes = Disk(), False, math.inf
        self._directory = directory = Path(config.state_dir).expanduser() if config.state_dir else None
        self._saves_signal = bool(config.recording.quota_mb)
        room = Room(directory, config.recording.quota_mb)
        if directory:
            self.checkpoints = Checkpoints(directory, self._disk, log, self.damage.append)
            self.edf_files = EdfFiles(directory, room if self._saves_signal else None, self._disk, log)
            self.chores += [
                self._note_free_bytes,
                self.checkpoints.look_for_losses,
                self.edf_files.look_for_losses,
            ]
        files = self.edf_files
        self.evidence = files or TemporaryFiles(room.for_files(0, 0), self._disk)
        if (hours := config.recording.look_back_hours) and self._saves_signal:
            self.look_back = LookBack(
                LookBackFile(directory, self.damage.append),
                hours,
                lambda used: room.for_look_back(used, files.bytes if files else 0),
                self._disk,
                log,
            )
            self.chores.append(self.look_back.tend)
        elif directory:  # what an earlier setting kept must not stay for ever
            for path in directory.glob(f"{Path(look_back_file.FILE_NAME).stem}[.-]*"):
                with contextlib.suppress(OSError):
                    path.unlink()

    @property
    def writing_s(self) -> float:
        return self._disk.writing_s

    async def settled(self) -> None:
        """Wait for all that has been handed to the disk so far."""
        await asyncio.wrap_future(self._disk.run(lambda: None))

    async def erase(self, stay: Stay, alerts: Sequence[Alert]) -> bool:
        """False if another program's reading keeps a copy of its signal for now."""

        def erase() -> bool:
            self.evidence.erase(stay, alerts)
            is_whole = self.look_back is None or self.look_back.erase(stay.id)
            if self._directory and self.checkpoints:
                self.checkpoints.erase(stay)
                # What could be read of them is in the new files. The rest cannot be sorted by stay.
                delete_unusable(self._directory, "", since=stay.began_at)
            return is_whole

        return await asyncio.wrap_future(self._disk.run(erase))

    def prune(self, before: float) -> None:
        if (directory := self._directory) and self.edf_files:
            self.edf_files.prune(before)
            for folder in (directory, directory / "checkpoints"):
                self._disk.submit(partial(delete_unusable, folder, "", before=before))

    def look_at_disk(self) -> None:
        if not self._is_looking:
            self._is_looking = True
            self._disk.submit(self._do_chores)

    def troubles(self) -> Iterator[Trouble]:
        """What is not being saved."""
        if self._free_bytes < (FLOOR_BYTES if self._saves_signal else checkpoints.FLOOR_BYTES):
            is_all = self._free_bytes < checkpoints.FLOOR_BYTES
            lost = "neither evidence nor baselines are" if is_all else "evidence is not"
            yield Trouble(f"its disk has {self._free_bytes / 2**20:.0f} MiB left, so {lost} saved", True)
        if self.look_back and self.look_back.failure:
            yield Trouble.of("the look-back is not written", self.look_back.failure)
        if self.checkpoints and self.checkpoints.trouble:
            yield self.checkpoints.trouble
        files = self.edf_files
        if files and files.trouble and time.monotonic() - files.failed_at < _REMEMBERED_S:
            yield files.trouble

    def forget(self, stream: str) -> None:
        if self.checkpoints is not None:
            self.checkpoints.remove(stream)

    def close(self) -> None:
        self._disk.close()
        if self.look_back is not None:
            self.look_back.close()
        if isinstance(self.evidence, TemporaryFiles):
            self.evidence.close()

    def _do_chores(self) -> None:
        self._is_looking = False
        for chore in self.chores:
            with contextlib.suppress(OSError):  # the writes that fail say why
                chore()

    def _note_free_bytes(self) -> None:
        assert self._directory is not None
        self._free_bytes = disk.free_bytes(self._directory)
