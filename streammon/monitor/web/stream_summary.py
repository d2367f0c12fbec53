"""A stream, as the API describes it."""

import math
from typing import Any, Literal

import msgspec

from streammon.core.channels import Layout
from streammon.detectors.settings import BedSettings
from streammon.monitor.beds.bed import Bed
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

    Each kind of alert is in `armed`, or in `unarmed` with the reason. `watch` is what its tile says
    while no alarm is open.
    """

    stream: str
    state: Literal["alert", "learning", "quiet"]
    watch: str
    lost: bool
    silenced_s: float
    standby_s: float
    stay: str | None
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
    regime: int | None
    regime_since_s: float | None


def stream_summary(bed: Bed, monitor: Monitor) -> Stream:
    (armed, unarmed, watch), chart, stay = monitor.arming(bed), bed.chart, bed.stay
    layout, latest = bed.layout or _NO_LAYOUT, chart and chart.latest
    segment = stay.segments[-1] if stay and stay.segments else None
    return Stream(
        stream=bed.name,
        state="alert" if bed.open_alerts else "learning" if bed.status.learning else "quiet",
        watch=watch,
        lost=bed.is_lost,
        silenced_s=round(bed.silence_left_s, 1),
        standby_s=round(bed.standby_left_s, 1),
        stay=stay.id if stay else None,
        label=stay.label or None if stay else None,
        settings=bed.settings,
        armed=armed,
        unarmed=unarmed,
        rate=layout.rate,
        channels=list(map(Channel, layout.names, layout.kinds, layout.units)),
        samples_received=bed.feed.received,
        samples_missing=bed.feed.missing,
        lag_s=round(bed.lag_s, 3),
        silent_s=round(monitor.clock() - bed.feed.last_frame_at, 3),
        time_s=latest.time_s if latest else None,
        measures=by_channel(latest) if latest else {},
        rr=by_channel(latest.rr) if latest and latest.rr else None,
        seizure_burden_s=latest.seizure_burden_s if latest else None,
        surrogate_tests=list(map(described_tests, chart.surrogate_results() if chart else ())),
        nature={name: (chart and chart.verdict(name)) or None for name in layout.names},
        regime=segment.regime if segment else None,
        regime_since_s=latest.segment.start_s if latest and latest.segment else None,
    )
