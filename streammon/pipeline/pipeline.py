"""One stretch of one stream: samples in, measures and alerts out.

It does no I/O and reads no clock. The sample count is the time, so the results do not depend on
how the signal is cut into blocks, or on whether it comes from a socket or a file.
"""

import math
from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from streammon.alerts.alert import Alert
from streammon.alerts.arming import BAD_SIGNAL, LEARNING, Unarmed
from streammon.alerts.learnt import Learnt
from streammon.alerts.regime import Segment
from streammon.alerts.slot import Moment
from streammon.core.arrays import Floats, Ints, Samples
from streammon.core.channels import Layout
from streammon.core.markers import Marker
from streammon.core.saved_state import Mismatch, Schema, Stateful
from streammon.detectors.dynamics.channel_dynamics import Baselines
from streammon.detectors.dynamics.surrogate_jobs import NO_REGIME
from streammon.detectors.ecg.cardiac_alarms import CardiacAlarms
from streammon.detectors.eeg.seizure import SeizureAlarm
from streammon.detectors.event_button import EventButton
from streammon.detectors.regimes.transition import TransitionDetector
from streammon.detectors.settings import AnalysisSettings, BedSettings
from streammon.detectors.signals.artefacts import BRIDGED
from streammon.detectors.signals.faults import FLAT, MISSING, NONE
from streammon.detectors.signals.spectrogram import BANDS
from streammon.pipeline.channel_group import ChannelGroup
from streammon.pipeline.checksum import Checksum
from streammon.pipeline.clinical import Clinical, never_armed
from streammon.pipeline.custom_measures import CustomMeasures
from streammon.pipeline.followers import regime_tracker, sight
from streammon.pipeline.guard import Guard
from streammon.pipeline.open_alerts import OpenAlerts
from streammon.pipeline.own_windows import OwnWindows
from streammon.pipeline.results import CURVE_COLUMNS, Measurement, Results
from streammon.pipeline.rr_series import RrSeries, rr_layout
from streammon.pipeline.saved_parts import Parts, load_parts, save_parts
from streammon.pipeline.surrogate_windows import SurrogateWindows
from streammon.pipeline.windows import Windows

# Enough to empty the longest window and to end any episode. The rest of a gap can change nothing.
_GAP_STEPS_ANALYSED = 120
# After a restart, the detectors have this long to find again what they were following.
_STEPS_TO_SETTLE = 45
PUT_ON_STANDBY = "the bed was put on standby"
_ESSENTIAL_PARTS = ("clock", "filtered_signal", "unfiltered_signal", "clock_of_beats")


class Pipeline:
    STATE = Schema(
        start_s="_clock.start_s",
        position="_clock.position",
        next_step="_clock.next_step",
        clock_origin=("clock_origin", float | None),
    ).adding(stretch_start_s=("_restarted_s", float | None), checksum="_checksum")

    def __init__(
        self,
        stream: str,
        layout: Layout,
        settings: AnalysisSettings,
        start_s: float = 0.0,
        guard: Guard | None = None,
        custom: CustomMeasures | None = None,
        only_alarms: bool = False,
        first_regime: int | None = 1,
    ) -> None:
        """`only_alarms` leaves out the measures, and with them regimes and `precursor`.

        `first_regime` is the number that the first one gets. With None, no regimes are followed.
        """
        self.only_alarms = only_alarms  # a monitor also sets it while the measures' kernels are compiled
        self.layout = layout
        self._guard = guard or Guard()
        start_s = float(start_s)
        self.windows = Windows(layout, settings, self._guard, start_s, custom)
        self._clock, self._groups = self.windows.clock, self.windows.groups
        has_own = settings.measures.has_own_windows and not only_alarms
        self.own = OwnWindows(layout, settings, self._guard, start_s, custom) if has_own else None
        first = self._groups[0]
        self._clinical = (
            Clinical(stream, layout, first, settings, start_s, only_alarms) if first.physiological else None
        )
        self._heart = self._clinical and self._clinical.find(CardiacAlarms)
        self.seizure: SeizureAlarm | None = self._clinical.find(SeizureAlarm) if self._clinical else None
        self._leads = {name for name, kind in zip(layout.names, layout.kinds, strict=True) if kind == "ecg"}
        self._rr = self._rr_pipeline = None
        if self._heart and not only_alarms:
            transition = replace(settings.transition, custom_measures=())
            plain = replace(settings, transition=transition, measures=settings.measures.for_intervals())
            self._rr_pipeline = Pipeline(stream, rr_layout(layout), plain, first_regime=None)
            self._rr = RrSeries(self._rr_pipeline.feed, start_s)
        self._baselines = Baselines(
            [each for group in self._groups for each in group.dynamics], first.comparison
        )
        self._follows_regimes, step_s = first_regime is not None, self._clock.step_s
        self.regimes = regime_tracker(
            layout, first, settings, Segment(start_s, first_regime or NO_REGIME, start_s)
        )
        self._detector = TransitionDetector(stream, self.regimes, settings.transition.settle_s, step_s)
        self._windows_to_test = SurrogateWindows(layout, self.windows, settings.surrogates.period_s)
        self._button = EventButton(stream, settings.markers.alarm)
        self._alerts = OpenAlerts(
            [self._detector.slot, self._button.slot, *(self._clinical.slots if self._clinical else ())]
        )
        self._restarted_s: float | None = None
        self._unarmed, self._measurable = never_armed(layout), True
        self.clock_origin: float | None = None  # the Unix time at second 0
        self._in_standby, self._checksum = False, Checksum()

    @property
    def time_s(self) -> float:
        return self._clock.time_s

    @property
    def rows_to_next_step(self) -> int:
        return self._clock.rows_to_next_step

    @property
    def to_next_result_s(self) -> float:
        """Less half a sample."""
        return min(each.clock.to_next_step_s for each in (self.windows, self.measured))

    @property
    def measured(self) -> Windows:
        """Those whose measures are published."""
        return self.own.windows if self.own else self.windows

    @property
    def learning(self) -> bool:
        return not self.regimes.is_ready

    @property
    def unarmed(self) -> Unarmed:
        """As of the last step. An alarm that is open is armed."""
        unarmed = self._unarmed | (self._clinical.unarmed if self._clinical else {})
        if self.learning or not self._measurable:
            unarmed["transition"] = LEARNING if self._measurable else BAD_SIGNAL
        open_kinds = self._alerts.kinds
        return {kind: reason for kind, reason in unarmed.items() if kind not in open_kinds}

    @property
    def open_alerts(self) -> list[Alert]:
        return self._alerts.alerts

    def adjust(self, bed: BedSettings) -> Results:
        """An alarm that is off goes on learning, and sounds at once if it is switched on during its event."""
        if self._clinical:
            self._clinical.adjust(bed)
        return Results(alerts=self._alerts.switch_off(bed.alarms.off, self.time_s))

    def learn(self, learnt: Learnt) -> None:
        if self._clinical:
            self._clinical.learn(learnt)

    def stand_by(self, is_on: bool) -> Results:
        """On standby, nothing is raised and nothing learnt."""
        was_on, self._in_standby = self._in_standby, is_on
        if was_on and not is_on:
            self.windows.splice()
            self._interrupt(self.time_s)
        return self.close(PUT_ON_STANDBY) if is_on and not was_on else Results()

    def save(self) -> Parts:
        return save_parts(self._parts)

    def load(self, parts: Parts) -> dict[str, str]:
        """Into a new pipeline. Return the parts that start afresh, each with the reason."""
        afresh = load_parts(self._parts, parts)
        for name in afresh.keys() & _ESSENTIAL_PARTS:
            raise Mismatch(f"its part {name} does not fit: {afresh[name]}")
        if "regimes" in afresh:
            self.regimes.segment = self.regimes.segment._replace(start_s=self.time_s, decided_s=self.time_s)
        return afresh

    def feed(self, samples: Samples, unix_time: float | None = None, shed: bool = False) -> Results:
        """Analyse the next rows, the first of them taken at `unix_time`. `shed` leaves out the dimension."""
        if unix_time is not None:
            self.clock_origin = unix_time - self.time_s
        results = Results()
        while len(samples):
            block, samples = samples[: self.rows_to_next_step], samples[self.rows_to_next_step :]
            self._checksum.add(block)
            if self.own:
                with self._guard("own_windows"):
                    self.own.go_on_from(self._clock.position, self._clock.start_s)
                    self.own.feed(block, results, shed, not self.only_alarms, self._detector.is_at_home)
            for _ in self.windows.steps_through(block):
                self._step(results, shed)
                self._checksum.end_step()
        results.alerts = self._alerts.switched_on(results.alerts)
        return results

    def mark(self, markers: Iterable[Marker]) -> Results:
        """Those that lie ahead count once the signal has reached them."""
        self._button.take(markers, self.time_s)
        alerts = self._button.update(self._moment(self.time_s), not self._in_standby)
        return Results(alerts=self._alerts.switched_on(alerts))

    def skip(self, count: int) -> Results:
        """Let `count` rows pass that never came."""
        end = self._clock.position + count
        results = Results()
        for _ in range(_GAP_STEPS_ANALYSED):
            if rows := min(self.rows_to_next_step, end - self._clock.position):
                results.extend(self.feed(np.full((rows, len(self.layout.names)), np.nan, np.float32)))
        self._clock.leap(end)
        return results

    def resume(self, logged: Iterable[Alert], count: int, analysed: int = 0) -> Results:
        """Go on from a checkpoint, `count` rows later. An earlier process had `analysed` the first of those.

        `logged` are the alerts that are known to be open. The detectors are not shown the gap, which was
        no fault of the signal.
        """
        rate = self.layout.rate
        settled = self._clock.next_step + math.ceil(count / rate / self._clock.step_s) + _STEPS_TO_SETTLE
        if not count:
            self._alerts.go_on(logged, self.time_s, settled)
            return Results()
        back_s = self.time_s + count / rate
        self._alerts.carry_over(logged, self.time_s + analysed / rate, back_s, settled)
        self.windows.leap(count)
        self._interrupt(back_s)
        return Results(alerts=self._alerts.take_given_up())

    def restart(self) -> None:
        """The same patient's sender started again. The baselines are learnt anew; all else goes on."""
        self._restarted_s = self.time_s
        for channel in self._baselines.channels:
            channel.forget()
        self.windows.splice()
        if self.own:
            self.own.windows.splice()
        self.regimes.interrupt()
        if self._clinical:
            self._clinical.splice()
        if self._rr is not None:
            self._rr.stretch_start_s = self.time_s

    def close(self, outcome: str = "the stream started again") -> Results:
        """End the stretch, and with it any open alert."""
        self._alerts.give_up()
        alerts = self._alerts.take_given_up() + self._alerts.end(self.time_s, outcome)
        return Results(alerts=self._alerts.switched_on(alerts))

    def _moment(self, time_s: float) -> Moment:
        return Moment(time_s, self.clock_origin, self._checksum.value)

    def _interrupt(self, back_s: float) -> None:
        for channel in self._baselines.channels:
            channel.interrupt()
        self.regimes.interrupt()
        self._detector.interrupt(back_s)
        if self._clinical:
            self._clinical.interrupt(back_s)

    @property
    def _parts(self) -> dict[str, Stateful]:
        parts: dict[str, Stateful] = {"clock": self, "baselines": self._baselines}
        if self._follows_regimes:
            parts |= {
                "regimes": self.regimes,
                "transition": self._detector,
                "windows_to_test": self._windows_to_test,
            }
        parts |= {"event_button": self._button} if self._button.is_set else {}
        parts |= {"filtered_signal" if g.physiological else "unfiltered_signal": g for g in self._groups}
        parts |= self._clinical.parts if self._clinical else {}
        if self._rr and self._rr_pipeline:
            parts["rr_intervals"] = self._rr
            parts |= {f"rr_intervals.{name}": part for name, part in self._rr_pipeline._parts.items()}
        return parts

    def _step(self, results: Results, shed: bool) -> None:
        ready = [group for group in self._groups if group.has_window]
        if not ready:
            return
        time_s = self._clock.next_step_s
        count, columns = len(self.layout.names), ready[0].columns
        values = np.full((count, len(columns) + len(CURVE_COLUMNS)), np.nan)
        faults = np.full(count, MISSING)
        dimension_due, artefacts = np.zeros(count, np.bool_), np.zeros(count, np.int64)
        usual, spectra = (
            np.full((count, 2 * len(ready[0].comparison.names)), np.nan),
            np.full((count, BANDS), np.nan),
        )
        now, first_alert = self._moment(time_s), len(results.alerts)
        for group in ready:
            due = dimension_due[group.indices] = group.dimension_is_due(self._clock.next_step)
            values[group.indices], faults[group.indices], artefacts[group.indices] = self._step_group(
                group, now, due, shed, results
            )
            if not self.only_alarms:
                with self._guard("ar_distance_and_baselines"):
                    usual[group.indices] = [channel.usual for channel in group.dynamics]
                with self._guard("spectrogram"):
                    spectra[group.indices] = group.spectra()
        spectra[(faults == FLAT) | (faults == MISSING)] = np.nan
        self._measurable = bool((faults == 0).any())
        results.unmeasured += count * self.only_alarms
        if shed and not self.only_alarms:
            results.skipped_dimensions += int(dimension_due.sum())
        burden_s, rr = math.nan, None
        if self.seizure:
            with self._guard(self.seizure.NAME):
                burden_s = self.seizure.burden.seconds(time_s)
        if not (self.only_alarms or self._in_standby):
            self._follow_regimes(now, values, faults, artefacts, results)
        if self._rr and self._heart and not self._in_standby:
            with self._guard("rr_intervals"):
                rr = self._rr.feed(self._heart.intervals, now, results)
        results.measurements.append(
            Measurement(
                time_s,
                self.layout.names,
                columns,
                values,
                faults,
                dimension_due,
                artefacts,
                usual,
                spectra,
                burden_s,
                rr,
                self.seizure.margin if self.seizure else math.nan,
                self.regimes.segment if self.regimes.has_begun else None,
            )
        )
        if self.own:
            self.own.note(results.measurements[-1], results)
        results.alerts += self._button.update(now, not self._in_standby)
        if self._in_standby:
            return
        results.alerts += self._alerts.settle(self._clock.next_step)
        results.alerts[first_alert:first_alert] = self._alerts.take_given_up()
        if not self.only_alarms:
            with self._guard("surrogate_windows"):
                stretch_start_s = self._clock.start_s if self._restarted_s is None else self._restarted_s
                results.surrogate_jobs += self._windows_to_test.due(
                    now, self.regimes.segment, stretch_start_s
                )

    def _follow_regimes(
        self, now: Moment, values: Floats, faults: Ints, artefacts: Ints, results: Results
    ) -> None:
        group = self._groups[0]
        if not (self._follows_regimes and group.has_window):
            return
        is_usable, before = bool((faults[group.indices] == NONE).any()), self.regimes.segment
        with self._guard("regimes"):
            seen = sight(group, self._clinical, now.time_s, self._clock.position, values, faults, artefacts)
            results.regimes += self.regimes.follow(seen, is_usable)
        if self._rr and self.regimes.segment != before and self._leads.intersection(self.regimes.changed):
            self._rr.steady_since_s = self.regimes.segment.start_s
        with self._guard("transition"):
            results.alerts += self._detector.update(now, is_usable)

    def _step_group(
        self, group: ChannelGroup, now: Moment, dimension_due: bool, shed: bool, results: Results
    ) -> tuple[Floats, Ints, Ints]:
        """Its channels' values, faults and artefacts."""
        clinical, (faults, bridged) = self._clinical if group.physiological else None, group.faults()
        values = np.full((len(faults), len(group.columns) + len(CURVE_COLUMNS)), np.nan)
        clinical = None if self._in_standby else clinical
        artefacts = clinical.find_artefacts(faults) if clinical else np.zeros(len(faults), np.int64)
        if not self.only_alarms:
            if not shed:
                group.begin_first_dimension(self._clock.next_step)
            with self._guard("measures"):
                group.measure(values, faults == NONE, dimension_due, shed, results)
        if not (self.only_alarms or self._in_standby):
            with self._guard("ar_distance_and_baselines"):
                is_familiar = self._detector.is_at_home and not (self._follows_regimes and self.learning)
                group.compare(now.time_s, values, faults == NONE, is_familiar)
        if clinical:
            with self._guard("clinical_alarms"):
                clinical.step(
                    now,
                    self._clock.position,
                    values,
                    faults,
                    artefacts,
                    results,
                    self.only_alarms,
                    self.regimes,
                )
        return values, faults, artefacts | BRIDGED * bridged
