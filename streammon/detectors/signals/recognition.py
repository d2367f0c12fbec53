"""What a channel is, by its samples, where its name and unit leave that open. For files and streams alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.channels import infer_kind, microvolts_in, names_an_electrode
from streammon.detectors.signals.eeg_likeness import could_be_eeg
from streammon.detectors.signals.heartbeats import beat_likeness

JUDGED_S = 12.0
HEARTBEATS, CONSTANT, UNLIKE_EEG = "shows heartbeats", "is constant", "does not look like EEG"
_COUNTER, _FLAG, _HELD, _SPARSE = "is a counter or a clock", "is a flag", "seldom changes", "is mostly empty"
_TAKEN_FOR = {HEARTBEATS: "ECG", UNLIKE_EEG: "another signal"}
_FEWEST = 64
_ALIKE, _VERY_ALIKE, _LEAST_QRS_UV = 0.86, 0.95, 150.0
_FEW_LEADS, _MOST_LEADS = 3, 15


class Recognition(NamedTuple):
    reason: str
    kind: str  # "other" for what is no signal


def is_open(name: str, unit: str) -> bool:
    """Whether it is EEG only for want of anything else."""
    return infer_kind(name, unit) == "eeg" and not names_an_electrode(name)


def are_beside_a_montage(unknown: Sequence[str], every: Sequence[str]) -> bool:
    """Whether these are a few extra inputs. Many unknown names are a montage of their own."""
    named = {
        name for name in every if "eeg" in name.lower() or (names_an_electrode(name) and name not in unknown)
    }
    return len(set(unknown) - named) <= 3 * len(named)


def recognise(
    pieces: Sequence[Floats],
    names: Sequence[str],
    units: Sequence[str],
    rate: float | None,
    alone: bool,
    are_extra: bool,
) -> list[Recognition | None]:
    """Each piece is rows by channels. None where a channel may well be EEG.

    With `alone`, the stream has no other channel that is a signal, so one of these must be.
    If they `are_extra` to named electrodes, each must look like EEG to count as that.
    """
    fullest = int(np.sum([np.isfinite(piece).sum(axis=0) for piece in pieces], axis=0).max())
    fullest = fullest or sum(map(len, pieces)) * are_extra
    is_extra = [are_extra and "eeg" not in name.lower() for name in names]
    # A device gives one unit for all its channels, so an extra one's says nothing.
    found = [
        _no_signal([piece[:, k] for piece in pieces], unit * (not is_extra[k]), fullest)
        for k, unit in enumerate(units)
    ]
    # An ECG in few steps may seldom change, too.
    candidates = [
        k
        for k, each in enumerate(found)
        if (not each or each.reason == _HELD) and "eeg" not in names[k].lower()
    ]
    if rate:
        likeness = {k: _likeness([piece[:, k] for piece in pieces], units[k], rate) for k in candidates}
        for k in _leads({k: own for k, own in likeness.items() if own > _ALIKE or not found[k]}):
            found[k] = Recognition(HEARTBEATS, "ecg")
        for k in (k for k in candidates if is_extra[k] and not found[k]):
            if 2 * sum(could_be_eeg(piece[:, k], rate) for piece in pieces) < len(pieces):
                found[k] = Recognition(UNLIKE_EEG, "other")
    if alone and all(each and each.kind == "other" for each in found):
        # A dead lead is better reported as one than left out.
        counters_only = all(each and each.reason == _COUNTER for each in found)
        return [each if each and each.reason == _COUNTER and not counters_only else None for each in found]
    return found


def in_words(names: Sequence[str], found: Sequence[Recognition | None]) -> list[str]:
    findings = dict.fromkeys(each for each in found if each)
    return [
        f"{', '.join(name for name, own in zip(names, found, strict=True) if own == each)}: "
        f"it {each.reason}, so it is taken for {_TAKEN_FOR.get(each.reason, 'no signal')}"
        for each in findings
    ]


def _likeness(pieces: Sequence[Floats], unit: str, rate: float) -> float:
    """That of its best third. In EEG, the heart's own artefact is small."""
    least = _LEAST_QRS_UV / (microvolts_in(unit) or np.inf)
    found = [beat_likeness(x, rate) * (np.fmax.reduce(x) - np.fmin.reduce(x) > least) for x in pieces]
    return float(sorted(found)[-1 - (len(found) - 1) // 3])


def _leads(likeness: dict[int, float]) -> list[int]:
    """Periodic discharges look like heartbeats too, and to take them for ECG would end the seizure alarm."""
    beating = [k for k, own in likeness.items() if own > _ALIKE]
    if len(likeness) <= _MOST_LEADS and len(beating) > 0.6 * len(likeness):
        return list(likeness)
    if len(likeness) <= _FEW_LEADS:
        return beating
    return [k for k in beating if likeness[k] > _VERY_ALIKE] if len(beating) <= _FEW_LEADS else []


def _no_signal(pieces: Sequence[Floats], unit: str, fullest: int) -> Recognition | None:
    if fullest < _FEWEST:
        return None
    present, is_voltage = [piece[np.isfinite(piece)] for piece in pieces], microvolts_in(unit) is not None
    values, steps = np.concatenate(present), np.concatenate([np.diff(each) for each in present])
    if len(values) < fullest / 5 or not len(steps):
        return None if is_voltage else Recognition(_SPARSE, "other")
    if np.ptp(values) == 0:
        return None if is_voltage else Recognition(CONSTANT, "other")
    # An amplifier's voltage may drift one way for a while, too.
    if _counts(steps) and not (is_voltage and steps.min() >= 0 and (values % 1).any()):
        return Recognition(_COUNTER, "other")
    held, levels = float((steps == 0).mean()), len(np.unique(values))
    # A lead at its amplifier's two limits looks like a flag too.
    if levels <= 4 and not is_voltage and (held > 0.5 or levels == 2):
        return Recognition(_FLAG, "other")
    # A lead that was off for most of the time still changes with every sample while it is on.
    changes_in_runs = ((steps[1:] != 0) & (steps[:-1] != 0) & (np.roll(steps, 2)[1:] != 0)).mean() > 0.01
    return Recognition(_HELD, "other") if held > 0.7 and not (is_voltage or changes_in_runs) else None


def _counts(steps: Floats) -> bool:
    """It only rises, but for wrapping round."""
    rises, falls = steps[steps > 0], steps[steps < 0]
    if len(rises) < 8 or len(falls) > len(rises) / 3 + 1:
        return False
    usual = np.median(rises)
    is_even = (np.abs(rises - usual) <= 0.02 * usual).mean() > 0.85
    return bool(not len(falls) or (is_even and np.median(falls) < -2.5 * usual))
