"""How well a bed is being watched: which of its alarms could be raised now, and why the others could not."""

from typing import NamedTuple

from streammon.alerts.alert import TECHNICAL_KINDS
from streammon.alerts.arming import (
    BAD_SIGNAL,
    BEHIND,
    CLINICAL_KINDS,
    EMPTY,
    LEARNING,
    NO_SIGNAL,
    STANDBY,
    SWITCHED_OFF,
    Unarmed,
)
from streammon.config.monitor_settings import Config
from streammon.monitor.beds.bed import Bed
from streammon.pipeline.alarms import alert_kinds
from streammon.pipeline.clinical import never_armed


class Arming(NamedTuple):
    """Each kind of alert is armed or unarmed."""

    armed: list[str]
    unarmed: Unarmed
    watch: str  # the tile's word while no alarm is open


def arming(bed: Bed, config: Config, has_durable_sinks: bool) -> Arming:
    of_the_signal, chart, status = alert_kinds(), bed.chart, bed.status
    watch = ""
    if chart is None or bed.standby_left_s:
        watch = STANDBY if chart else EMPTY
        unarmed = dict.fromkeys((*of_the_signal, "stream_lost"), watch)
    elif not bed.is_arriving or bed.is_behind:
        watch = "behind" if bed.is_arriving else NO_SIGNAL
        unarmed = dict.fromkeys(of_the_signal, BEHIND if bed.is_arriving else NO_SIGNAL)
    elif status.unarmed is None or status.in_standby:  # the analysis has yet to reach its start or its end
        unarmed = dict.fromkeys(of_the_signal, LEARNING)
    else:
        unarmed = dict(status.unarmed)
        if not chart.tests.tester.has_verdict:
            unarmed["nature_change"] = LEARNING
        if chart.tests.latest and all(result.fault for result in chart.tests.latest.values()):
            unarmed["nature_change"] = BAD_SIGNAL
    unarmed |= dict.fromkeys(bed.settings.alarms.off, SWITCHED_OFF)
    unarmed |= never_armed(bed.layout) if bed.layout else {}
    needs = {
        "nature_change": config.surrogates.period_s,
        "delivery_failed": has_durable_sinks,
        "storage_full": config.state_dir,
    }
    unarmed |= {kind: SWITCHED_OFF for kind, need in needs.items() if not need}
    kinds = dict.fromkeys((*of_the_signal, *TECHNICAL_KINDS))
    return Arming(
        [kind for kind in kinds if kind not in unarmed],
        {kind: unarmed[kind] for kind in kinds if kind in unarmed},
        watch or _watch(unarmed, status.learning),
    )


def _watch(unarmed: Unarmed, is_learning: bool) -> str:
    reasons = [unarmed.get(kind) for kind in CLINICAL_KINDS]
    if all(reasons):
        return LEARNING if LEARNING in reasons else "unwatched"
    return LEARNING if is_learning else "quiet"
