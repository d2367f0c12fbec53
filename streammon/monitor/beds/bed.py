"""A bed: the one owner of a stream's stay, limits, standby and silence, and of its signal's way.

Its transitions are `admit`, `resume`, `receive`, `check` (which may lose it), `stand_by`, `silence`,
`change_limits`, `teach` and `retire`. Others call those, ask its properties, and assign nothing.
Only the event loop touches a bed, so it needs no locks.
"""

import logging
import math
from collections.abc import Iterable, Mapping
from typing import Any

from streammon.alerts.alert import Alert
from streammon.alerts.arming import NO_SIGNAL, NOT_RUNNING, STANDBY, why_unwatched
from streammon.alerts.event import NOBODY, Author
from streammon.alerts.learnt import Learnt
from streammon.alerts.slot import ended
from streammon.alerts.stay import Stay
from streammon.config.bed_settings import differences, merged
from streammon.core.channels import Layout
from streammon.core.errors import InputError
from streammon.monitor.beds.backlog import Backlog
from streammon.monitor.beds.bed_analysis import BedAnalysis
from streammon.monitor.beds.chart import Chart
from streammon.monitor.beds.context import BedContext, BedCounts
from streammon.monitor.beds.feed import Feed
from streammon.monitor.beds.watchdog import Watchdog
from streammon.monitor.storage.checkpoint_format import Checkpoint
from streammon.monitor.storage.look_back_writer import LookBackWriter
from streammon.monitor.workers.orders import Adjust, Status
from streammon.pipeline.clinical import never_armed
from streammon.pipeline.pipeline import PUT_ON_STANDBY
from streammon.transport.frame import Frame
from streammon.transport.ordering import Start

RESET, _ANOTHER_DEVICE = "a new patient was admitted", "another device took its name"
_LATE_FRAME_S, _BEHIND_S = 3.0, 10.0

logger = logging.getLogger(__name__)


class Bed:
    """It begins empty. Bad input raises `InputError`, and changes nothing."""

    def __init__(self, name: str, context: BedContext) -> None:
        self.name, self.counts, self.backlog = name, BedCounts(), Backlog()
        self.feed = Feed(name, context, self.backlog, self._note_start)
        self.analysis = BedAnalysis(name, context, self.feed, self.backlog, self.counts)
        self.settings = context.config.bed(name)
        self.chart: Chart | None = None  # the present stay's
        self._context, self._tracker, self._clock = context, context.tracker, context.clock
        self._watchdog = Watchdog(name, self.counts)
        self._expecting_since = context.clock()  # a silence before this is not the sender's fault

    @property
    def stay(self) -> Stay | None:
        return self.chart.stay if self.chart else None

    @property
    def layout(self) -> Layout | None:
        return self.feed.layout

    @property
    def status(self) -> Status:
        return self.chart.status if self.chart else Status()

    @property
    def open_alerts(self) -> list[Alert]:
        """Of the present stay."""
        alerts = self._tracker.open_alerts(self.name)
        return [alert for alert in alerts if self.stay and self._tracker.stay_of(alert) == self.stay.id]

    @property
    def waiting_bytes(self) -> int:
        return self.backlog.bytes + self.feed.held_bytes + (self.chart.tests.bytes if self.chart else 0)

    @property
    def standby_left_s(self) -> float:
        return max(self.stay.standby_until - self._clock(), 0.0) if self.stay else 0.0

    @property
    def silence_left_s(self) -> float:
        return self._tracker.silence_left_s(self.name)

    @property
    def silent_s(self) -> float:
        """Since the last new rows, or else since the stay began."""
        return max(self._clock() - max(self.feed.heard_at, self.stay.began_at if self.stay else 0.0), 0.0)

    @property
    def is_arriving(self) -> bool:
        overdue_s = self._clock() - self.feed.heard_at - self.feed.frame_s
        return self.feed.received > 0 and overdue_s < _LATE_FRAME_S

    @property
    def is_lost(self) -> bool:
        return self._watchdog.is_lost

    @property
    def lag_s(self) -> float:
        """The signal that is not analysed yet, whether or not it has been read."""
        return self.backlog.seconds + (0.0 if self.is_lost else self.feed.unread_s(self._clock()))

    @property
    def is_behind(self) -> bool:
        return self.lag_s > _BEHIND_S or bool(self.analysis.late_s or self.analysis.stuck_s)

    def look_back_of(self, stay: Stay) -> LookBackWriter | None:
        """The stay's latest signal and trends, while they are in memory."""
        chart = self.analysis.chart
        return chart.look_back if chart and chart.stay is stay else None

    def admit(self, label: str = "", author: Author | None = None, outcome: str = RESET) -> Stay:
        """The one way to begin a stay: by a person, or without an `author` because signal has come."""
        self._end_silence(author or NOBODY)
        if author is not None:
            self._tracker.note_action("reset", self.name, self.stay.id if self.stay else "", author)
        if self.chart is not None:
            logger.info("%s: %s", self.name, outcome)
            self._record(self._watchdog.end_all(self._clock(), self.status.time_s, outcome))
            self._context.montages.judge_anew(self.name)
        stay = self._tracker.log.stays.begin(self.name, label)
        chart = self._open_chart(stay, Status(self.status.time_s))
        self.analysis.change_chart(chart, outcome, author)
        self._pass_on_settings()
        return stay

    def resume(self, stay: Stay, checkpoint: Checkpoint | None = None, reached: int = 0) -> None:
        """After a restart. `reached` is the row that had been analysed. Raises ValueError to refuse it."""
        now, logged = self._clock(), self._tracker.open_alerts(self.name)
        stay.standby_until = min(stay.standby_until, now + self._context.config.alarms.longest_standby_s)
        chart = self._open_chart(stay, Status())
        self.analysis.resume(chart, self._adjustment(stay), checkpoint, reached)
        if checkpoint is None:
            self.feed.resume_unheard(stay.last_at)
        else:
            self._warn_if_unwatched(checkpoint.layout)
        self._watchdog.adopt([alert for alert in logged if self._tracker.stay_of(alert) == stay.id], now)

    def occupied(self) -> Stay:
        """The present stay, which begins now if the bed is empty."""
        return self.stay or self.admit()

    def identify(self, frame: Frame) -> bool:
        """Before `receive`, with the frame as it was sent. False if it is a second sender's."""
        now = self._clock()
        takes_over = self.feed.clash.takes_over(frame, now)
        if self.chart is not None and (takes_over or self.feed.is_another_device(frame)):
            self.admit(outcome=_ANOTHER_DEVICE)
            self._record(self._watchdog.note_takeover(now, self.status.time_s) if takes_over else ())
        return self.feed.admits(frame, now)

    def receive(self, frame: Frame) -> None:
        if (stay := self.occupied()).awaited_s is None and stay.first_s is None:
            stay.awaited_s = round(self._clock() - stay.began_at, 1)
        received = self.feed.received
        self.feed.push(frame, self._clock())
        self._end_loss_if_heard(received)

    def refuse_frame(self) -> None:
        self.counts.refused_frames += 1

    def excuse(self) -> None:
        """The monitor was not listening, so the silence and the waiting until now prove nothing."""
        self._expecting_since = self._clock()
        self.analysis.excuse()

    def note_outage(self) -> None:
        """Once the alarms run again after a restart."""
        if self.chart is not None and not self.is_lost and not self.standby_left_s:
            self.chart.note_unwatched(NOT_RUNNING)

    def check(self) -> None:
        """What happens by the clock."""
        now, stay, feed, watchdog = self._clock(), self.stay, self.feed, self._watchdog
        received = feed.received
        feed.release(now)
        self._end_loss_if_heard(received)
        if stay is None:
            return
        if stay.standby_until:
            self._note_silent_time(STANDBY)
        if stay.standby_until and now >= stay.standby_until:
            self.stand_by(0, NOBODY)
        patience_s = self._context.config.streams.lost_after_s + feed.frame_s
        if min(self.silent_s, now - self._expecting_since) >= patience_s and not self.backlog.seconds:
            self._lose()
        time_s = self.status.time_s
        self._record(watchdog.check_clash(now, time_s, feed.clash.is_on(now), self._tracker.active))
        self._record(watchdog.check_strain(now, time_s, self.analysis.late_s, self.analysis.stuck_s))
        self._check_look_back(stay, now)

    def stand_by(self, seconds: float, author: Author) -> None:
        """For 0 `seconds`, a standby ends."""
        if seconds > (longest_s := self._context.config.alarms.longest_standby_s):
            raise InputError(f"a standby lasts at most {longest_s:g} s (alarms.longest_standby_s)")
        if not seconds and not (self.stay and self.stay.standby_until):
            return
        self._note_silent_time(STANDBY if self.stay and self.stay.standby_until else NO_SIGNAL)
        self.occupied().standby_until = self._clock() + seconds if seconds else 0.0
        self._expecting_since = self._clock()
        self._note_action("standby", author, f"for {seconds:g} s" if seconds else "ended")
        self._record(self._watchdog.end_loss(self._clock(), PUT_ON_STANDBY))

    def silence(self, seconds: float, author: Author) -> None:
        self._tracker.silence(self.name, seconds, author)

    def change_limits(self, changes: Mapping[str, Any], author: Author) -> None:
        own = merged(self.stay.settings if self.stay else {}, changes)
        before, after = self.settings, self._context.config.bed(self.name, own)
        self.occupied().settings = own
        self.settings = after
        self._note_action("adjusted", author, differences(before, after) or "nothing changed")

    def teach(self, learnt: Learnt, author: Author, detail: str) -> None:
        self.occupied().learnt = learnt
        self._note_action("learnt", author, detail)

    def retire(self, author: Author) -> None:
        """The end of this object. Latched alarms stay."""
        outcome, stay = "the stream was retired", self.stay
        self._record(self._watchdog.end_all(self._clock(), self.status.time_s, outcome))
        for alert in self._tracker.open_alerts(self.name):
            self._tracker.record(ended(alert, self.status.time_s, outcome))
        self.analysis.close()
        self._context.montages.forget(self.name)
        self._end_silence(author)
        self._tracker.note_action("retired", self.name, stay.id if stay else "", author)
        if stay is not None:
            stay.left_empty = self.name in self._context.config.streams.expected
        self._tracker.log.stays.end(self.name)

    def _open_chart(self, stay: Stay, status: Status) -> Chart:
        config = self._context.config
        try:
            self.settings = config.bed(self.name, stay.settings)
        except InputError as error:  # the configuration has changed under them
            logger.warning("%s: its own settings are dropped: %s", self.name, error)
            stay.settings, self.settings = {}, config.bed(self.name)
        self._watchdog = Watchdog(self.name, self.counts)
        self._expecting_since = self._clock()
        self.chart = Chart(stay, self._context, self.counts, status)
        return self.chart

    def _check_look_back(self, stay: Stay, now: float) -> None:
        store, wanted_s = (
            self._context.storage.look_back,
            3600 * self._context.config.recording.look_back_hours,
        )
        stay.cut_s = store.cut_s.get(stay.id, stay.cut_s) if store else None
        reach_s = math.inf if stay.cut_s is None else max(stay.last_s - stay.cut_s, 0.0)
        self._record(self._watchdog.check_look_back(now, self.status.time_s, reach_s, wanted_s))

    def _lose(self) -> None:
        if self.chart is not None and not (self.is_lost or self.chart.stay.standby_until):
            was_heard = self.chart.stay.first_s is not None
            self._record(
                self._watchdog.lose(
                    self._clock(), self.status.time_s, self.silent_s, self.feed.frame_s, was_heard
                )
            )
            self.chart.flush()

    def _end_loss_if_heard(self, received_before: int) -> None:
        """Only new rows count: a sender that repeats one frame is as good as gone."""
        if self.chart is not None and self.is_lost and self.feed.received > received_before:
            self.chart.note_unwatched(NO_SIGNAL)
            self._record(self._watchdog.end_loss(self._clock(), "the signal came"))

    def _note_silent_time(self, reason: str) -> None:
        """For the handover. While signal comes, its analysis notes whether it was watched."""
        if self.chart and self.silent_s >= self._context.config.streams.lost_after_s + self.feed.frame_s:
            self.chart.note_unwatched(reason)

    def _end_silence(self, author: Author) -> None:
        if self.silence_left_s:
            self.silence(0, author)

    def _record(self, alerts: Iterable[Alert]) -> None:
        if self.chart is not None:
            self.analysis.record(alerts, self.chart)

    def _note_action(self, action: str, author: Author, detail: str) -> None:
        self._tracker.note_change(action, self.occupied(), author, detail)
        self._pass_on_settings()

    def _pass_on_settings(self) -> None:
        self.backlog.put(self._adjustment(self.occupied()), self._clock())

    def _adjustment(self, stay: Stay) -> Adjust:
        return Adjust(self.settings, bool(stay.standby_until), stay.learnt)

    def _note_start(self, start: Start, same_patient: bool, after_long_break: bool) -> None:
        count, rate = len(start.layout.names), start.layout.rate
        what = (
            "the alarms and the regimes go on, and the baselines are learnt anew"
            if same_patient
            else f"learning {count} channel{'s' * (count > 1)} at {rate:g} Hz"
        )
        self._context.log.log(
            logging.INFO, f"{start.cause} {self.name}", f"{self.name}: {start.cause}; {what}"
        )
        if not same_patient:
            self._warn_if_unwatched(start.layout)
        elif after_long_break:
            self._tracker.withdraw_acknowledgements(self.name)

    def _warn_if_unwatched(self, layout: Layout) -> None:
        if why := why_unwatched(never_armed(layout)):
            message = f"{self.name}: NO SEIZURE OR CARDIAC ALARM watches this stream: {why}"
            advice = "a montage's `kinds` says what a channel is"
            self._context.log.log(logging.WARNING, f"unwatched {self.name}", f"{message}; {advice}")
