"""Each stream's latest checkpoint, as a file. One that cannot be used is set aside, never deleted."""

import contextlib
import logging
import struct
import zlib
from collections.abc import Callable
from pathlib import Path

import msgspec

from streammon.channels import Layout
from streammon.pipeline.settings import AnalysisSettings
from streammon.pipeline.snapshot import FORMAT_VERSION
from streammon.service.keeping import disk
from streammon.service.throttle import ThrottledLog

_MAGIC = b"streammon checkpoint\n"
_HEADER = struct.Struct(f"<{len(_MAGIC)}sII")  # the magic, the format and the CRC-32 of the rest
_FLOOR_BYTES = 32 * 2**20  # left free for the alert log

logger = logging.getLogger(__name__)


class Checkpoint(msgspec.Struct, frozen=True):
    stream: str
    layout: Layout
    run: str | None
    position: int  # the sender's index of the next row
    learnt_with: dict[str, object]
    pipeline: bytes
    examiner: bytes = b""
    heard_at: float = 0.0  # Unix time


class _Progress(msgspec.Struct):
    format: int = 1
    positions: dict[str, int] = {}


def learnt_with(settings: AnalysisSettings) -> dict[str, object]:
    """The settings that a baseline depends on. Limits and thresholds may change under it."""
    chosen = {
        "filter": settings.filter,
        "measures": settings.measures,
        "baseline_s": settings.transition.baseline_s,
    }
    plain: dict[str, object] = msgspec.json.decode(msgspec.json.encode(chosen))
    return plain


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
                checkpoint = _decoded(path)
                take(checkpoint, self._positions.get(checkpoint.stream, 0))
                self.outcomes["restored"] += 1
            except (OSError, ValueError, msgspec.DecodeError) as error:
                aside = path.with_suffix(".unusable")
                logger.warning(
                    "%s starts afresh: its checkpoint is set aside as %s (%s)", path.stem, aside, error
                )
                self.outcomes["set_aside"] += 1
                with contextlib.suppress(OSError):
                    path.replace(aside)

    def save(self, checkpoint: Checkpoint) -> None:
        self.writing.add(checkpoint.stream)
        if not self._thread.submit(lambda: self._write(checkpoint), len(checkpoint.pipeline)):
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
        return self._folder / f"{stream}.checkpoint"

    def _write(self, checkpoint: Checkpoint) -> None:
        try:
            body = msgspec.msgpack.encode(checkpoint)
            if disk.free_bytes(self._folder) < len(body) + _FLOOR_BYTES:
                raise OSError("the disk is nearly full")
            header = _HEADER.pack(_MAGIC, FORMAT_VERSION, zlib.crc32(body))
            disk.write_whole(self._path(checkpoint.stream), header, body)
            self.outcomes["written"] += 1
        except OSError as error:
            self._fail(checkpoint.stream, str(error))
        finally:
            self.writing.discard(checkpoint.stream)

    def _write_progress(self, positions: dict[str, int]) -> None:
        # In place and unsynced, which spares the disk. Losing it costs only an exact count.
        with contextlib.suppress(OSError):
            self._progress_file.touch()
            with self._progress_file.open("r+b") as file:
                file.write(msgspec.json.encode(_Progress(positions=positions)))
                file.truncate()
        self.writing.discard("")

    def _fail(self, stream: str, cause: str) -> None:
        self.outcomes["failed"] += 1
        self._log.log(logging.WARNING, "checkpoint", f"{stream}: no checkpoint was written: {cause}")


def _decoded(path: Path) -> Checkpoint:
    content = memoryview(path.read_bytes())
    magic, version, checksum = _HEADER.unpack(content[: _HEADER.size].tobytes().ljust(_HEADER.size))
    if magic == _MAGIC and version != FORMAT_VERSION:
        raise ValueError(f"it has format {version}, and this streammon reads {FORMAT_VERSION}")
    if magic != _MAGIC or checksum != zlib.crc32(content[_HEADER.size :]):
        raise ValueError("it is damaged")
    checkpoint = msgspec.msgpack.decode(content[_HEADER.size :], type=Checkpoint)
    if checkpoint.stream != path.stem:
        raise ValueError(f"it belongs to {checkpoint.stream}")
    return checkpoint
