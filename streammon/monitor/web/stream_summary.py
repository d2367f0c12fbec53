"""A stream, as the API describes it."""

import math
from typing import Any, Literal

import msgspec

from streammon.core.channels import Layout
from streammon.detectors.settings import BedSettings
from streammon.monitor.beds.arming import arming
from streammon.monitor.beds.bed import LiveStream
from streammon.monitor.monitor import Monitor
from streammon.monitor.sinks.messages import by_channel, described_tests

_NO_LAYOUT = Layout(math.nan, (), (), ())

_Measures = dict[str, dict[str, Any]]


class Channel(msgspec.Struct):
    name: str
    kind: str
    unit: str


class Stream(msgspec.Struct):
    """`measures` and `rr` hold each channel's latest values, as a measures message does.

    Each kind of alert is in `armed`, or in `unarmed` with the reason.
    """

    stream: str
    state: Literal["alert", "learning", "quiet"]
    lost: bool
    silenced_s: float
    standby_s: float
    stay: str
    label: str | None
    settings: BedSettings
    armed: list[str]
    unarmed: dict[str, str]
    rate: float | None
    channels: list[Channel]
    samples_received: int
    samples_missing: int
    lag_s: float
    silent_s: float
    time_s: float | None
    measures: _Measures
    rr: _Measures | None
    seizure_burden_s: float | None
    surrogate_tests: list[dict[str, Any]]
    nature: dict[str, str | None]


def stream_summary(stream: LiveStream, monitor: Monitor) -> Stream:
    tracker, now, (armed, unarmed) = monitor.tracker, monitor.clock(), arming(monitor, stream)
    layout, latest = stream.layout or _NO_LAYOUT, stream.latest
    verdicts = stream.surrogate_queue.tester.verdicts
    open_kinds = {alert.kind for alert in tracker.open_alerts(stream.name)}
    return Stream(
        stream=stream.name,
        state="alert" if open_kinds else "learning" if stream.status.learning else "quiet",
        lost="stream_lost" in open_kinds,
        silenced_s=round(tracker.silence_left_s(stream.name), 1),
        standby_s=round(stream.standby_left_s(now), 1),
        stay=stream.stay.id,
        label=stream.stay.label or None,
        settings=stream.settings,
        armed=armed,
        unarmed=unarmed,
        rate=layout.rate,
        channels=list(map(Channel, layout.names, layout.kinds, layout.units)),
        samples_received=stream.received,
        samples_missing=stream.missing,
        lag_s=round(stream.backlog.seconds, 3),
        silent_s=round(now - stream.last_frame_at, 3),
        time_s=latest.time_s if latest else None,
        measures=by_channel(latest) if latest else {},
        rr=by_channel(latest.rr) if latest and latest.rr else None,
        seizure_burden_s=latest.seizure_burden_s if latest else None,
        surrogate_tests=list(map(described_tests, stream.surrogate_results())),
        nature={name: verdicts[name].verdict or None if name in verdicts else None for name in layout.names},
    )
