"""The monitor's alarms about itself: its sources, its sinks and its state directory."""

import logging
import uuid
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from streammon.alerts.alert import MONITOR, Alert, Evidence, rfc3339
from streammon.alerts.slot import ended
from streammon.config.monitor_settings import Config
from streammon.monitor.life_cycle import AlertTracker
from streammon.monitor.sinks.outbox import Outbox
from streammon.monitor.storage.disk import Trouble
from streammon.monitor.storage.storage import Storage

_SLOW_WRITE_S = 10.0
_FAILING_S = 5.0  # what is mended sooner has an alarm of its own, or needs none
_DAMAGE = Evidence("files_damaged", "", 1.0, 0.0, 0.0)
_RECOVERIES = {
    "delivery_failed": "it no longer failed so",
    "source_missing": "it was found",
    "storage_full": "there was room again",
    "storage_failed": "it worked again",
}

logger = logging.getLogger(__name__)


class _Condition(NamedTuple):
    kind: str
    subject: str
    summary: str
    patience_s: float
    variant: str = ""  # another one is another alarm, which sounds anew


def tells_of_damage(alert: Alert) -> bool:
    """Such an alarm lasts until it is acknowledged, also across a restart."""
    return alert.evidence == (_DAMAGE,)


class OwnAlarms:
    """They have no signal, so their seconds count from their own onset."""

    def __init__(
        self,
        tracker: AlertTracker,
        outboxes: Sequence[Outbox],
        storage: Storage,
        awaited: Mapping[str, str],
        config: Config,
    ) -> None:
        """`awaited` says, by source, why it has brought no stream yet."""
        self.counts: Counter[str] = Counter()
        self._tracker, self._outboxes, self._storage = tracker, outboxes, storage
        self._awaited, self._config = awaited, config
        self._since: dict[tuple[str, str, str], float] = {}
        self._open: dict[tuple[str, str, str], Alert] = {}

    def check(self, now: float) -> None:
        conditions = {(c.kind, c.subject, c.variant): c for c in reversed(list(self._conditions()))}
        for key in self._since.keys() - conditions.keys():
            since = self._since.pop(key)
            if alert := self._open.pop(key, None):
                self._tracker.record(ended(alert, now - since, _RECOVERIES[alert.kind]))
        for key, each in conditions.items():
            lasted_s = round(now - self._since.setdefault(key, now), 1)
            if key not in self._open and lasted_s >= each.patience_s:
                evidence = Evidence("seconds_failing", each.subject, lasted_s, 0.0, 0.0)
                self._open[key] = self._raise(each.kind, each.summary, evidence, now, lasted_s)
        self._tell_of_damage(now)

    def _conditions(self) -> Iterator[_Condition]:
        for outbox in (each for each in self._outboxes if each.failure):
            summary = f"Alerts are not reaching {outbox.name}: {outbox.failure}."
            patience_s = self._config.alarms.delivery_failed_after_s
            yield _Condition("delivery_failed", outbox.name, summary, patience_s, "refused" * outbox.refuses)
        for source, problem in self._awaited.items():
            summary = f"No samples can come: {problem}."
            yield _Condition("source_missing", source, summary, self._config.streams.lost_after_s)
        writer = self._tracker.log.writer
        of_the_log = Trouble(f"the alert log is not written ({writer.failure})", writer.lacks_room)
        for words, lacks_room in (*[of_the_log] * bool(writer.failure), *self._storage.troubles()):
            if lacks_room:
                yield _Condition("storage_full", "", f"The state directory is full: {words}.", 0)
            else:
                yield _Condition("storage_failed", "", f"The state directory fails: {words}.", _FAILING_S)
        if max(writer.writing_s, self._storage.writing_s) > _SLOW_WRITE_S:
            summary = "The state directory's disk does not answer: alarms sound, but are not being saved."
            yield _Condition("storage_failed", "slow disk", summary, 0)

    def _tell_of_damage(self, now: float) -> None:
        news = [
            each.popleft() for each in (self._tracker.log.damage, self._storage.damage) for _ in list(each)
        ]
        if news:
            words = "; ".join(news[:3]) + f"; and {len(news) - 3} more files" * (len(news) > 3)
            for each in news:
                logger.warning("%s", each)
            self._raise("storage_failed", f"In the state directory, {words}.", _DAMAGE, now, 0.0)
        for alert in self._tracker.open_alerts(MONITOR):
            if tells_of_damage(alert) and alert.acknowledged:
                self._tracker.record(ended(alert, 0.0, "that was acknowledged"))

    def _raise(self, kind: str, summary: str, evidence: Evidence, now: float, lasted_s: float) -> Alert:
        self.counts[kind] += 1
        alert = Alert(
            id=uuid.uuid4().hex[:16],
            stream=MONITOR,
            channels=(),
            kind=kind,
            priority="medium",
            onset_s=0.0,
            raised_s=lasted_s,
            time=rfc3339(now - lasted_s),
            summary=summary,
            evidence=(evidence,),
        )
        self._tracker.record(alert)
        return alert
