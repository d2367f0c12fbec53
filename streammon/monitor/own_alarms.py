"""The monitor's alarms about itself: `delivery_failed` and `storage_full`."""

import uuid
from collections import Counter
from collections.abc import Sequence

from streammon.alerts.alert import MONITOR, Alert, Evidence, rfc3339
from streammon.alerts.slot import ended
from streammon.config.monitor_settings import AlarmSettings
from streammon.monitor.life_cycle import AlertTracker
from streammon.monitor.sinks.outbox import Outbox
from streammon.monitor.storage.storage import Storage

_SLOW_WRITE_S = 10.0


class OwnAlarms:
    """They have no signal, so their seconds count from their own onset."""

    def __init__(
        self, tracker: AlertTracker, outboxes: Sequence[Outbox], storage: Storage, settings: AlarmSettings
    ) -> None:
        self.counts: Counter[str] = Counter()
        self._tracker, self._outboxes, self._storage, self._patience_s = (
            tracker,
            outboxes,
            storage,
            settings.delivery_failed_after_s,
        )
        self._since: dict[tuple[str, str], float] = {}  # by kind, and what it is about
        self._open: dict[tuple[str, str], Alert] = {}

    def check(self, now: float) -> None:
        for outbox in self._outboxes:
            summary = outbox.failure and f"Alerts are not reaching {outbox.name}: {outbox.failure}."
            self._follow(
                ("delivery_failed", outbox.name), summary, now, self._patience_s, "it took alerts again"
            )
        writer = self._tracker.log.writer
        trouble = (
            f"the alert log is not written ({writer.failure})" if writer.failure else self._storage.trouble()
        )
        full = trouble and f"The state directory is full: {trouble}."
        self._follow(("storage_full", ""), full, now, 0, "there was room again")
        is_slow = max(writer.writing_s, self._storage.writing_s) > _SLOW_WRITE_S
        slow = is_slow * "The state directory's disk does not answer: alarms sound, but are not being saved."
        self._follow(("storage_full", "slow disk"), slow, now, 0, "it answered again")

    def _follow(
        self, key: tuple[str, str], summary: str, now: float, patience_s: float, recovery: str
    ) -> None:
        if not summary:
            since = self._since.pop(key, now)
            if alert := self._open.pop(key, None):
                self._tracker.record(ended(alert, now - since, recovery))
            return
        lasted_s = round(now - self._since.setdefault(key, now), 1)
        if key not in self._open and lasted_s >= patience_s:
            self.counts[key[0]] += 1
            self._open[key] = Alert(
                id=uuid.uuid4().hex[:16],
                stream=MONITOR,
                channels=(),
                kind=key[0],
                priority="medium",
                onset_s=0.0,
                raised_s=lasted_s,
                time=rfc3339(now - lasted_s),
                summary=summary,
                evidence=(Evidence("seconds_failing", key[1], lasted_s, 0.0, 0.0),),
            )
            self._tracker.record(self._open[key])
