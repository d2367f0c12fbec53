"""Training a heart model: first on the labels that there are, and then on its own as well."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Singles
from streammon.core.errors import InputError
from streammon.detectors.ecg.irregularity import FEWEST_INTERVALS, SPAN_S, irregularity
from streammon.detectors.ecg.model import ATRIAL_FIBRILLATION, HeartModel
from streammon.detectors.settings import FilterSettings
from streammon.research.training.heart.artefacts import Artefacts
from streammon.research.training.heart.corpus import NOISE, STEP_S, Record, simulated_records
from streammon.research.training.heart.examples import Examples
from streammon.research.training.heart.self_labels import self_labelled

_UPDATES, _BATCH, _SIMULATED = 16_000, 24, 6000
# The shares of the updates after which the model labels the records.
_LABELLINGS = (0.2, 0.55)


class HeartTrainingPlan(NamedTuple):
    filters: FilterSettings
    seed: int = 0
    effort: float = 1.0


def train(corpus: Sequence[Record], plan: HeartTrainingPlan, advance: Callable[[float], None]) -> HeartModel:
    from streammon.research.training.heart.network import HeartNetwork, fit_intervals

    if not any(len(each.beats_s) for each in corpus):
        raise InputError("to train a heart model, some WFDB record must have its beats labelled in NAME.atr")
    random, updates = np.random.default_rng(plan.seed), round(_UPDATES * plan.effort)
    artefacts = Artefacts([lead for each in corpus if each.source == NOISE for lead in each.signal], random)
    given = [each for each in corpus if each.source != NOISE]
    given += simulated_records(min(_SIMULATED, updates), plan.filters, random)
    network, records = HeartNetwork(plan.seed), given
    examples = Examples(records, artefacts, random)
    for update in range(updates):
        if update in [round(share * updates) for share in _LABELLINGS]:
            teacher = HeartModel(network.arrays())
            records = [self_labelled(each, teacher) for each in given]
            examples = Examples(records, artefacts, random)
        network.learn(*examples.batch(_BATCH), update, updates)
        advance(1 / updates)
    return HeartModel(network.arrays() | fit_intervals(*_interval_examples(records, random)))


def groups_of(corpus: Sequence[Record], count: int) -> dict[str, int]:
    """Each person's group. Every kind of record is dealt round, so that the groups are alike."""
    kinds = {
        each.person: (each.source, str(each.labels.alarm), each.labels.strip, "/" in each.labels.symbols)
        for each in corpus
        if each.source != NOISE
    }
    ordered = sorted(kinds, key=lambda person: (kinds[person], zlib.crc32(person.encode())))
    return {person: k % count for k, person in enumerate(ordered)}


def without_group(
    corpus: Sequence[Record], groups: Mapping[str, int], group: int, count: int
) -> list[Record]:
    """Also without the group's part of each record of noise, which is cut in `count` equal parts."""
    kept = [each for each in corpus if each.source != NOISE and groups[each.person] != group]
    for each in (each for each in corpus if each.source == NOISE):
        parts = np.array_split(each.signal, count, axis=1)
        kept += [replace(each, signal=part) for k, part in enumerate(parts) if k != group]
    return kept


def _interval_examples(
    records: Sequence[Record], random: np.random.Generator
) -> tuple[Singles, Singles, Singles]:
    """Features, labels and weights. A record counts by the root of its length."""
    rows = []
    for record in (each for each in records if each.person):
        starts_s = np.arange(0, max(record.duration_s - 0.7 * SPAN_S, 0), 2 if record.labels.strip else 7)
        for start_s in starts_s.tolist():
            end_s = start_s + SPAN_S * random.uniform(0.6, 1)
            label = record.targets[
                round(start_s / STEP_S) : round(end_s / STEP_S), ATRIAL_FIBRILLATION
            ].mean()
            intervals_s = np.diff(record.beats_s[(record.beats_s >= start_s) & (record.beats_s < end_s)])
            intervals_s = intervals_s[(intervals_s > 0) & (intervals_s < 3)]
            if label in (0, 1) and len(intervals_s) >= FEWEST_INTERVALS:
                features = irregularity(intervals_s * np.exp(random.uniform(-0.15, 0.15)))
                rows.append((features, label, record.duration_s**0.5 / len(starts_s)))
    if len({label for _, label, _ in rows}) < 2:
        raise InputError("to train a heart model, some records must have atrial fibrillation, and some not")
    table, labels, weights = (np.array(each, np.float32) for each in zip(*rows, strict=True))
    return table, labels, weights
