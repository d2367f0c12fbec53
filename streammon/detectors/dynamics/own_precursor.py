"""A `precursor` rule that `streammon precursors` found in this patient, with its running record."""

import math

import numpy as np

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.learnt import Learnt, PrecursorRule
from streammon.alerts.slot import OWN, TIME_IN_WARNING, AlertSlot
from streammon.alerts.wording import evidence_of
from streammon.core.arrays import Floats
from streammon.core.saved_state import Schema
from streammon.detectors.precursors.signs import SIGNS
from streammon.detectors.settings import AnalysisSettings
from streammon.detectors.signals.alarm import Alarm, Channels, Observation
from streammon.detectors.signals.spectra import LOWEST_EEG_RATE

ROW_S, MINUTES = 10, (5, 10, 20, 40)
# A warning must leave time to act. It lasts a while, and none is given just after a seizure.
LEAD_S, HELD_S, AFTER_SEIZURE_S = 60, 300, 600
_LEAST_PRESENT = 0.75


def mean_of(values: Floats, axis: int) -> Floats:
    """Of those that there are."""
    counts = np.isfinite(values).sum(axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(counts, counts, np.nan))


def changes(rows: Floats, minutes: int) -> Floats:
    """At the end of each row: the mean of the last `minutes`, less that of as many before them."""
    length, present = 60 * minutes // ROW_S, np.isfinite(rows)
    padding = [(length, 0)] + [(0, 0)] * (rows.ndim - 1)
    sums, counts = (
        np.pad(np.cumsum(each, axis=0), padding) for each in (np.where(present, rows, 0.0), present)
    )
    within = counts[length:] - counts[:-length]
    means = (sums[length:] - sums[:-length]) / np.where(within >= _LEAST_PRESENT * length, within, np.nan)
    return np.asarray(means - np.pad(means, padding, constant_values=np.nan)[:-length])


class OwnPrecursor(Alarm):
    NAME, RAISES, WATCHES, LOWEST_RATE = "own_precursor", (), ("eeg",), LOWEST_EEG_RATE
    STATE = Schema(
        slot="slot",
        followed="_followed",
        steps=("_steps", list[float]),
        rows=("_rows", list[float]),
        crossed_s="_crossed_s",
        seizure_s="_seizure_s",
        counts=("_counts", dict[str, int]),
    )

    def __init__(self, channels: Channels, settings: AnalysisSettings) -> None:
        self.slot = AlertSlot(channels.stream, "precursor", "low", f"precursor{OWN}")
        self.slots, self._names = [self.slot], list(channels.names)
        self._rule: PrecursorRule | None = None
        self._crossed_s = self._seizure_s = -math.inf
        self._begin()

    def _begin(self) -> None:
        self._followed = repr(self._rule)
        self._steps: list[float] = []
        self._rows: list[float] = []
        self._counts = dict.fromkeys(("warnings", "seizures", "foretold", "judged", "warned"), 0)

    def learn(self, learnt: Learnt) -> None:
        self._rule = learnt.precursor

    def interrupt(self, time_s: float) -> None:
        self._steps, self._rows = [], []

    def update(self, seen: Observation) -> list[Alert]:
        time_s, rule = seen.now.time_s, self._rule
        if self._followed != repr(rule):
            self._begin()
            return self.slot.end(time_s, "its rule was changed or switched off")
        values = seen.signs() if rule and rule.measure in SIGNS - seen.values.keys() else seen.values
        if rule is None or rule.measure not in values:
            return []
        if "seizure" in seen.open_kinds:
            return self._at_a_seizure(time_s)
        chosen = [k for k, name in enumerate(self._names) if rule.channel in (None, name)]
        resting = time_s < self._seizure_s + AFTER_SEIZURE_S
        self._steps.append(math.nan if resting else float(mean_of(values[rule.measure][chosen], 0)))
        if len(self._steps) < ROW_S:
            return []
        row = float(mean_of(np.array(self._steps), 0))
        self._steps, self._rows = [], [*self._rows, row][-120 * rule.minutes // ROW_S :]
        change = float(changes(np.array(self._rows), rule.minutes)[-1])
        alerts = []
        if (change if rule.direction == "rises" else -change) >= rule.change:
            self._crossed_s = time_s
            alerts = [] if self.slot.alert else [self._raise(seen, rule, change, chosen)]
        elif time_s >= self._crossed_s + HELD_S:
            alerts = self._end(time_s, "no seizure followed")
        self._counts["judged"] += not resting and not (math.isnan(change) and self.slot.alert is None)
        self._counts["warned"] += self.slot.alert is not None
        return alerts

    def _at_a_seizure(self, time_s: float) -> list[Alert]:
        if time_s >= self._seizure_s + AFTER_SEIZURE_S and self._counts["judged"]:
            self._counts["seizures"] += 1
            self._counts["foretold"] += bool(self.slot.alert and self.slot.alert.raised_s <= time_s - LEAD_S)
        self._seizure_s = time_s
        self.interrupt(time_s)
        return self._end(time_s, "a seizure alarm was raised")

    def _raise(self, seen: Observation, rule: PrecursorRule, change: float, chosen: list[int]) -> Alert:
        self._counts["warnings"] += 1
        evidence = evidence_of(f"{rule.measure}_change", rule.channel or "", change, 0)
        summary = (
            f"Advisory, by this patient's own rule: {rule.measure.replace('_', ' ')} on "
            f"{rule.channel or 'all channels'} changed by {change:+.2g} over {rule.minutes} minutes"
        )
        words, record = self._record()
        channels = [self._names[k] for k in chosen]
        return self.slot.open(seen.now, seen.now.time_s, channels, summary + words, [evidence, *record])

    def _end(self, time_s: float, outcome: str) -> list[Alert]:
        if alert := self.slot.alert:
            words, record = self._record()
            self.slot.update(
                summary=alert.summary.rpartition("; so far")[0] + words, evidence=(alert.evidence[0], *record)
            )
        return self.slot.end(time_s, outcome)

    def _record(self) -> tuple[str, list[Evidence]]:
        counts = self._counts
        share = counts["warned"] / max(counts["judged"], 1)
        words = (
            f"; so far, in {counts['judged'] * ROW_S / 3600:.1f} h: warnings {counts['warnings']}, on for "
            f"{share:.0%} of the time; seizure alarms foretold {counts['foretold']} of {counts['seizures']}, "
            f"where chance would give {share * counts['seizures']:.1f}."
        )
        return words, [
            evidence_of("warnings", "", counts["warnings"], 0),
            evidence_of("seizures", "", counts["seizures"], 0),
            evidence_of("seizures_foretold", "", counts["foretold"], share * counts["seizures"]),
            evidence_of(TIME_IN_WARNING, "", share, 0),
        ]
