"""What only EEG and ECG get: artefacts are looked for, and each of the alarms sees its channels."""

from functools import partial
from typing import TypeVar

import numpy as np

from streammon.alerts.alert import Evidence
from streammon.alerts.arming import FAILING, LEARNING, NO_CHANNEL, RATE_TOO_LOW, Unarmed
from streammon.alerts.learnt import Learnt
from streammon.alerts.slot import AlertSlot, Moment
from streammon.core.arrays import Floats, Ints, Mask
from streammon.core.channels import Layout
from streammon.core.saved_state import Schema, Stateful
from streammon.detectors.precursors.signs import SIGNS, channel_signs
from streammon.detectors.regimes.tracker import RegimeTracker
from streammon.detectors.settings import AnalysisSettings, BedSettings
from streammon.detectors.signals.alarm import Alarm, Channels, Observation
from streammon.detectors.signals.artefacts import ArtefactFinder
from streammon.detectors.signals.faults import CLIPPED, NONE
from streammon.detectors.signals.spectra import LOWEST_EEG_RATE, SpectrumMeter
from streammon.pipeline import alarms
from streammon.pipeline.channel_group import ChannelGroup
from streammon.pipeline.results import Results
from streammon.pipeline.window_plan import make_plan

_Alarm = TypeVar("_Alarm", bound=Alarm)


class Clinical:
    """Rows here are those of the group of filtered channels."""

    STATE = Schema(origin_s="_origin_s")

    def __init__(
        self,
        stream: str,
        layout: Layout,
        group: ChannelGroup,
        settings: AnalysisSettings,
        start_s: float,
        only_alarms: bool,
    ) -> None:
        self._group, rate = group, group.plan.rate
        names, kinds, units = (
            [each[k] for k in group.indices] for each in (layout.names, layout.kinds, layout.units)
        )
        # A decimated sample stands at the last of the samples that it replaces.
        self._origin_s = start_s + (group.plan.factor - 1) / layout.rate
        self._meter = self._finder = None
        self.power: Floats | None = None  # this step's spectra
        if rate >= LOWEST_EEG_RATE:
            self._meter, every = SpectrumMeter(rate), Channels(stream, names, kinds, rate, units)
            self._finder = ArtefactFinder(every, self._meter.length, settings.filter.mains_hz)
        self._rows: dict[Alarm, Ints] = {}
        for kind in (kind for kind in alarms.ALARMS if kind.RAISES or not only_alarms):
            if rate >= kind.LOWEST_RATE and (
                rows := [k for k, own in enumerate(kinds) if own in kind.WATCHES]
            ):
                channels = Channels(
                    stream, [names[k] for k in rows], [kinds[k] for k in rows], rate, [units[k] for k in rows]
                )
                self._rows[kind(channels, settings)] = np.array(rows)
        self.unarmed = {kind: LEARNING for alarm in self._rows for kind in alarm.RAISES}

    @property
    def slots(self) -> list[AlertSlot]:
        return [slot for alarm in self._rows for slot in alarm.slots]

    @property
    def parts(self) -> dict[str, Stateful]:
        finder = {"artefacts": self._finder} if self._finder else {}
        return {"clock_of_beats": self, **finder, **{alarm.NAME: alarm for alarm in self._rows}}

    @property
    def disturbed(self) -> Mask:
        """The EEG channels on which muscle, movement or an electrode has just changed the signal."""
        return (
            np.zeros(len(self._group.indices), np.bool_) if self._finder is None else self._finder.disturbed
        )

    def find(self, kind: type[_Alarm]) -> _Alarm | None:
        return next((alarm for alarm in self._rows if isinstance(alarm, kind)), None)

    def adjust(self, bed: BedSettings) -> None:
        for alarm in self._rows:
            alarm.adjust(bed)

    def learn(self, learnt: Learnt) -> None:
        for alarm in self._rows:
            alarm.learn(learnt)

    def splice(self) -> None:
        for alarm in self._rows:
            alarm.splice()

    def interrupt(self, time_s: float) -> None:
        for alarm in self._rows:
            alarm.interrupt(time_s)

    def find_artefacts(self, faults: Ints) -> Ints:
        if self._meter is not None and self._finder is not None:
            with self._group.guard("artefacts"):
                raw, filtered = self._group.latest(self._meter.length)
                self.power = self._meter.power(filtered)
                return self._finder.find(raw, filtered, self.power, (faults == NONE) | (faults == CLIPPED))
        return np.zeros(len(faults), np.int64)

    def step(
        self,
        now: Moment,
        position: int,
        values: Floats,
        faults: Ints,
        artefacts: Ints,
        results: Results,
        only_alarms: bool,
        regimes: RegimeTracker,
    ) -> None:
        """The alarms fill in their columns of `values`, and may add to `artefacts`."""
        self.unarmed = {kind: FAILING for alarm in self._rows for kind in alarm.RAISES}  # until each has run
        group, open_kinds = self._group, set[str]()
        hum = np.zeros(len(faults)) if self._finder is None else self._finder.hum
        for alarm, rows in self._rows.items():
            if only_alarms and not alarm.RAISES:
                continue
            with group.guard(alarm.NAME):
                own = values[rows]
                seen = Observation(
                    now=now,
                    values=dict(zip(group.columns, own.T, strict=False)),
                    faults=faults[rows],
                    artefacts=artefacts[rows],
                    hum=hum[rows],
                    last_sample_s=self._origin_s + (position // group.plan.factor - 1) / group.plan.rate,
                    beats=results.beats,
                    latest=partial(group.filtered, rows),
                    raw=partial(self._raw, rows),
                    open_kinds=open_kinds,
                    other_evidence=self._evidence,
                    unarmed={},
                    signs=partial(self._signs, rows, own, regimes, now.time_s),
                )
                results.alerts += alarm.update(seen)
                values[rows], artefacts[rows] = own, seen.artefacts
                self.unarmed = {
                    k: why for k, why in self.unarmed.items() if k not in alarm.RAISES
                } | seen.unarmed
            open_kinds |= {slot.kind for slot in alarm.slots if slot.alert}

    def _raw(self, rows: Ints, count: int) -> Floats:
        return self._group.latest(count)[0][rows]

    def _signs(self, rows: Ints, values: Floats, regimes: RegimeTracker, time_s: float) -> dict[str, Floats]:
        """The regimes' are of the step before."""
        own = channel_signs(values[:, self._group.columns.index("amplitude")], self._group.spectra()[rows])
        own[np.isnan(own[:, 0])] = np.nan
        has_changed = regimes.segment.start_s < regimes.segment.decided_s > time_s - 1.5
        shared = np.full((len(rows), 2), (regimes.rarity, 60.0 * has_changed))
        return dict(zip(SIGNS, np.hstack([own, shared]).T, strict=True))

    def _evidence(self, onset_s: float) -> list[Evidence]:
        return [item for alarm in self._rows for item in alarm.evidence(onset_s)]


def never_armed(layout: Layout) -> Unarmed:
    """The alarms that these channels rule out."""
    rate, unarmed = make_plan(layout.rate, decimate=True).rate, Unarmed()
    for alarm in alarms.ALARMS:
        has_channel = set(alarm.WATCHES) & set(layout.kinds)
        if not has_channel or rate < alarm.LOWEST_RATE:
            unarmed |= dict.fromkeys(alarm.RAISES, RATE_TOO_LOW if has_channel else NO_CHANNEL)
    return unarmed
