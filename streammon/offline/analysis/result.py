"""What an analysis found, as Python objects."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from msgspec.structs import astuple, replace

from streammon.alerts.alert import Alert
from streammon.alerts.regime import Regime, Segment, SegmentRow, segment_rows
from streammon.alerts.wording import alert_line
from streammon.core.channels import Layout
from streammon.core.extras import import_extra
from streammon.core.text import printable
from streammon.detectors.settings import AnalysisSettings
from streammon.detectors.signals.faults import FAULTS
from streammon.offline.analysis.result_tables import BlockResults, Tables
from streammon.pipeline.custom_measures import FAILED, Miss
from streammon.pipeline.results import MAIN_COLUMNS
from streammon.pipeline.window_measures import extra_columns

if TYPE_CHECKING:
    import pandas as pd

_MOST_LISTED = 20


class Result:
    """The tables have the columns of the CSV files that `streammon analyze` writes."""

    def __init__(
        self,
        stream: str,
        layout: Layout,
        settings: AnalysisSettings,
        notes: Sequence[str],
        start_s: float = 0.0,
    ) -> None:
        self._stream, self._layout, self._settings = stream, layout, settings
        self._start_s = self._end_s = start_s
        self._notes = list(notes)
        self._tables = Tables((*MAIN_COLUMNS, *extra_columns(settings)))
        self._alerts: dict[str, Alert] = {}
        self._segments: dict[Segment, None] = {}
        self._regimes: dict[int, Regime] = {}
        self._faults: Counter[int] = Counter()
        self._misses: dict[tuple[str, str], Miss] = {}

    def add(self, block: BlockResults, end_s: float) -> None:
        self._end_s = end_s
        self._tables.add(block)
        self._alerts.update((alert.id, alert) for alert in block.alerts)
        for measurement in block.published:
            self._faults.update(measurement.faults.tolist())
        for measurement in block.measurements:
            if measurement.segment and measurement.segment not in self._segments:
                self._segments[measurement.segment] = None
                self._regime(measurement.segment.regime)
        for regime in block.regimes:
            self._regimes[regime.regime] = replace(regime, nature=self._regime(regime.regime).nature)
        for number, channel, verdict in block.natures:
            if number and verdict:
                self._regime(number).nature[channel] = verdict
        for miss in block.custom_misses:
            first = self._misses.get(miss[:2], miss._replace(windows=0))
            self._misses[miss[:2]] = first._replace(windows=first.windows + miss.windows)

    @property
    def alerts(self) -> list[Alert]:
        """Each in its latest state, in the order in which they were raised."""
        return sorted(self._alerts.values(), key=lambda alert: alert.raised_s)

    @cached_property
    def measures(self) -> "pd.DataFrame":
        return self._tables.frame("measures")

    @cached_property
    def beats(self) -> "pd.DataFrame":
        return self._tables.frame("beats")

    @cached_property
    def surrogate_tests(self) -> "pd.DataFrame":
        return self._tables.frame("surrogate_tests")

    @property
    def segments(self) -> "pd.DataFrame":
        """A row for each unbroken stay in a regime. The last one ends with the signal so far."""
        import pandas as pd

        return pd.DataFrame(map(astuple, self._segment_rows()), columns=SegmentRow.__struct_fields__)

    @property
    def regimes(self) -> list[Regime]:
        """Each with its description, the measures that set it apart, and the surrogate tests' verdicts."""
        return sorted(self._regimes.values(), key=lambda each: each.regime)

    @property
    def notes(self) -> list[str]:
        """How the signal was read, and what could not be measured."""
        total = self._faults.total()
        faults = [
            f"{count} of {total} windows have no measures: {FAULTS[fault]}"
            for fault, count in self._faults.items()
            if fault
        ]
        return [*self._notes, *faults, *map(self._described, self._misses.values())]

    @property
    def failures(self) -> list[str]:
        """Those of the notes that tell of a custom measure's errors."""
        return [self._described(miss) for miss in self._misses.values() if miss.cause == FAILED]

    def to_annotations(self) -> Any:
        """The alerts as `mne.Annotations`, timed from the first sample and described by their kind."""
        alerts, mne = self.alerts, import_extra("mne", "mne", "to_annotations")
        return mne.Annotations(
            [alert.onset_s for alert in alerts],
            [(self._end_s if a.ended_s is None else a.ended_s) - a.onset_s for a in alerts],
            [alert.kind for alert in alerts],
        )

    def __repr__(self) -> str:
        alerts = self.alerts
        lines = [self._headline(), *(alert_line(alert, "raised") for alert in alerts[:_MOST_LISTED])]
        lines += [f"and {len(alerts) - _MOST_LISTED} more"] if len(alerts) > _MOST_LISTED else []
        return "\n  ".join([*lines, *(printable(f"note: {note}") for note in self.notes)])

    def _repr_html_(self) -> str:
        from streammon.offline.reports.page import notebook_summary

        return notebook_summary(self._headline(), self.alerts, self._segment_rows(), self.regimes, self.notes)

    def _segment_rows(self) -> list[SegmentRow]:
        return segment_rows(list(self._segments), self._end_s)

    def _regime(self, number: int) -> Regime:
        return self._regimes.setdefault(number, Regime(regime=number))

    def _headline(self) -> str:
        channels, alerts = len(self._layout.names), len(self._alerts)
        return (
            f"{self._stream}, {self._start_s:g} to {self._end_s:g} s, {channels} "
            f"channel{'s' * (channels != 1)}: "
            f"{alerts} alert{'s' * (alerts != 1)}"
        )

    def _described(self, miss: Miss) -> str:
        return f"on {miss.windows} of {self._faults.total()} windows, {miss}"
