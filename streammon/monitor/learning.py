"""Turns verdicts and marks into a stay's lessons, from the signal that was kept."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable, Mapping, Sequence

from msgspec.structs import replace

from streammon.alerts.alert import Alert, rfc3339
from streammon.alerts.event import NOBODY, Author
from streammon.alerts.learnt import Learnt, Lesson
from streammon.alerts.stay import Mark, Stay
from streammon.config.monitor_settings import Config
from streammon.core.channels import Layout
from streammon.core.errors import InputError
from streammon.detectors.eeg import lessons
from streammon.monitor.beds.bed import Bed
from streammon.monitor.life_cycle import AlertTracker
from streammon.monitor.storage import evidence_file
from streammon.monitor.storage.stay_reader import SignalRequest
from streammon.monitor.storage.storage import Storage
from streammon.pipeline.display.signal_buffer import SignalBuffer
from streammon.pipeline.results import MAIN_COLUMNS
from streammon.pipeline.window_measures import extra_columns
from streammon.pipeline.window_plan import make_plan

logger = logging.getLogger(__name__)


class Learning:
    def __init__(
        self, config: Config, beds: Mapping[str, Bed], tracker: AlertTracker, storage: Storage
    ) -> None:
        self._config, self._beds, self._tracker = config, beds, tracker
        self._storage, self._log = storage, tracker.log
        self._completing: dict[str, asyncio.Task[None]] = {}  # by stay

    async def from_verdict(self, alert: Alert, author: Author) -> None:
        key, offset_s = self._log.stay_of(alert.id) or ("", 0.0)
        if alert.kind != "seizure" or (stay := self._log.stays.all.get(key)) is None:
            return
        if alert.verdict not in ("true", "false"):
            self.forget(stay, alert.id, author)
            return
        await self._begin(
            stay, lessons.of_an_alarm(alert, alert.verdict == "true", stay.last_s, offset_s), author
        )

    async def from_mark(self, stay: Stay, mark: Mark, author: Author) -> None:
        if mark.kind == "seizure":
            await self._begin(stay, lessons.of_a_seizure(mark.id, mark.onset_s, mark.ended_s), author)

    def forget(self, stay: Stay, key: str, author: Author) -> bool:
        """Whether there was such a lesson, or rule."""
        if (learnt := stay.learnt.without(key)) == stay.learnt:
            return False
        lesson = next((each for each in stay.learnt.lessons if each.id == key), None)
        what = "precursor rule" if lesson is None else f"{lesson.kind} at {lesson.onset_s:.0f} s"
        if lesson and lesson.imported:
            what = f"{lesson.kind} of an earlier stay"
        self._teach(stay, learnt, author, f"forgot the {what}")
        return True

    def take_over(self, bed: Bed, given: Learnt, author: Author) -> None:
        """What an earlier stay of the same patient had learnt."""
        known = bed.stay.learnt if bed.stay else Learnt()
        own = {each.id for each in known.lessons if not each.imported}
        new = [replace(each, imported=True) for each in given.lessons if each.features and each.id not in own]
        for lesson in new:
            lessons.features_of(lesson)
        rule, layout = given.precursor, bed.layout
        if rule and rule.measure not in (*MAIN_COLUMNS, *extra_columns(self._config)):
            raise InputError(f"the rule needs the measure {rule.measure!r}, which this monitor does not have")
        if layout is not None:
            eeg = [
                (n, u) for n, u, k in zip(layout.names, layout.units, layout.kinds, strict=True) if k == "eeg"
            ]
            if new and not any(lessons.fits(each, eeg) for each in new):
                raise InputError(
                    "the lessons are of other EEG channels, or other units, than this stream has"
                )
            if rule and not any(rule.channel in (None, name) for name, _ in eeg):
                raise InputError(
                    f"the rule needs the EEG channel {rule.channel or ''!r}, which this stream lacks"
                )
        learnt = replace(known.adding(*new), precursor=rule or known.precursor)
        bed.teach(learnt, author, f"imported {len(new)} lessons" + " and a rule" * bool(rule))

    def complete_if_due(self, stay: Stay) -> None:
        """A lesson that was begun during its event reads the rest once that has come."""
        for lesson in stay.learnt.lessons:
            is_due = not lesson.imported and lesson.read_until_s < lesson.until_s <= stay.last_s
            if is_due and stay.id not in self._completing:
                task = self._completing[stay.id] = asyncio.create_task(self._read(stay, lesson, NOBODY))
                task.add_done_callback(lambda _: self._completing.pop(stay.id))

    async def _begin(self, stay: Stay, lesson: Lesson, author: Author) -> None:
        if stay.clock_origin is not None:
            lesson = replace(lesson, time=rfc3339(stay.clock_origin + lesson.onset_s))
        stay.learnt = stay.learnt.adding(lesson)
        await self._read(stay, lesson, author)

    async def _read(self, stay: Stay, begun: Lesson, author: Author) -> None:
        bed, file = self._beds.get(stay.stream), self._storage.reviewed
        lesson = replace(begun, read_until_s=file.duration_s if file else stay.last_s)
        stay.learnt = stay.learnt.adding(lesson)
        live = bed.look_back_of(stay) if bed else None
        from_s, to_s = lesson.onset_s - lessons.RUN_UP_S, lesson.until_s + 0.1
        request = SignalRequest(stay.id, from_s, to_s, live, self._storage.look_back, file)
        alert, offset_s = self._log.find(lesson.id), (self._log.stay_of(lesson.id) or ("", 0.0))[1]
        evidence = self._storage.evidence.readers(alert)[:1] if alert else []
        read = lesson
        try:
            await self._storage.settled()
            read = await asyncio.to_thread(
                self._from_signal, lesson, request, evidence, offset_s, bed.layout if bed else None
            )
        except (OSError, sqlite3.Error, ValueError) as error:
            logger.warning("%s: the signal for a lesson could not be read: %s", stay.stream, error)
        if lesson in stay.learnt.lessons and stay.id in self._log.stays.all:  # else it was undone meanwhile
            what = f"{lesson.kind} at {lesson.onset_s:.0f} s" + ", without signal" * (not read.features)
            self._teach(stay, stay.learnt.adding(read), author, what)

    def _from_signal(
        self,
        lesson: Lesson,
        request: SignalRequest,
        evidence: Sequence[Callable[[], bytes]],
        offset_s: float,
        layout: Layout | None,
    ) -> Lesson:
        lesson = self._from_buffer(lesson, request.buffer())
        if lesson.features or not evidence or layout is None:
            return lesson
        buffer = evidence_file.decode(evidence[0]())
        # EDF cuts names short.
        if len(buffer.layout.names) == len(layout.names) and buffer.layout.rate == layout.rate:
            buffer.layout = layout
        buffer.origin_s += offset_s
        return self._from_buffer(lesson, buffer)

    def _from_buffer(self, lesson: Lesson, buffer: SignalBuffer | None) -> Lesson:
        span = lesson.onset_s - lessons.RUN_UP_S, lesson.until_s + 0.1
        if buffer is None or (excerpt := buffer.excerpt(*map(buffer.row_at, span))) is None:
            return lesson
        factor = make_plan(buffer.layout.rate, decimate=True).factor
        return lessons.read(
            lesson, excerpt.samples(), excerpt.start_s, buffer.layout, factor, self._config.filter
        )

    def _teach(self, stay: Stay, learnt: Learnt, author: Author, detail: str) -> None:
        if (bed := self._beds.get(stay.stream)) and bed.stay is stay:
            bed.teach(learnt, author, detail)
        else:
            stay.learnt = learnt
            self._tracker.note_change("learnt", stay, author, detail)
