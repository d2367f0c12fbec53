"""What happened at one bed in a period, for the next shift."""

from collections import Counter
from collections.abc import Iterable, Sequence

import msgspec

from streammon.alerts.alert import Alert
from streammon.alerts.arming import NO_SIGNAL
from streammon.alerts.event import Entry
from streammon.alerts.stay import Mark
from streammon.core.spans import Span, merged
from streammon.detectors.settings import BedSettings
from streammon.monitor.monitor import Monitor
from streammon.monitor.storage.alert_queries import actions_of_stay
from streammon.monitor.web.stay_view import StayView

_HOUR_S = 3600


class Seizures(msgspec.Struct):
    """Alarms that nobody judged false, and marked seizures. Those that overlap count once."""

    count: int
    seconds: float
    longest_s: float
    worst_hour_s: float


class Lapse(msgspec.Struct):
    from_s: float
    to_s: float
    reason: str


class Unwatched(msgspec.Struct):
    seconds: float
    by_reason: dict[str, float]
    lapses: list[Lapse]


class Handover(msgspec.Struct):
    """All seconds are the stay's. `unwatched` has "eeg" and "ecg", where the stream has them."""

    stream: str
    stay: str
    label: str | None
    from_s: float
    to_s: float
    clock_origin: float | None
    settings: BedSettings
    seizures: Seizures
    alerts: list[Alert]
    marks: list[Mark]
    unwatched: dict[str, Unwatched]
    actions: list[Entry]


async def handover(monitor: Monitor, view: StayView, from_s: float | None, to_s: float) -> Handover:
    """Without `from_s`, it begins at the admission, which lies before the stay's first second."""
    stay, bed, every = view.stay, view.bed, await view.alerts()
    actions = await actions_of_stay(monitor.tracker.log, stay.id)
    began_s = view.first_s - view.awaited_s
    from_s = began_s if from_s is None else max(from_s, began_s)
    to_s = max(min(to_s, view.now_s), from_s)
    alerts = [a for a in every if a.onset_s <= to_s and (a.ended_s is None or a.ended_s >= from_s)]
    marks = sorted(
        (m for m in stay.marks if m.onset_s <= to_s + 1 and (m.ended_s or m.onset_s) >= from_s),
        key=lambda m: m.onset_s,
    )
    seizures = [
        (a.onset_s, a.ended_s or view.last_s) for a in alerts if a.kind == "seizure" and a.verdict != "false"
    ]
    seizures += [(m.onset_s, m.ended_s or m.onset_s) for m in marks if m.kind == "seizure"]
    # Actions have only the monitor's clock, which ran with the signal unless that was replayed.
    ids, ahead_s = {alert.id for alert in alerts}, stay.last_s - stay.last_at
    since, until = (
        from_s - ahead_s if from_s > view.first_s else 0,
        to_s - ahead_s if to_s < view.last_s else float("inf"),
    )
    watch = {"eeg": [], "ecg": []} if stay.first_s is None else stay.watch
    return Handover(
        stream=stay.stream,
        stay=stay.id,
        label=stay.label or None,
        from_s=from_s,
        to_s=to_s,
        clock_origin=stay.clock_origin,
        settings=bed.settings if bed and bed.stay is stay else monitor.config.bed(stay.stream, stay.settings),
        seizures=_seizures(merged((max(a, from_s), min(b, to_s)) for a, b in seizures)),
        alerts=alerts,
        marks=marks,
        unwatched={kind: _unwatched(spans, from_s, to_s) for kind, spans in watch.items()},
        actions=[
            e.described() for e in actions if (e.alert.id in ids if e.alert else since <= e.at <= until)
        ],
    )


def _seizures(spans: Sequence[Span]) -> Seizures:
    hours = [sum(max(min(b, start + _HOUR_S) - max(a, start), 0) for a, b in spans) for start, _ in spans]
    lengths = [b - a for a, b in spans]
    return Seizures(
        len(spans),
        *(round(each, 1) for each in (sum(lengths), max(lengths, default=0), max(hours, default=0))),
    )


def _unwatched(watch: Iterable[tuple[float, float, str]], from_s: float, to_s: float) -> Unwatched:
    lapses, reached_s = [], from_s
    for start_s, end_s, reason in (*watch, (to_s, to_s, "")):
        start_s, end_s = min(max(start_s, reached_s), to_s), min(max(end_s, reached_s), to_s)
        lapses += [Lapse(reached_s, start_s, NO_SIGNAL), *([Lapse(start_s, end_s, reason)] if reason else [])]
        reached_s = end_s
    lapses = [lapse for lapse in lapses if lapse.to_s - lapse.from_s >= 2]
    seconds: Counter[str] = Counter()
    for lapse in lapses:
        seconds[lapse.reason] += round(lapse.to_s - lapse.from_s)
    return Unwatched(seconds.total(), dict(seconds), lapses)
