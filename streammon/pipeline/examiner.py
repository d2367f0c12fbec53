"""Decides which of a stream's specimens to test, and turns the results into alerts.

It sees specimens in order and reads no clock, so its results do not depend on when the tests ran.
"""

from collections import defaultdict

from streammon.alerts.alert import Alert
from streammon.detection.findings import Examination
from streammon.detection.nature import NatureAlerts, NatureWatch
from streammon.pipeline.examination import examine
from streammon.pipeline.settings import SurrogateSettings
from streammon.pipeline.specimens import Specimen


class Examiner:
    KEPT = ("watches", "_alerts", "_owed", "_stretch_start_s")

    def __init__(self, stream: str, settings: SurrogateSettings) -> None:
        self.watches: defaultdict[str, NatureWatch] = defaultdict(lambda: NatureWatch(settings.persistence))
        self._alerts = NatureAlerts(stream, gather_s=2 * settings.period_s)
        self._count = settings.count
        self._owed: set[str] = set()  # channels whose last window had a fault
        self._stretch_start_s = 0.0

    @property
    def open_alerts(self) -> list[Alert]:
        return self._alerts.open_alerts

    def forget(self, time_s: float) -> list[Alert]:
        """End the open alerts, and with them every verdict."""
        self.watches.clear()
        self._owed.clear()
        return self._alerts.end_all(time_s)

    def begin(self, specimen: Specimen) -> list[Alert]:
        """Move on to this specimen's time. Return the alerts that end by then."""
        if specimen.stretch_start_s == self._stretch_start_s:
            return self._alerts.end_due(specimen.time_s)
        self._stretch_start_s = specimen.stretch_start_s
        return self.forget(specimen.stretch_start_s)

    def wants(self, specimen: Specimen) -> bool:
        channel = specimen.channel
        return (
            specimen.routine or channel in self._owed or self.watches[channel].wants_another(specimen.start_s)
        )

    def record(self, specimen: Specimen, examination: Examination) -> list[Alert]:
        (self._owed.add if examination.fault else self._owed.discard)(specimen.channel)
        change = self.watches[specimen.channel].observe(examination)
        return [self._alerts.report(change, specimen.clock_origin)] if change else []

    def test_now(self, specimen: Specimen) -> tuple[Examination | None, list[Alert]]:
        """All the steps at once, for a caller that can wait."""
        ended = self.begin(specimen)
        if not self.wants(specimen):
            return None, ended
        examination = examine(specimen, self._count)
        return examination, ended + self.record(specimen, examination)
