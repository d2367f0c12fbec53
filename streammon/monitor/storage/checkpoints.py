"""Each stream's latest checkpoint, as a file. One that cannot be used is set aside."""

import contextlib
import errno
import hashlib
import logging
import os
from collections.abc import Callable
from pathlib import Path

import msgspec

from streammon.alerts.stay import Stay
from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.storage import disk
from streammon.monitor.storage.checkpoint_format import Checkpoint, decode, encode

FLOOR_BYTES = 32 * 2**20  # left free for the alert log

logger = logging.getLogger(__name__)


class _Progress(msgspec.Struct):
    format: int = 1
    positions: dict[str, int] = {}


class Checkpoints:
    def __init__(
        self, directory: Path, thread: disk.Disk, log: ThrottledLog, tell: Callable[[str], None]
    ) -> None:
        """`tell` gets what has happened to a file, in words."""
        self.outcomes = dict.fromkeys(("written", "failed", "restored", "set_aside"), 0)
        self.writing: set[str] = set()
        self._folder, self._thread, self._log = directory / "checkpoints", thread, log
        self.lost: set[str] = set()  # the streams that need another, since theirs has gone or was not written
        self.trouble: disk.Trouble | None = None  # of the last write, while it still fails
        self._tell, self._kept = tell, set[str]()
        self._progress_file = self._folder / "progress.json"
        self._positions: dict[str, int] = {}

    def load_each(self, take: Callable[[Checkpoint, int], None]) -> None:
        """`take` also gets the index that the stream had reached. It raises ValueError to refuse."""
        with contextlib.suppress(OSError, msgspec.DecodeError, UnicodeDecodeError):
            self._positions = msgspec.json.decode(self._progress_file.read_bytes(), type=_Progress).positions
        for path in sorted(self._folder.glob("*.checkpoint")):
            try:
                checkpoint = decode(path.read_bytes())
                if checkpoint.stream != path.stem.partition("+")[0]:
                    raise ValueError(f"it belongs to {checkpoint.stream}")
                if path != (own := self._path(checkpoint.stream)):
                    path = path.replace(own)
            except (OSError, ValueError) as error:
                self._tell(self._set_aside(path, error))
                continue
            try:
                take(checkpoint, self._positions.get(checkpoint.stream, 0))
            except ValueError as error:  # the settings have changed, which is no damage
                logger.warning("%s", self._set_aside(path, error))
                continue
            self.outcomes["restored"] += 1
            self._kept.add(checkpoint.stream)

    def save(self, checkpoint: Checkpoint) -> None:
        if self._positions.get(checkpoint.stream, 0) > checkpoint.position:
            # That is of the sender's last run. Beside this checkpoint, it would pass off a gap as analysed.
            positions = self._positions = {**self._positions, checkpoint.stream: checkpoint.position}
            self._thread.submit(lambda: self._write_progress(positions))
        self.writing.add(checkpoint.stream)
        if not self._thread.submit(lambda: self._write(checkpoint), checkpoint.nbytes):
            self._fail(checkpoint.stream, "the disk is too slow")
            self.writing.discard(checkpoint.stream)

    def remove(self, stream: str) -> None:
        def remove() -> None:
            self._kept.discard(stream)
            self.trouble = self.trouble if self._kept else None
            with contextlib.suppress(OSError):  # a start finds that its stay has ended
                self._path(stream).unlink()

        self._thread.submit(remove)

    def erase(self, stay: Stay) -> None:
        """On the disk's thread: those that were set aside, or cut off by a crash."""
        path = self._path(stay.stream)
        for left in (path.with_suffix(".unusable"), path.with_name(f"{path.name}.partial")):
            left.unlink(missing_ok=True)

    def look_for_losses(self) -> None:
        """On the disk's thread."""
        if gone := {stream for stream in self._kept if not self._path(stream).exists()}:
            self._kept -= gone
            self.lost.update(gone)

    def note_progress(self, positions: dict[str, int]) -> None:
        """So that rows analysed after a checkpoint do not count as missing after a crash."""
        if positions != self._positions and "" not in self.writing:
            self._positions = positions
            self.writing.add("")
            self._thread.submit(lambda: self._write_progress(positions))

    def _set_aside(self, path: Path, cause: Exception) -> str:
        self.outcomes["set_aside"] += 1
        with contextlib.suppress(OSError):
            path.replace(path.with_suffix(".unusable")).touch()
        return f"{path.stem} starts afresh: its checkpoint is set aside as {path.stem}.unusable ({cause})"

    def _path(self, stream: str) -> Path:
        """Windows and macOS take names that differ only in case for one, so a digest tells those apart."""
        digest = "" if stream == stream.lower() else "+" + hashlib.sha256(stream.encode()).hexdigest()[:8]
        return self._folder / f"{stream}{digest}.checkpoint"

    def _write(self, checkpoint: Checkpoint) -> None:
        try:
            header, body = encode(checkpoint)
            disk.make_folder(self._folder)
            if disk.free_bytes(self._folder) < len(body) + FLOOR_BYTES:
                raise OSError(errno.ENOSPC, "the disk is nearly full")
            disk.write_whole(self._path(checkpoint.stream), header, body)
            self.outcomes["written"] += 1
            self.trouble = None
            self._kept.add(checkpoint.stream)
        except OSError as error:
            self.trouble = disk.Trouble.of("baselines are not saved", error)
            self.lost.add(checkpoint.stream)
            self._fail(checkpoint.stream, str(error))
        finally:
            self.writing.discard(checkpoint.stream)

    def _write_progress(self, positions: dict[str, int]) -> None:
        # In place and unsynced, which spares the disk. Losing it costs only an exact count.
        text, flags = msgspec.json.encode(_Progress(positions=positions)), os.O_WRONLY | os.O_CREAT
        with contextlib.suppress(OSError):
            disk.make_folder(self._folder)
            with open(os.open(self._progress_file, flags, 0o600), "wb", 0) as file:
                file.truncate(file.write(text))
        self.writing.discard("")

    def _fail(self, stream: str, cause: str) -> None:
        self.outcomes["failed"] += 1
        self._log.log(logging.WARNING, "checkpoint", f"{stream}: no checkpoint was written: {cause}")
