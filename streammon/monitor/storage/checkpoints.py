"""Each stream's latest checkpoint, as a file. One that cannot be used is set aside, never deleted."""

import contextlib
import hashlib
import logging
import os
from collections.abc import Callable
from pathlib import Path

import msgspec

from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.storage import disk
from streammon.monitor.storage.checkpoint_format import Checkpoint, decode, encode

FLOOR_BYTES = 32 * 2**20  # left free for the alert log

logger = logging.getLogger(__name__)


class _Progress(msgspec.Struct):
    format: int = 1
    positions: dict[str, int] = {}


class Checkpoints:
    def __init__(self, directory: Path, thread: disk.Disk, log: ThrottledLog) -> None:
        self.outcomes = dict.fromkeys(("written", "failed", "restored", "set_aside"), 0)
        self.writing: set[str] = set()
        self._folder, self._thread, self._log = directory / "checkpoints", thread, log
        self._folder.mkdir(exist_ok=True)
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
                take(checkpoint, self._positions.get(checkpoint.stream, 0))
                self.outcomes["restored"] += 1
            except (OSError, ValueError) as error:
                aside = path.with_suffix(".unusable")
                logger.warning(
                    "%s starts afresh: its checkpoint is set aside as %s (%s)", path.stem, aside, error
                )
                self.outcomes["set_aside"] += 1
                with contextlib.suppress(OSError):
                    path.replace(aside)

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
        self._thread.submit(lambda: self._path(stream).unlink(missing_ok=True))

    def note_progress(self, positions: dict[str, int]) -> None:
        """So that rows analysed after a checkpoint do not count as missing after a crash."""
        if positions != self._positions and "" not in self.writing:
            self._positions = positions
            self.writing.add("")
            self._thread.submit(lambda: self._write_progress(positions))

    def _path(self, stream: str) -> Path:
        """Windows and macOS take names that differ only in case for one, so a digest tells those apart."""
        digest = "" if stream == stream.lower() else "+" + hashlib.sha256(stream.encode()).hexdigest()[:8]
        return self._folder / f"{stream}{digest}.checkpoint"

    def _write(self, checkpoint: Checkpoint) -> None:
        try:
            header, body = encode(checkpoint)
            if disk.free_bytes(self._folder) < len(body) + FLOOR_BYTES:
                raise OSError("the disk is nearly full")
            disk.write_whole(self._path(checkpoint.stream), header, body)
            self.outcomes["written"] += 1
        except OSError as error:
            self._fail(checkpoint.stream, str(error))
        finally:
            self.writing.discard(checkpoint.stream)

    def _write_progress(self, positions: dict[str, int]) -> None:
        # In place and unsynced, which spares the disk. Losing it costs only an exact count.
        text, flags = msgspec.json.encode(_Progress(positions=positions)), os.O_WRONLY | os.O_CREAT
        with contextlib.suppress(OSError), open(os.open(self._progress_file, flags, 0o666), "wb", 0) as file:
            file.truncate(file.write(text))
        self.writing.discard("")

    def _fail(self, stream: str, cause: str) -> None:
        self.outcomes["failed"] += 1
        self._log.log(logging.WARNING, "checkpoint", f"{stream}: no checkpoint was written: {cause}")
