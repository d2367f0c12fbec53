"""Each measure by subject, condition and channel, and over subjects. A subject counts once, however long."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats

from streammon.core.channels import electrode, microvolts_in
from streammon.offline.study.part import StudyPart

# With more, each is compared with the commonest alone.
_MOST_CONDITIONS = 5


class SummaryRow(NamedTuple):
    """Without a `subject`, it is their mean. With `versus`, it is the condition less that one."""

    measure: str
    channel: str
    condition: str
    versus: str
    subject: str
    value: float
    low: float = math.nan
    high: float = math.nan
    effect_size: float = math.nan
    subjects: int = 1
    windows: int = 0
    higher_in: float = math.nan  # so many subjects


_BySubject = dict[str, tuple[float, int]]  # the value and its windows


class StudySummary:
    """It keeps two numbers for each cell of a subject, however many recordings that subject has."""

    def __init__(self) -> None:
        self._sums: defaultdict[tuple[str, str], dict[str, _BySubject]] = defaultdict(dict)
        self._spellings: dict[str, str] = {}  # of conditions, by their lower case
        self._channels: dict[str, str] = {}  # likewise
        self._kinds: dict[str, str] = {}
        self.places: dict[str, tuple[float, float]] = {}

    def add(self, part: StudyPart) -> None:
        channels = {each["name"]: each for each in part.provenance["channels"]}
        names = {name: electrode(name) if name in part.places else name for name in channels}
        names = {name: self._channels.setdefault(own.casefold(), own) for name, own in names.items()}
        if len(set(names.values())) < len(names):
            names = {name: name for name in channels}
        self._kinds |= {names[name]: each["kind"] for name, each in channels.items()}
        self.places |= {names[name]: place for name, place in part.places.items()}
        for cell in part.cells:
            measure, value = cell.measure, cell.value
            if measure == "amplitude":
                unit = channels.get(cell.channel, {}).get("unit", "")
                microvolts = microvolts_in(unit)
                measure, value = ("amplitude_uv", value * microvolts) if microvolts else (measure, value)
            condition = self._spellings.setdefault(cell.condition.casefold(), cell.condition)
            own = self._sums[measure, names.get(cell.channel, cell.channel)].setdefault(condition, {})
            total, windows = own.get(part.subject, (0.0, 0))
            own[part.subject] = total + value * cell.windows, windows + cell.windows

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Each condition, and one that it is compared with. Those of the most subjects come first."""
        subjects, windows = defaultdict[str, set[str]](set), Counter[str]()
        for condition, own in (each for by_condition in self._sums.values() for each in by_condition.items()):
            subjects[condition].update(own)
            windows[condition] += sum(count for _, count in own.values())
        names = sorted(filter(None, subjects))
        if len(names) > _MOST_CONDITIONS:
            usual = max(names, key=windows.__getitem__)
            pairs = [(name, usual) for name in names if name != usual]
        else:
            pairs = [(later, earlier) for earlier, later in itertools.combinations(names, 2)]
        shared = {(one, other): len(subjects[one] & subjects[other]) for one, other in pairs}
        return sorted(filter(shared.get, pairs), key=lambda pair: -shared[pair])

    def rows(self) -> Iterator[SummaryRow]:
        pairs = self.pairs
        for measure in dict.fromkeys(measure for measure, _ in self._sums):
            tables = {channel: _means(own) for (name, channel), own in self._sums.items() if name == measure}
            for kind in ("eeg", "ecg"):
                if alike := [table for channel, table in tables.items() if self._kinds.get(channel) == kind]:
                    yield from _described(measure, name := f"all {kind.upper()}", _over_channels(alike))
                    for pair in pairs:
                        yield from _compared(
                            measure, name, *pair, _mean_of([_differences(each, *pair) for each in alike])
                        )
            for channel, table in tables.items():
                yield from _described(measure, channel, table)
                for pair in pairs:
                    yield from _compared(measure, channel, *pair, _differences(table, *pair))


def _means(sums: dict[str, _BySubject]) -> dict[str, _BySubject]:
    return {
        condition: {subject: (total / windows, windows) for subject, (total, windows) in own.items()}
        for condition, own in sums.items()
    }


def _over_channels(tables: Sequence[dict[str, _BySubject]]) -> dict[str, _BySubject]:
    conditions = dict.fromkeys(condition for table in tables for condition in table)
    return {condition: _mean_of([table.get(condition, {}) for table in tables]) for condition in conditions}


def _mean_of(channels: Sequence[_BySubject]) -> _BySubject:
    found: defaultdict[str, list[tuple[float, int]]] = defaultdict(list)
    for subject, cell in (each for channel in channels for each in channel.items()):
        found[subject].append(cell)
    return {
        subject: (sum(value for value, _ in own) / len(own), sum(windows for _, windows in own))
        for subject, own in found.items()
    }


def _differences(table: dict[str, _BySubject], condition: str, versus: str) -> _BySubject:
    one, other = table.get(condition, {}), table.get(versus, {})
    return {
        name: (one[name][0] - other[name][0], one[name][1] + other[name][1]) for name in one if name in other
    }


def _described(measure: str, channel: str, table: dict[str, _BySubject]) -> Iterator[SummaryRow]:
    for condition in sorted(table):
        yield from _compared(measure, channel, condition, "", table[condition])


def _compared(
    measure: str, channel: str, condition: str, versus: str, own: _BySubject
) -> Iterator[SummaryRow]:
    """The mean with Student's 95% interval, and then each subject."""
    if not own:
        return
    key, values = (measure, channel, condition, versus), np.array([value for value, _ in own.values()])
    mean, count = float(values.mean()), len(values)
    spread = float(values.std(ddof=1)) if count > 1 else math.nan
    reach, effect = _t_95(count) * spread / math.sqrt(count), mean / spread if versus and spread else math.nan
    windows, higher = sum(n for _, n in own.values()), float((values > 0).sum()) if versus else math.nan
    yield SummaryRow(*key, "", mean, mean - reach, mean + reach, effect, count, windows, higher)
    for subject, (value, windows) in sorted(own.items()):
        yield SummaryRow(*key, subject, value, windows=windows)


@cache
def _t_95(count: int) -> float:
    return float(stats.t.ppf(0.975, count - 1))
