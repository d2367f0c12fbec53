"""One stay as a request sees it: which one, in whose seconds, and where its signal is."""

import math
from collections.abc import Callable
from typing import Annotated

from fastapi import HTTPException, Query
from msgspec.structs import replace

from streammon.alerts.alert import Alert
from streammon.alerts.event import remarks_on
from streammon.alerts.regime import SegmentRow, segment_rows
from streammon.alerts.stay import Stay
from streammon.alerts.wording import with_moments
from streammon.core.errors import InputError
from streammon.monitor.monitor import Monitor
from streammon.monitor.storage import evidence_file
from streammon.monitor.storage.alert_queries import actions_of_stay, alerts_of_stay
from streammon.monitor.storage.stay_reader import MarkerRequest, SignalRequest, TrendRequest
from streammon.monitor.web.stream_routes import present_stay
from streammon.pipeline.display.signal_buffer import SignalBuffer
from streammon.pipeline.window_measures import extra_columns
from streammon.pipeline.window_plan import step_s

_AROUND_AN_ALERT_S = 600
Seconds = Annotated[
    float | None, Query(ge=-1e6, le=1e12, description="The stream's seconds; with `stay`, the stay's")
]
StayId = Annotated[str | None, Query(description="By default, the stream's present stay")]


def stay_with_id(monitor: Monitor, key: str, stream: str | None = None) -> Stay:
    if (stay := monitor.stays.all.get(key)) is None or stream not in (None, stay.stream):
        raise HTTPException(404, "there is no stay with this id" + " on this stream" * bool(stream))
    return stay


class StayView:
    def __init__(self, monitor: Monitor, name: str, key: str | None) -> None:
        self.stay = present_stay(monitor, name) if key is None else stay_with_id(monitor, key, name)
        self._monitor, self._in_stay_seconds = monitor, key is not None
        self.bed = monitor.beds.get(name)
        self.live = self.bed.look_back_of(self.stay) if self.bed else None
        self.file = monitor.storage.reviewed

    @property
    def first_s(self) -> float:
        return self.stay.first_s or 0.0

    @property
    def awaited_s(self) -> float:
        """From the admission until the first signal, or until now."""
        stay = self.stay
        if stay.awaited_s is None and stay.first_s is None:
            return (stay.ended_at or self._monitor.clock()) - stay.began_at
        return stay.awaited_s or 0.0

    @property
    def last_s(self) -> float:
        """Of the signal."""
        return self.file.duration_s if self.file else self.stay.last_s

    @property
    def now_s(self) -> float:
        """Also counts the time since the signal stopped, and what waits to be analysed."""
        bed, stay = self.bed, self.stay
        if self.file or not stay.last_at:
            return self.last_s
        if bed and stay is bed.stay and bed.is_arriving:
            return self.last_s + bed.lag_s
        return self.last_s + max((stay.ended_at or self._monitor.clock()) - stay.last_at, 0)

    def seconds(self, given: float) -> float:
        return given if self._in_stay_seconds else self.stay.seconds_of(given)

    def period(
        self, from_s: float | None, to_s: float | None, end_s: float | None = None
    ) -> tuple[float, float]:
        """In the stay's seconds; by default the whole of it."""
        if from_s is not None and to_s is not None and to_s <= from_s:
            raise InputError(f"to_s must be later than from_s, but they are {to_s:g} and {from_s:g}")
        last_s = self.last_s if end_s is None else end_s
        return self.first_s if from_s is None else self.seconds(
            from_s
        ), last_s if to_s is None else self.seconds(to_s)

    async def alerts(self) -> list[Alert]:
        """In the stay's seconds, oldest first."""
        found = await alerts_of_stay(self._monitor.tracker.log, self.stay.id)
        return [in_stay_seconds(*each, self.stay) for each in found]

    async def remarks(self) -> dict[str, list[str]]:
        return remarks_on(await actions_of_stay(self._monitor.tracker.log, self.stay.id))

    async def evidence(self, from_s: float, to_s: float) -> Callable[[], SignalBuffer | None]:
        """A reader of the alerts' own file that has most of that time. Those outlast the look-back."""
        readers = [
            (read, offset_s)
            for alert, offset_s in await alerts_of_stay(self._monitor.tracker.log, self.stay.id)
            if alert.onset_s - _AROUND_AN_ALERT_S < to_s - offset_s
            and from_s - offset_s < (alert.ended_s or math.inf) + _AROUND_AN_ALERT_S
            for read in self._monitor.storage.evidence.readers(alert)
        ]

        def best() -> SignalBuffer | None:
            chosen, most_s = None, 0.0
            for read, offset_s in readers:
                buffer = evidence_file.decode(read())
                buffer.origin_s += offset_s
                covered_s = min(to_s, buffer.time_of(buffer.end)) - max(from_s, buffer.time_of(buffer.first))
                if covered_s > most_s:
                    chosen, most_s = buffer, covered_s
            return chosen

        return best

    def segments(self, from_s: float, to_s: float) -> list[SegmentRow]:
        rows = segment_rows(self.stay.segments, self.stay.last_s)
        return [row for row in rows if row.end_s >= from_s and row.start_s <= to_s]

    def signal(self, from_s: float, to_s: float) -> SignalRequest:
        return SignalRequest(
            self.stay.id, from_s, to_s, self.live, self._monitor.storage.look_back, self.file
        )

    def markers(self, from_s: float, to_s: float) -> MarkerRequest:
        return MarkerRequest(self.stay.id, from_s, to_s, self.live, self._monitor.storage.look_back)

    def trends(self, from_s: float, to_s: float) -> TrendRequest:
        step, further = (
            step_s(self.live.buffer.layout) if self.live else 1,
            extra_columns(self._monitor.config),
        )
        return TrendRequest(
            self.stay.id, from_s, to_s, self.live, self._monitor.storage.look_back, step, further
        )


def in_stay_seconds(alert: Alert, offset_s: float, stay: Stay) -> Alert:
    ended_s = alert.ended_s
    if ended_s is not None:
        # One that went on through a restart of the sender ends after that break. A loss counts its own.
        later = [each for start_s, each in stay.offsets if alert.raised_s <= start_s < ended_s]
        goes_on = alert.kind != "stream_lost" and offset_s in (each for _, each in stay.offsets)
        ended_s += max([offset_s, *later]) if goes_on else offset_s
    if not offset_s:
        return replace(alert, ended_s=ended_s)
    summary = with_moments(alert.summary, lambda seconds: f"{seconds + offset_s:.0f}", " s")
    return replace(
        alert,
        summary=summary,
        onset_s=alert.onset_s + offset_s,
        raised_s=alert.raised_s + offset_s,
        ended_s=ended_s,
    )
