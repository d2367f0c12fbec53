"""Recognises the channels of a stream whose sender named no kinds, while its samples pass."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from streammon.core.arrays import Samples
from streammon.core.channels import Layout
from streammon.detectors.signals.recognition import (
    HEARTBEATS,
    JUDGED_S,
    Recognition,
    are_beside_a_montage,
    in_words,
    is_open,
    recognise,
)

# Electrodes may be put on late. After that, EEG that comes to look like a heartbeat must stay EEG.
_HEART_ATTEMPTS = 10
_MOST_VALUES = 2**22


class Recogniser:
    def __init__(
        self,
        given: Layout,
        told: Collection[int],
        known: Layout | None = None,
        by_samples_alone: bool = False,
    ) -> None:
        """The `told` channels are not judged. `known` is what the stream was found to be before a restart."""
        self.given = self.layout = given
        self.by_samples_alone = by_samples_alone
        self._open = [
            k
            for k, (name, kind, unit) in enumerate(zip(given.names, given.kinds, given.units, strict=True))
            if kind == "eeg" and k not in told and (by_samples_alone or is_open(name, unit))
        ]
        self._pieces: list[Samples] = []
        self._rows = self._attempts = 0
        self._needed = max(min(round(JUDGED_S * given.rate), _MOST_VALUES // max(len(self._open), 1)), 1)
        if known and known.rate == given.rate:
            kinds = dict(zip(known.names, known.kinds, strict=True))
            self._take({k: kinds.get(given.names[k], "eeg") for k in self._open})
            self._attempts = _HEART_ATTEMPTS * all(given.names[k] in kinds for k in self._open)

    @property
    def rows_to_decision(self) -> int | None:
        """None once nothing can change."""
        may_change = self._attempts < _HEART_ATTEMPTS or any(
            self.layout.kinds[k] == "other" for k in self._open
        )
        return self._needed - self._rows if self._open and may_change else None

    def take(self, samples: Samples) -> list[str]:
        """What has just been found, in words. `layout` then has the new kinds."""
        if (wanted := self.rows_to_decision) is None:
            return []
        self._pieces.append(samples[:wanted, self._open])
        self._rows += len(self._pieces[-1])
        if self._rows < self._needed:
            return []
        rows, self._pieces, self._rows = np.concatenate(self._pieces).astype(np.float64), [], 0
        given, kinds = self.given, self.layout.kinds
        names, units = ([each[k] for k in self._open] for each in (given.names, given.units))
        alone = len(self._open) == len(given.names)
        found = recognise([rows], names, units, given.rate, alone, are_beside_a_montage(names, given.names))
        changes = {
            k: each for k, each in zip(self._open, found, strict=True) if self._changes(kinds[k], each)
        }
        self._attempts += 1
        self._take({k: each.kind if each else "eeg" for k, each in changes.items()})
        back = [given.names[k] for k, each in changes.items() if each is None]
        return in_words([given.names[k] for k in changes], list(changes.values())) + [
            f"{name}: it has begun to vary, so it is taken for EEG" for name in back
        ]

    def _changes(self, kind: str, found: Recognition | None) -> bool:
        if kind == "other":
            return found is None or found.reason == HEARTBEATS
        if kind == "ecg" or found is None:
            return False
        # A lead that falls flat later is a fault to report.
        return self._attempts < (_HEART_ATTEMPTS if found.reason == HEARTBEATS else 1)

    def _take(self, kinds: dict[int, str]) -> None:
        self.layout = replace(
            self.layout, kinds=tuple(kinds.get(k, old) for k, old in enumerate(self.layout.kinds))
        )
