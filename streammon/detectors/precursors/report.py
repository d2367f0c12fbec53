"""What can be said of one patient's precursors."""

import math
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from streammon.alerts.learnt import PrecursorRule
from streammon.core.arrays import Floats
from streammon.detectors.dynamics.own_precursor import LEAD_S, MINUTES, ROW_S, mean_of
from streammon.detectors.precursors import rules
from streammon.detectors.precursors.series import PrecursorRecord, Series, joined
from streammon.detectors.precursors.surrogate_times import Contrast, contrast

LEVEL, FEWEST_SEIZURES = 0.05, 5
FOUND, NONE_FOUND, TOO_FEW = "precursor", "no precursor", "too few seizures"
_PLOTTED_MINUTES, _ROWS_A_MINUTE = 80, 60 // ROW_S


def examine(patient: str, recordings: Sequence[Series]) -> dict[str, Any]:
    record, random = joined(recordings), np.random.default_rng(0)
    contrasts = [each for minutes in MINUTES if (each := contrast(record, minutes, random))]
    usable = len(contrasts[0].seizures) if contrasts else 0
    has_values = [np.isfinite(column).any() for column in record.values.T]
    measured = {name for (name, _), has in zip(record.columns, has_values, strict=True) if has}
    measures = [_measure(record, contrasts, n) for n in recordings[0].measures if contrasts and n in measured]
    curve = rules.held_out(record, contrasts) if contrasts else []
    differs = any(each["p_value"] <= LEVEL for each in measures)
    points = zip(rules.SHARES, curve, strict=False)
    passed = [share for share, point in points if share in rules.RULE_SHARES and point["p_value"] <= LEVEL]
    found = usable >= FEWEST_SEIZURES and differs and bool(passed)
    needed = _seizures_needed(record, contrasts)
    verdict = FOUND if found else TOO_FEW if usable < needed else NONE_FOUND
    rule = _rule(record, contrasts, passed[0]) if found else None
    return {
        "patient": patient,
        "verdict": verdict,
        "summary": _summary(verdict, rule, differs, usable, needed),
        "hours": float(np.isfinite(record.values).any(axis=1).sum() * ROW_S / 3600),
        "seizures": record.seizures,
        "usable_seizures": usable,
        "seizures_needed": needed,
        "comparisons": len(record.columns) * len(contrasts),
        "measures": measures,
        "without_values": [name for name in recordings[0].measures if name not in measured],
        "held_out": curve,
        "rule": msgspec.to_builtins(rule),
    }


def _measure(record: PrecursorRecord, contrasts: Sequence[Contrast], name: str) -> dict[str, Any]:
    """At the channel and the length at which it differs most."""
    own, k = min(
        ((each, k) for each in contrasts for k, column in enumerate(record.columns) if column[0] == name),
        key=lambda pair: (pair[0].p_values[pair[1]], -abs(pair[0].deviations()[pair[1]])),
    )
    return {
        "measure": name,
        "channel": record.columns[k][1],
        "minutes": own.minutes,
        "seizures": len(own.seizures),
        "change": _number(mean_of(own.changes[record.onsets[own.seizures], k], 0)),
        "deviation": float(own.deviations()[k]),
        "p_value": min(float(own.p_values[k]) * len(contrasts), 1.0),
        "minutes_to_onset": [-m - LEAD_S / 60 - 0.5 for m in reversed(range(_PLOTTED_MINUTES))],
        "before_each_seizure": [_before(record, seizure, k) for seizure in contrasts[0].seizures.tolist()],
    }


def _before(record: PrecursorRecord, seizure: int, column: int) -> list[float | None]:
    """Minute by minute, since the seizure before."""
    rows = np.arange(1 - _PLOTTED_MINUTES * _ROWS_A_MINUTE, 1) + record.onsets[seizure]
    first = record.onsets[seizure - 1] + 2 * _ROWS_A_MINUTE if seizure else 0
    values = np.where(rows >= first, record.values[np.maximum(rows, 0), column], np.nan)
    return [_number(each) for each in mean_of(values.reshape(_PLOTTED_MINUTES, -1), 1)]


def _number(value: Floats) -> float | None:
    return float(f"{value:.5g}") if np.isfinite(value) else None


def _seizures_needed(record: PrecursorRecord, contrasts: Sequence[Contrast]) -> int:
    """For a precursor that shows before every one of them to stand out among all the comparisons."""
    independent = contrasts[0].independent if contrasts else 4.0
    comparisons = 2 * len(record.columns) * max(len(contrasts), 1)
    return max(FEWEST_SEIZURES, math.ceil(math.log(comparisons / LEVEL) / math.log(max(independent, 2))))


def _rule(record: PrecursorRecord, contrasts: Sequence[Contrast], share: float) -> PrecursorRule:
    choice = rules.best(contrasts)
    measure, channel = record.columns[choice.column]
    fields = {
        "measure": measure,
        "channel": channel,
        "minutes": choice.contrast.minutes,
        "direction": "rises" if choice.sign > 0 else "falls",
        "change": rules.threshold(choice.levels()[rules.watched(contrasts)], share),
    }
    return msgspec.convert(fields, PrecursorRule)


def _summary(verdict: str, rule: PrecursorRule | None, differs: bool, usable: int, needed: int) -> str:
    if rule is not None:
        return (
            f"Before these {usable} seizures, {rule.measure.replace('_', ' ')} on "
            f"{rule.channel or 'all channels'} "
            f"{rule.direction} over {rule.minutes} minutes, and a rule on it foretold more than chance would."
        )
    if verdict == TOO_FEW:
        return (
            f"Too few seizures to tell: it would take at least {needed}, each with about ten minutes of "
            "signal "
            f"before it, and {usable or 'fewer than two'} have that."
        )
    if differs:
        return (
            f"A measure differs before these {usable} seizures, but no rule foretold more than chance would."
        )
    return f"No measure differs before these {usable} seizures more than before surrogate times."
