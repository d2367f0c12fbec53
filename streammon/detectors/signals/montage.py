"""Choosing, renaming and re-referencing channels. Each row depends on that row alone."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from msgspec import Struct

from streammon.core.arrays import Samples, as_samples
from streammon.core.channels import LONGEST_NAME, Layout, electrode, find_channel, make_layout, unique_names

# The longitudinal bipolar montage, or "double banana".
_CHAINS = ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
_AVERAGE = -1


class Montage(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The steps apply in this order, and each may use the names from before the renaming or after."""

    streams: tuple[str, ...] = ("*",)
    rename: dict[str, str] = {}
    kinds: dict[str, Literal["eeg", "ecg", "other"]] = {}
    channels: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    reference: str = ""  # average, bipolar, a channel, "A1+A2", or pairs such as "C3-P3,C4-P4"

    def __post_init__(self) -> None:
        for name in self.rename.values():
            if not 1 <= len(name.strip()) <= LONGEST_NAME:
                raise ValueError(f"a channel's new name has 1 to {LONGEST_NAME} characters, not {name!r:.40}")


def told_channels(names: Sequence[str], montage: Montage | None) -> set[int]:
    """Those that the user has named or given a kind, so that their samples are not to be judged."""
    wanted = (*montage.rename, *montage.kinds) if montage else ()
    return {k for name in wanted if (k := find_channel(name, names)) is not None}


def montage_for(stream: str, montages: Sequence[Montage]) -> Montage | None:
    return next((m for m in montages if any(fnmatchcase(stream, each) for each in m.streams)), None)


class _Output(NamedTuple):
    name: str
    plus: int
    minus: int | None = None


class Derivation:
    """A montage on one layout. A step that cannot be taken is left out, with a complaint."""

    def __init__(self, layout: Layout, montage: Montage) -> None:
        self.complaints: list[str] = []
        self.notes: list[str] = []
        self._given, self._names, self._kinds = layout, list(layout.names), layout.kinds
        for old, new in montage.rename.items():
            for k in self._find([old], "rename"):
                self._names[k] = new.strip()
        self.complaints += [
            f"two channels are named {n!r}" for n, count in Counter(self._names).items() if count > 1
        ]
        told = {k: kind for name, kind in montage.kinds.items() for k in self._find([name], "give a kind")}
        self._kinds = tuple(told.get(k, kind) for k, kind in enumerate(_kinds_after(layout, self._names)))
        kept = self._find(montage.channels, "choose") or list(range(len(self._names)))
        excluded = self._find(montage.exclude, "exclude")
        if set(kept) <= set(excluded):
            self.complaints.append("the montage excludes every channel")
            excluded = []
        kept = [k for k in dict.fromkeys(kept) if k not in excluded]
        self._eeg = self._averaged = [k for k in kept if self._kinds[k] == "eeg"]
        outputs = self._referenced(montage.reference.strip()) or [self._plain(k) for k in self._eeg]
        if montage.reference.strip():
            outputs += [self._plain(k) for k in kept if k not in self._eeg]
        else:
            outputs = [self._plain(k) for k in kept]
        self._plus = [output.plus for output in outputs]
        self._minus = [output.minus for output in outputs if output.minus is not None]
        names = unique_names([output.name[: LONGEST_NAME - 5] for output in outputs])
        kinds, units = ([each[k] for k in self._plus] for each in (self._kinds, layout.units))
        self.layout = make_layout(layout.rate, names, kinds, units)

    def apply(self, samples: Samples) -> Samples:
        rows = samples[:, self._plus].astype(np.float64)
        if _AVERAGE in self._minus:
            # Of those that have a value, or one lost lead would blind every channel.
            eeg = np.ascontiguousarray(samples[:, self._averaged], np.float64)
            present = np.maximum(np.isfinite(eeg).sum(axis=1), 1)
            rows[:, : len(self._minus)] -= (np.nansum(eeg, axis=1) / present)[:, np.newaxis]
        elif self._minus:
            rows[:, : len(self._minus)] -= samples[:, self._minus]
        return as_samples(rows)

    def _plain(self, k: int) -> _Output:
        return _Output(self._names[k], k)

    def _index(self, name: str) -> int | None:
        found = find_channel(name, self._names)
        return find_channel(name, self._given.names) if found is None else found

    def _find(self, names: Sequence[str], action: str) -> list[int]:
        found = {name: self._index(name) for name in names}
        self.complaints += [f"there is no channel {n!r} to {action}" for n, k in found.items() if k is None]
        return [k for k in found.values() if k is not None]

    def _referenced(self, reference: str) -> list[_Output]:
        if not reference:
            return []
        if reference.lower() == "average":
            outputs = [_Output(self._names[k], k, _AVERAGE) for k in self._eeg if len(self._eeg) > 1]
            lack = "an average reference needs two EEG channels"
        elif reference.lower() == "bipolar":
            outputs, lack = self._longitudinal(), "a bipolar reference needs neighbouring 10-20 electrodes"
        elif (own := self._index(reference)) is not None:
            outputs = [_Output(self._names[k], k, own) for k in self._eeg if k != own]
            lack = f"there is no other EEG channel to refer to {reference}"
        elif None not in (linked := [self._index(name.strip()) for name in reference.split("+")]):
            self._averaged = [k for k in linked if k is not None]
            outputs = [_Output(self._names[k], k, _AVERAGE) for k in self._eeg if k not in linked]
            lack = f"there is no other EEG channel to refer to {reference}"
        else:
            outputs, lack = list(self._pairs(reference)), "the reference gives no channel"
        used = {k for output in outputs for k in output[1:] if isinstance(k, int) and k != _AVERAGE}
        used |= set(self._averaged if any(output.minus == _AVERAGE for output in outputs) else ())
        if len(units := {self._given.units[k] for k in used} - {""}) > 1:
            outputs, lack = [], f"channels in {' and '.join(sorted(units))} cannot share a reference"
        if not outputs:
            self.complaints.append(lack)
        elif unused := [self._names[k] for k in self._eeg if k not in used]:
            self.notes.append(f"in no pair of the reference, and so left out: {', '.join(unused)}")
        return outputs

    def _longitudinal(self) -> list[_Output]:
        places = {electrode(self._names[k]).lower(): k for k in reversed(self._eeg)}
        return [
            self._pair(places[a], places[b])
            for chain in _CHAINS
            for a, b in pairwise(chain.lower().split())
            if a in places and b in places
        ]

    def _pairs(self, text: str) -> Iterator[_Output]:
        for pair in (part.strip() for part in text.split(",")):
            splits = (
                (self._index(pair[:k]), self._index(pair[k + 1 :])) for k, c in enumerate(pair) if c == "-"
            )
            if found := next(((a, b) for a, b in splits if a is not None and b is not None), None):
                yield self._pair(*found)
            else:
                self.complaints.append(
                    f"{pair!r} is no pair of channels; a reference is average, bipolar, Cz, A1+A2 or C3-P3"
                )

    def _pair(self, plus: int, minus: int) -> _Output:
        return _Output("-".join(electrode(self._names[k], modern=False) for k in (plus, minus)), plus, minus)


def _kinds_after(layout: Layout, names: Sequence[str]) -> tuple[str, ...]:
    """EEG is the kind of a name that says nothing, so a new name may say more."""
    inferred = make_layout(layout.rate, unique_names(names)).kinds
    changes = zip(layout.kinds, inferred, layout.names, names, strict=True)
    return tuple(new if kind == "eeg" and before != after else kind for kind, new, before, after in changes)
