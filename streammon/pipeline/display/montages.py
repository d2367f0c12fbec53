"""Montages for reading. They change only what is drawn."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats, Samples, as_samples
from streammon.core.channels import KINDS, Layout, electrode, microvolts_in
from streammon.detectors.eeg.electrodes import place

MONTAGES = ("recorded", "longitudinal", "transverse", "average")
# The ACNS's LB-18.3 and TB-18.1: left above right, and front above back.
_CHAINS = {
    "longitudinal": ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz"),
    "transverse": ("F7 Fp1 Fp2 F8", "F7 F3 Fz F4 F8", "T7 C3 Cz C4 T8", "P7 P3 Pz P4 P8", "P7 O1 O2 P8"),
}
_REFERENCE = re.compile(r"ref|le|[am][12]|a1a2|avg?|car|ar|", re.I)


class View(NamedTuple):
    """Channels to draw, each a weighted sum of the recorded ones. EEG is in µV and ECG in mV where known."""

    layout: Layout
    weights: Floats  # recorded by drawn
    chains: tuple[int, ...]  # for each, so that a space can part them
    averaged: int = 0  # so many at the top are taken against their mean

    def apply(self, samples: Samples, channels: slice) -> Samples:
        weights = self.weights if self.averaged else self.weights[:, channels]
        missing = np.isnan(samples)
        drawn = np.where(missing, 0, samples) @ weights
        if missing.any():
            drawn[missing.astype(np.float32) @ (weights != 0) > 0] = np.nan
        if not self.averaged:
            return as_samples(drawn)
        own = drawn[:, : self.averaged]
        own -= np.nan_to_num(own[np.isfinite(own).argmax(axis=0), np.arange(self.averaged)])  # the offsets
        own -= np.nansum(own, axis=1, keepdims=True) / np.maximum(
            np.isfinite(own).sum(axis=1, keepdims=True), 1
        )
        return as_samples(drawn[:, channels])


class _Row(NamedTuple):
    name: str
    kind: str
    unit: str
    weights: Floats
    chain: int


@lru_cache(maxsize=256)
def views_of(layout: Layout, _units: tuple[str, ...]) -> dict[str, View]:
    """Those of `MONTAGES` that these channels allow."""
    recorded = sorted((_recorded(layout, k) for k in range(len(layout.names))), key=_order)
    eeg, rest = [row for row in recorded if row.kind == "eeg"], [row for row in recorded if row.kind != "eeg"]
    views, potentials = {"recorded": _view(layout, recorded)}, _potentials(eeg)
    spelling = {
        electrode(part).lower(): part.capitalize()
        for row in eeg
        for part in electrode(row.name, False).split("-")
    }
    # A pair that was recorded is shown as it is. Rebuilt from others, it would carry their faults.
    pairs = {_ends(row.name)[::-1]: -row.weights for row in eeg} | {
        _ends(row.name): row.weights for row in eeg
    }
    for montage, chains in _CHAINS.items():
        rows = [
            potentials[a]._replace(
                name=f"{spelling[a]}-{spelling[b]}",
                weights=pairs.get((a, b), potentials[a].weights - potentials[b].weights),
                chain=number,
            )
            for number, chain in enumerate(chains)
            for a, b in pairwise(chain.lower().split())
            if a in potentials and b in potentials and potentials[a].chain == potentials[b].chain
        ]
        # Where most neighbours are absent, it would hide electrodes, and a seizure under them.
        shown = {name for row in rows for name in row.name.split("-")}
        if len(rows) > 1 and len(shown) > 2 / 3 * len(potentials.keys() & " ".join(chains).lower().split()):
            views[montage] = _view(layout, rows + rest)
    linked = Counter(row.chain for row in potentials.values()).most_common(1)
    scalp = [
        row._replace(name=spelling[key])
        for key, row in potentials.items()
        if row.chain == linked[0][0] and place(key)
    ]
    if not scalp and len({row.unit for row in eeg}) == 1:
        scalp = eeg
    if len(scalp) > 2:
        rows = [
            row._replace(name=f"{row.name}-Avg", chain=_place_in_order(row.name)[0])
            for row in sorted(scalp, key=lambda row: _place_in_order(row.name))
        ]
        views["average"] = _view(layout, rows + rest)._replace(averaged=len(rows))
    return views


def _recorded(layout: Layout, k: int) -> _Row:
    name, kind, unit = layout.names[k], layout.kinds[k], layout.units[k]
    weights = (np.arange(len(layout.names)) == k).astype(np.float64)
    if kind != "other" and (microvolts := microvolts_in(unit)):
        unit, weights = ("uV", weights * microvolts) if kind == "eeg" else ("mV", weights * microvolts / 1000)
    return _Row(
        name, kind, unit, weights, _place_in_order(name)[0] if kind == "eeg" else 10 + KINDS.index(kind)
    )


def _ends(name: str) -> tuple[str, str]:
    return electrode(name).lower().partition("-")[::2]


def _order(row: _Row) -> tuple[int, int]:
    return _place_in_order(row.name) if row.kind == "eeg" else (row.chain, 0)


def _place_in_order(name: str) -> tuple[int, int]:
    """Its chain, and its place there. Other channels keep their order, after these."""
    first, second = _ends(name)
    for number, chain in enumerate(each.lower().split() for each in _CHAINS["longitudinal"]):
        if (first, second) in pairwise(chain) or (first in chain and not place(second)):
            return number, chain.index(first)
    return len(_CHAINS["longitudinal"]), 0


def _potentials(eeg: Sequence[_Row]) -> dict[str, _Row]:
    """Each electrode against one other. Those with the same `chain` are linked, and can be subtracted."""
    links = [(*_ends(row.name), row) for row in eeg]
    links = [(a, b if place(b) or _REFERENCE.fullmatch(b) else "?", row) for a, b, row in links if place(a)]
    found: dict[str, _Row] = {}
    for number, (_, root, first) in enumerate(links):
        if root in found or root == "?":
            continue
        found[root], waiting = first._replace(weights=0 * first.weights, chain=number), [root]
        for known in waiting:
            for a, b, row in (link for link in links if known in link[:2] and link[2].unit == first.unit):
                new, sign = (a, 1) if known == b else (b, -1)
                if new not in found and new != "?":
                    found[new] = row._replace(weights=found[known].weights + sign * row.weights, chain=number)
                    waiting.append(new)
    return found


def _view(layout: Layout, rows: Sequence[_Row]) -> View:
    names, kinds, units, weights, chains = zip(*rows, strict=True)
    return View(Layout(layout.rate, names, kinds, units), np.array(weights).T, chains)
