"""What people record in `review`, kept in a file beside the recording."""

import asyncio
import contextlib
from pathlib import Path

import msgspec

from streammon.alerts.event import Author, Event
from streammon.alerts.stay import Mark, Stay
from streammon.core.errors import InputError
from streammon.monitor.monitor import Monitor
from streammon.monitor.storage.disk import write_whole
from streammon.recordings.companions import files_of, is_wfdb

_FORMAT_VERSION = 1


class _Remark(msgspec.Struct, frozen=True):
    """One entry of an alert's history, with what it made of the alert."""

    at: float
    action: str
    detail: str
    by: str
    note: str
    acknowledged: bool
    verdict: str | None


class _Content(msgspec.Struct):
    format: int
    marks: list[Mark] = []
    alerts: dict[str, list[_Remark]] = {}  # by id; one that other settings do not raise keeps its remarks
    regime_names: dict[int, str] = {}


class ReviewFile:
    """Each change is written at once, into what the file then holds, since a second review may be open."""

    def __init__(self, recording: Path) -> None:
        files = files_of(recording)
        named = next(filter(is_wfdb, files), recording)  # a WFDB record opens under three names
        self.path = named.with_name(f"{named.name}.review.json")
        self._mode = files[0].stat().st_mode & 0o666  # whoever may read the recording may read this
        self._content, self._is_saved = self._read(), True
        self._unrestored = dict(self._content.alerts)
        self._own_marks = {mark.id for mark in self._content.marks}
        self._is_restoring = False

    def attach(self, monitor: Monitor, stay: Stay) -> None:
        self._monitor, self._stay = monitor, stay
        stay.marks += self._content.marks
        for regime, name in self._content.regime_names.items():
            stay.note_regime(regime, name=name)
        monitor.tracker.listeners.append(self._hear)

    def _hear(self, event: Event) -> None:
        if event.action == "raised" and event.alert and event.alert.id in self._unrestored:
            asyncio.get_running_loop().call_soon(self._restore, event.alert.id)
        elif event.by and not self._is_restoring:
            self._save(event)

    def _restore(self, alert_id: str) -> None:
        self._is_restoring = True
        for each in self._unrestored.pop(alert_id, ()):
            state = {"acknowledged": each.acknowledged, "verdict": each.verdict}
            author = Author(each.by, each.note)
            self._monitor.tracker.restore(alert_id, each.action, author, state, each.at, each.detail)
        self._is_restoring = False

    def _save(self, event: Event) -> None:
        content, problems = self._content, self._monitor.other_problems
        with contextlib.suppress(InputError):  # then what is known replaces it
            content = self._read() if self._is_saved else content
        content.marks = [m for m in content.marks if m.id not in self._own_marks] + self._stay.marks
        self._own_marks |= {mark.id for mark in self._stay.marks}
        if event.action == "named":
            content.regime_names = {key: each.name for key, each in self._stay.regimes.items() if each.name}
        if alert := event.alert:
            state = alert.acknowledged, alert.verdict
            remark = _Remark(event.at, event.action, event.detail, event.by, event.note, *state)
            content.alerts.setdefault(alert.id, []).append(remark)
        self._content, self._is_saved = content, False
        try:
            write_whole(self.path, msgspec.json.format(msgspec.json.encode(content)))
        except OSError as error:
            problems["review"] = f"{self.path.name} cannot be saved: {error.strerror}. Export your work."
        else:
            self._is_saved = True
            problems.pop("review", None)
            with contextlib.suppress(OSError):  # some disks have no modes
                self.path.chmod(self._mode)

    def _read(self) -> _Content:
        try:
            content = msgspec.json.decode(self.path.read_bytes(), type=_Content)
        except FileNotFoundError:
            return _Content(_FORMAT_VERSION)
        except (OSError, msgspec.DecodeError) as error:
            raise InputError(f"{self.path} cannot be read: {error}. Mend it, or move it away") from None
        if content.format != _FORMAT_VERSION:
            raise InputError(f"{self.path} is of format {content.format}; this reads {_FORMAT_VERSION}")
        return content
