"""The `signal_quality` alert: which channels have been bad for a while, and how."""

from typing import Any

import numpy as np

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.slot import AlertSlot
from streammon.alerts.wording import channel_list
from streammon.core.arrays import Ints, Mask
from streammon.core.saved_state import Schema
from streammon.detectors.settings import AnalysisSettings
from streammon.detectors.signals.alarm import Alarm, Channels, Observation
from streammon.detectors.signals.artefacts import LOUD, MAINS, NOISY, POP, SHORTED, WEAK, artefact_names
from streammon.detectors.signals.faults import CLIPPED, FAULTS, FLAT

# Muscle and movement come from the patient, and nobody can mend them.
_TECHNICAL = WEAK | MAINS | POP | NOISY | LOUD | SHORTED
# A channel is named when its bad steps outnumber its good ones by this, and until the reverse.
_PERSISTENCE = 10
# The alert outlasts its last bad channel, so that a lead that comes and goes is one alert.
_LINGER_S = 60
_UPDATE_S = 10
_WORDS = {
    "weak": "nearly flat",
    "mains": "mains hum",
    "pop": "electrode pops",
    "noisy": "no recognisable beats",
    "loud": "far larger than the others",
    "shorted": "the same signal as another, as under a salt bridge",
}


def is_bad(faults: Ints, artefacts: Ints) -> Mask:
    return (faults > 0) | (artefacts & _TECHNICAL > 0)


class QualityDetector(Alarm):
    NAME, RAISES, WATCHES = "signal_quality", ("signal_quality",), ("eeg", "ecg")
    STATE = Schema(
        slot="slot",
        balance="_balance",
        bad_since_s="_bad_since_s",
        causes=("_causes", list[dict[str, int]]),
        named=("_named", dict[int, str]),
        ever_named=("_ever_named", dict[int, str]),
        reported=("_reported", dict[int, str]),
        reported_s="_reported_s",
        last_bad_s="_last_bad_s",
    )

    def __init__(self, channels: Channels, settings: AnalysisSettings) -> None:
        self.slot = AlertSlot(channels.stream, "signal_quality", "low")
        self.slots, names = [self.slot], channels.names
        self._names, self._kinds = names, np.array(channels.kinds)
        self._balance = np.zeros(len(names), np.int64)
        self._bad_since_s = np.zeros(len(names))
        self._causes: list[dict[str, int]] = [{} for _ in names]
        self._named: dict[int, str] = {}  # with the cause
        self._ever_named: dict[int, str] = {}
        self._reported: dict[int, str] = {}
        self._reported_s = self._last_bad_s = 0.0

    def update(self, seen: Observation) -> list[Alert]:
        if "seizure" in seen.open_kinds:  # a focal one is loud too
            seen.artefacts &= ~LOUD
        now, faults, artefacts = seen.now, seen.faults, seen.artefacts
        bad = is_bad(faults, artefacts)
        if "asystole" in seen.open_kinds:  # which explains a flat line
            bad &= (self._kinds != "ecg") | ((faults != FLAT) & (faults != CLIPPED))
        if bad.any() or self._balance.any():
            self._count(now.time_s, bad, faults, artefacts)
        if not self._named:
            if self.slot.alert is None or now.time_s < self._last_bad_s + _LINGER_S:
                return []
            self.slot.update(**self._described(self._ever_named))
            self._ever_named, self._reported = {}, {}
            return self.slot.end(self._last_bad_s, "the signal was good again")
        if bad[list(self._named)].any():
            self._last_bad_s = now.time_s
        self._ever_named |= self._named
        if self._named == self._reported or (self.slot.alert and now.time_s < self._reported_s + _UPDATE_S):
            return []
        self._reported, self._reported_s = dict(self._named), now.time_s
        described = self._described(self._named)
        if self.slot.alert is None:
            onset_s = float(self._bad_since_s[list(self._named)].min()) - 1
            self.slot.open(now, onset_s, (), "", described["evidence"])
        return [self.slot.update(**described, priority="medium" if self._blind_to() else "low")]

    def interrupt(self, time_s: float) -> None:
        self._balance[:] = 0
        self._named, self._ever_named, self._reported = {}, {}, {}

    def _count(self, time_s: float, bad: Mask, faults: Ints, artefacts: Ints) -> None:
        for k in np.flatnonzero(bad).tolist():
            if not self._balance[k]:
                self._bad_since_s[k] = time_s
                self._causes[k].clear()
            cause = FAULTS[faults[k]] or _main_artefact(int(artefacts[k]))
            self._causes[k][cause] = self._causes[k].get(cause, 0) + 1
        self._balance = np.clip(self._balance + np.where(bad, 1, -1), 0, _PERSISTENCE)
        for k in np.flatnonzero(self._balance == _PERSISTENCE).tolist():
            self._named[k] = max(self._causes[k], key=self._causes[k].__getitem__)
        self._named = {k: cause for k, cause in self._named.items() if self._balance[k]}

    def _blind_to(self) -> list[str]:
        """The kinds with no channel left. Mains is filtered out, and the alarms see through clipping."""
        lost = np.zeros(len(self._names), np.bool_)
        lost[[k for k, cause in self._named.items() if cause not in ("mains", "clipped")]] = True
        return [
            kind.upper() for kind in dict.fromkeys(self._kinds.tolist()) if lost[self._kinds == kind].all()
        ]

    def _described(self, causes: dict[int, str]) -> dict[str, Any]:
        by_cause: dict[str, list[str]] = {}
        for k, cause in causes.items():
            by_cause.setdefault(_WORDS.get(cause, cause), []).append(self._names[k])
        parts = [f"{channel_list(names)}: {words}" for words, names in by_cause.items()]
        if blind_to := self._blind_to():
            parts.append(f"no usable {' or '.join(blind_to)} is left")
        return {
            "channels": tuple(self._names[k] for k in causes),
            "summary": f"Bad signal on {'; '.join(parts)}.",
            "evidence": tuple(
                Evidence(cause, self._names[k], float(self._causes[k].get(cause, 0)), 0.0, 0.0)
                for k, cause in causes.items()
            ),
        }


def _main_artefact(flags: int) -> str:
    return artefact_names(flags & _TECHNICAL & ~MAINS or MAINS)[0]
