"""What people do at a bed: limits, standby, marks and stays. Each action goes into the record."""

import secrets
import time
from collections.abc import Callable, Collection, Mapping
from typing import Any

from streammon.alerts.alert import TECHNICAL_KINDS, rfc3339
from streammon.alerts.event import NOBODY, Author
from streammon.alerts.learnt import Learnt
from streammon.alerts.slot import ended
from streammon.alerts.stay import Mark, Stay
from streammon.config.bed_settings import differences, merged
from streammon.config.monitor_settings import Config
from streammon.core.errors import InputError
from streammon.monitor.beds.bed import LiveStream
from streammon.monitor.life_cycle import AlertTracker
from streammon.monitor.scheduler import Scheduler
from streammon.monitor.storage.storage import Storage
from streammon.transport.ordering import Adjust

_MOST_MARKS = 10_000


class Bedside:
    """Bad input raises `InputError`, and changes nothing."""

    def __init__(
        self,
        config: Config,
        tracker: AlertTracker,
        scheduler: Scheduler,
        storage: Storage,
        clock: Callable[[], float],
    ) -> None:
        self._config, self._tracker, self._stays = config, tracker, tracker.log.stays
        self._scheduler, self._storage, self._clock = scheduler, storage, clock

    def adjust(self, stream: LiveStream, changes: Mapping[str, Any], author: Author) -> None:
        own = merged(stream.stay.settings, changes)
        before, stream.settings = stream.settings, self._config.bed(stream.name, own)
        stream.stay.settings = own
        self._record(
            "adjusted", stream.stay, author, differences(before, stream.settings) or "nothing changed"
        )
        self._pass_on(stream, None)
        self._end_unfollowed(stream, stream.settings.alarms.off, "its alarm was switched off")

    def stand_by(self, stream: LiveStream, seconds: float, author: Author) -> None:
        if seconds > (longest_s := self._config.alarms.longest_standby_s):
            raise InputError(f"a standby lasts at most {longest_s:g} s (alarms.longest_standby_s)")
        if not seconds and stream.standby_until is None:
            return
        stream.standby_until = self._clock() + seconds if seconds else None
        stream.stay.standby_until = time.time() + seconds if seconds else 0.0
        self._record("standby", stream.stay, author, f"for {seconds:g} s" if seconds else "ended")
        self._pass_on(stream, seconds)
        if seconds:
            kinds = {a.kind for a in self._tracker.open_alerts(stream.name)} - {
                *TECHNICAL_KINDS,
                "nature_change",
            }
            self._end_unfollowed(stream, {*kinds, "signal_quality"}, "the bed was put on standby")

    def end_standby_if_due(self, stream: LiveStream, now: float) -> None:
        """By the clock, or by the signal if that runs faster."""
        has_run_out = (
            not stream.adjustments_waiting and stream.status.position and not stream.status.in_standby
        )
        if stream.standby_until is not None and (now >= stream.standby_until or has_run_out):
            self.stand_by(stream, 0, NOBODY)

    def begin_stay(self, stream: LiveStream, label: str) -> None:
        """It has the configuration's settings. Any signal that waits is still the last stay's."""
        stream.stays.append(self._stays.begin(stream.name, label))
        stream.settings, stream.standby_until = self._config.bed(stream.name), None
        if stream.layout is None:
            stream.stays.popleft()
        self._tracker.log.write_changes()
        self._pass_on(stream, 0)

    def label(self, stay: Stay, label: str, author: Author) -> None:
        stay.label = label
        self._record("labelled", stay, author)

    def mark(self, stay: Stay, kind: str, onset_s: float, ended_s: float | None, author: Author) -> Mark:
        if len(stay.marks) >= _MOST_MARKS:
            raise InputError(f"a stay has at most {_MOST_MARKS} marks")
        mark = Mark(
            id=secrets.token_hex(8),
            kind=kind,
            onset_s=round(onset_s, 3),
            ended_s=ended_s and round(ended_s, 3),
            by=author.by,
            note=author.note,
            at=rfc3339(time.time()),
        )
        stay.marks.append(mark)
        self._record("marked", stay, author, f"{kind} at {onset_s:.0f} s")
        return mark

    def unmark(self, stay: Stay, mark: Mark, author: Author) -> None:
        stay.marks.remove(mark)
        self._record("unmarked", stay, author, f"{mark.kind} at {mark.onset_s:.0f} s")

    def teach(
        self, stay: Stay, stream: LiveStream | None, learnt: Learnt, author: Author, detail: str
    ) -> None:
        """`stream` is the stay's, if that is there."""
        stay.learnt = learnt
        self._record("learnt", stay, author, detail)
        if stream is not None and stream.stay is stay:
            self._pass_on(stream, None)

    async def erase(self, stay: Stay, author: Author) -> None:
        """The files go first, so that a failure leaves a stay which can be erased again."""
        await self._storage.erase(stay, [alert for alert, _ in self._tracker.log.of_stay(stay.id)])
        self._tracker.erase(stay)
        self._tracker.note_action("erased", stay.stream, "", author, f"stay {stay.id}")

    def _record(self, action: str, stay: Stay, author: Author, detail: str = "") -> None:
        self._stays.note_changed(stay)
        self._tracker.note_action(action, stay.stream, stay.id, author, detail)

    def _pass_on(self, stream: LiveStream, standby_s: float | None) -> None:
        stream.adjustments_waiting += 1
        stream.backlog.put(Adjust(stream.settings, standby_s, stream.stay.learnt))
        self._scheduler.schedule(stream, self._clock())

    def _end_unfollowed(self, stream: LiveStream, kinds: Collection[str], outcome: str) -> None:
        """Between a restart and the stream's next frame, no detector holds the open alerts."""
        if not stream.received:
            for alert in (a for a in self._tracker.open_alerts(stream.name) if a.kind in kinds):
                self._tracker.record(ended(alert, stream.status.time_s, outcome))
