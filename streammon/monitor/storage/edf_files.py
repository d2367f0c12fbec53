"""The EDF files in the state directory, under their quota. They change only on the disk's thread."""

import contextlib
import itertools
import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from streammon.alerts.alert import Alert
from streammon.alerts.stay import Stay
from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.storage import disk, evidence_file
from streammon.monitor.storage.recorder import Clip
from streammon.monitor.storage.room import FLOOR_BYTES, Room
from streammon.pipeline.display.signal_buffer import Excerpt

SKIP_REASONS = ("no_room", "slow_disk", "write_failed")
# A file makes way only for one of its own worth or more.
_SEGMENT, _MINOR, _MAJOR = range(3)
_MINOR_KINDS = ("transition", "nature_change", "precursor", "signal_quality")


class _Entry(NamedTuple):
    written_at: float
    nbytes: int


class EdfFiles:
    def __init__(self, directory: Path, room: Room | None, thread: disk.Disk, log: ThrottledLog) -> None:
        """Without `room` none is saved, but those that are there can still be read, pruned and erased."""
        self.bytes = self.deleted = self._segment_bytes = 0
        self.skipped = dict.fromkeys(SKIP_REASONS, 0)
        self.trouble: disk.Trouble | None = (
            None  # of the last file that was skipped, until its like is written
        )
        self.failed_at = -math.inf
        self._failed_worth = _SEGMENT
        self._directory, self._room, self._thread, self._log = directory, room, thread, log
        self._files: list[dict[Path, _Entry]] = [{}, {}, {}]  # by worth, oldest first
        self._take_stock()

    def save(self, clip: Clip, excerpt: Excerpt, alerts: Sequence[Alert]) -> None:
        """Of the states of a clip that wait for the disk, only the latest is written."""
        if self._room is None:
            return
        is_waiting = bool(clip.unwritten)
        clip.unwritten.append((excerpt, alerts))
        if not self._thread.submit(lambda: self._write(clip), 0 if is_waiting else excerpt.nbytes):
            clip.unwritten.clear()
            self._skip("slow_disk", clip, "the disk is too slow")

    def prune(self, before: float) -> None:
        self._thread.submit(lambda: self._prune(before))

    def look_for_losses(self) -> None:
        """On the disk's thread. Files that were deleted from outside no longer count."""
        oldest = [next(iter(files)) for files in self._files if files]
        if not all(path.exists() for path in oldest):
            for path in [path for files in self._files for path in files if not path.exists()]:
                self._forget(path)

    def erase(self, stay: Stay, alerts: Sequence[Alert]) -> None:
        """On the disk's thread. A file from before there were stays is known by its alert, or its time."""
        ids = {alert.id for alert in alerts}
        for path, entry in [
            each for files in self._files for each in files.items() if each[0].parent.name == stay.stream
        ]:
            named = evidence_file.stay_of(path)
            is_then = _worth(path) == _SEGMENT and stay.began_at <= entry.written_at <= (
                stay.ended_at or math.inf
            )
            if named == stay.id or (not named and (is_then or ids & set(path.stem.split("-")))):
                self._delete(path)

    def files_of(self, alert: Alert) -> list[Path]:
        """One, unless the monitor restarted during the alert."""
        return list(
            itertools.takewhile(lambda path: path in self._files[_worth(path)], self._paths_of(alert))
        )

    def readers(self, alert: Alert) -> list[Callable[[], bytes]]:
        return [path.read_bytes for path in self.files_of(alert)]

    def _paths_of(self, alert: Alert) -> Iterator[Path]:
        return _numbered(self._directory / "evidence" / alert.stream, f"{alert.kind}-{alert.id}")

    def _take_stock(self) -> None:
        found = []
        for folder in ("evidence", "recordings"):
            for path in (self._directory / folder).glob("*/*.edf*"):
                with contextlib.suppress(OSError):
                    if path.suffix == ".partial":
                        path.unlink()
                    elif path.suffix == ".edf":
                        found.append((_Entry(path.stat().st_mtime, path.stat().st_size), path))
        for entry, path in sorted(found):
            self._enter(path, entry)

    def _write(self, clip: Clip) -> None:
        try:
            excerpt, alerts = clip.unwritten.pop()
        except IndexError:
            return
        try:
            content = evidence_file.encode(clip.stream, clip.stay, excerpt, alerts)
            clip.path = path = clip.path or next(p for p in self._candidates(clip, excerpt) if not p.exists())
            if not self._make_room(path, len(content)):
                self._skip("no_room", clip, "the quota or the disk is full")
                self._note_failure(
                    path, disk.Trouble("recording.quota_mb or the disk has no room for signal", True)
                )
                return
            try:
                disk.write_whole(path, content)
            except PermissionError:  # Windows does not replace a file that is open in a viewer
                clip.path = path = next(p for p in self._candidates(clip, excerpt) if not p.exists())
                disk.write_whole(path, content)
        except (OSError, ValueError) as error:
            self._skip("write_failed", clip, str(error))
            if isinstance(error, OSError) and clip.path:
                self._note_failure(clip.path, disk.Trouble.of("signal is not saved", error))
            return
        if _worth(path) <= self._failed_worth:
            self.trouble = None
        self._enter(path, _Entry(time.time(), len(content)))

    def _candidates(self, clip: Clip, excerpt: Excerpt) -> Iterator[Path]:
        if clip.alert is not None:
            return self._paths_of(clip.alert)
        began = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(excerpt.start_time))
        return _numbered(self._directory / "recordings" / clip.stream, began)

    def _make_room(self, path: Path, nbytes: int) -> bool:
        worth = _worth(path)
        growth = nbytes - self._files[worth].get(path, _Entry(0, 0)).nbytes
        assert self._room is not None
        disk.make_folder(self._directory)
        over_quota = self.bytes + growth - self._room.for_files(self.bytes, self.bytes - self._segment_bytes)
        over_disk = nbytes + FLOOR_BYTES - disk.free_bytes(self._directory)
        # Whatever else fills the disk must not cost the evidence that is already there.
        offered = self._files[: worth + 1] if over_disk <= max(over_quota, 0) else self._files[: _SEGMENT + 1]
        needed, victims = max(over_quota, over_disk), []
        for victim, entry in itertools.chain.from_iterable(files.items() for files in offered):
            if needed <= 0:
                break
            if victim != path:
                needed -= entry.nbytes
                victims.append(victim)
        if needed > 0:
            return False
        self._delete_those_not_in_use(victims)
        return True

    def _prune(self, before: float) -> None:
        self._delete_those_not_in_use(
            [path for files in self._files for path, entry in files.items() if entry.written_at < before]
        )

    def _delete_those_not_in_use(self, paths: Sequence[Path]) -> None:
        for path in paths:
            try:
                self._delete(path)
            except PermissionError:  # open in a viewer, on Windows; its turn comes again, after the others
                files = self._files[_worth(path)]
                files[path] = files.pop(path)

    def _delete(self, path: Path) -> None:
        path.unlink(missing_ok=True)
        self._forget(path)
        self.deleted += 1

    def _enter(self, path: Path, entry: _Entry) -> None:
        files = self._files[_worth(path)]
        self._count(path, entry.nbytes - files.pop(path, _Entry(0, 0)).nbytes)
        files[path] = entry

    def _forget(self, path: Path) -> None:
        self._count(path, -self._files[_worth(path)].pop(path, _Entry(0, 0)).nbytes)

    def _count(self, path: Path, nbytes: int) -> None:
        self.bytes += nbytes
        self._segment_bytes += nbytes * (_worth(path) == _SEGMENT)

    def _note_failure(self, path: Path, trouble: disk.Trouble) -> None:
        self.trouble, self.failed_at, self._failed_worth = trouble, time.monotonic(), _worth(path)

    def _skip(self, reason: str, clip: Clip, cause: str) -> None:
        self.skipped[reason] += 1
        self._log.log(logging.WARNING, reason, f"{clip.stream}: signal is not saved: {cause}")


def _worth(path: Path) -> int:
    if path.parents[1].name == "recordings":
        return _SEGMENT
    return _MINOR if path.name.startswith(_MINOR_KINDS) else _MAJOR


def _numbered(folder: Path, stem: str) -> Iterator[Path]:
    return (folder / f"{stem}{f'-{number}' if number > 1 else ''}.edf" for number in itertools.count(1))
