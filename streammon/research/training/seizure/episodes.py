"""Short varied streams with a label for each second, cut from the recordings.

Recordings with seizures differ from the others in much else: their people, amplifiers, montages, lengths
and splices. So both labels get every start, splice and variation, and the model cannot go by those.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from streammon.core.arrays import Floats
from streammon.detectors.settings import FilterSettings
from streammon.research.simulation import eeg_events
from streammon.research.simulation.eeg_events import between
from streammon.research.training.seizure import variation
from streammon.research.training.seizure.corpus import CorpusPiece, Labelled
from streammon.research.training.seizure.inputs import Inputs, inputs_of

_LONGEST_SEIZURE_S, _LONGEST_LEAD_S = 60.0, 100.0
# The first seconds of a seizure are not yet in the window, and its last are still there after it.
_UNSEEN_S, _LINGERS_S = 3.0, 8.0
# Of all episodes: real seizures; calm signal of those people, and of others; simulated seizures.
_SHARES = (0.35, 0.21, 0.38, 0.06)


class Recipe(NamedTuple):
    seed: tuple[int, int]
    recording: Labelled
    start_s: float
    end_s: float
    kind: str  # seizure, calm or simulated
    spliced_on: list[tuple[Labelled, float, float]]  # calm stretches with the same channels
    artefact: tuple[Labelled, float, float]


class TrainingEpisode(NamedTuple):
    inputs: Inputs
    labels: Floats  # 1, 0, or NaN where it is not sure


def recipes(corpus: Sequence[Labelled], count: int, seed: int, group_of: dict[str, int]) -> list[Recipe]:
    """People count alike, or nearly. What is added to someone's signal is from their own group."""
    random = np.random.default_rng(seed)
    seizures = [(each, *span) for each in corpus for span in each.seizures]
    calm = [(each, *span) for each in corpus for span in each.calm]
    patients = {each.person for each, *_ in seizures}
    of_patients, of_others = (
        [span for span in calm if (span[0].person in patients) == side] or calm for side in (True, False)
    )
    made: list[Recipe] = []
    for kind, spans, share in zip(
        ("seizure", "calm", "calm", "simulated"),
        (seizures, of_patients, of_others, calm),
        _SHARES,
        strict=True,
    ):
        amounts = np.array([1.0 if kind == "seizure" else end_s - start_s for _, start_s, end_s in spans])
        by_person: Counter[str] = Counter()
        for (each, *_), amount in zip(spans, amounts, strict=True):
            by_person[each.person] += amount
        weights = amounts / np.array([by_person[each.person] for each, *_ in spans]) ** (
            0.75 if kind == "seizure" else 0.5
        )
        # Evenly spaced draws, so that chance leaves nothing out.
        draws = (np.arange(wanted := round(share * count)) + 0.5) / max(wanted, 1)
        for k in np.searchsorted(np.cumsum(weights) / weights.sum(), draws):
            recording, start_s, end_s = spans[k]
            own = [span for span in calm if span[0][1:4] == recording[1:4]]
            donors = [span for span in calm if group_of[span[0].person] == group_of[recording.person]] or [
                spans[k]
            ]
            # Now and then another person's, so that even a gross change at a splice is no seizure.
            if random.random() < 0.1:
                own = [span for span in donors if span[0][2:4] == recording[2:4]] or own
            picked = [own[i] for i in random.integers(len(own), size=4)] if own else []
            donor = donors[random.integers(len(donors))]
            made.append(Recipe((seed, len(made)), recording, start_s, end_s, kind, picked, donor))
    return made


def make_episode(recipe: Recipe, filters: FilterSettings) -> TrainingEpisode:
    random = np.random.default_rng(recipe.seed)
    piece, onset_s, end_s = (_with_seizure if recipe.kind == "seizure" else _calm)(recipe, random)
    piece = variation.another_reference(piece, random)
    piece = variation.fewer_channels(piece, _involvement(piece, onset_s, end_s), random)
    if recipe.kind != "seizure" and random.random() < (0.4 if recipe.kind == "simulated" else 0.08):
        piece = piece._replace(x=eeg_events.background(random, len(piece.x), piece.x.shape[1], piece.rate))
    if recipe.kind == "simulated":
        piece, onset_s, end_s = _with_simulated_seizure(piece, random)
    donor, first_s, last_s = recipe.artefact
    piece = variation.disturbed(piece, donor.read(*_within(first_s, last_s, 30, random)), random)
    piece, stretch = variation.another_amplifier(piece, random)
    onset_s, end_s = onset_s * stretch, end_s * stretch
    # The alarm stops learning once it suspects a seizure, which it may never do.
    suspected_s = max(onset_s, 0) + random.uniform(6, 30)
    inputs = inputs_of(piece, filters, (suspected_s, end_s + 30))
    t = inputs.times_s
    labels = np.where(
        (t >= onset_s + _UNSEEN_S) & (t <= end_s),
        1.0,
        np.where((t > onset_s) & (t < end_s + _LINGERS_S), np.nan, 0.0),
    )
    return TrainingEpisode(inputs, labels)


def _with_seizure(recipe: Recipe, random: Generator) -> tuple[CorpusPiece, float, float]:
    recording, onset_s, end_s = recipe.recording, recipe.start_s, recipe.end_s
    lead_s, start_s = _lead_s(random), onset_s
    if not lead_s and random.random() < 0.5:
        start_s = random.uniform(onset_s, max(onset_s, end_s - 15))
    earlier_s = max([0.0, *(end for _, end in recording.seizures if end <= onset_s)])
    own_lead_s = min(lead_s, onset_s - earlier_s)
    last_s = (
        end_s + random.uniform(0, 40)
        if end_s <= start_s + _LONGEST_SEIZURE_S
        else start_s + _LONGEST_SEIZURE_S
    )
    later_s = min([last_s, *(start for start, _ in recording.seizures if start > onset_s)])
    piece = recording.read(start_s - own_lead_s, later_s)
    lead = _other_signal(recipe, lead_s - own_lead_s, piece, random)
    shift_s = lead.shape[1] / piece.rate + own_lead_s - start_s
    return piece._replace(x=variation.spliced(lead, piece.x, piece.rate)), onset_s + shift_s, end_s + shift_s


def _calm(recipe: Recipe, random: Generator) -> tuple[CorpusPiece, float, float]:
    lead_s, is_spliced = _lead_s(random), random.random() < 0.5
    piece = recipe.recording.read(
        *_within(recipe.start_s, recipe.end_s, 50 + lead_s * (not is_spliced), random)
    )
    lead = _other_signal(recipe, lead_s * is_spliced, piece, random)
    return piece._replace(x=variation.spliced(lead, piece.x, piece.rate)), math.inf, math.inf


def _with_simulated_seizure(piece: CorpusPiece, random: Generator) -> tuple[CorpusPiece, float, float]:
    x, rate, names = piece
    duration_s = x.shape[1] / rate
    onset_s = max(duration_s - 50, 0.0)
    end_s = min(duration_s, onset_s + random.uniform(15, 70))
    span = slice(round(onset_s * rate), round(end_s * rate))
    wave, left = eeg_events.seizure(random, np.arange(x[:, span].shape[1]) / rate)
    field, x = variation.some_channels(names, random), x - x.mean(axis=1, keepdims=True)
    size = variation.sizes(x, rate) * between(random, 3, 14)
    x[:, span] = x[:, span] * (1 - (1 - left) * np.abs(field)) + size * field * wave
    return CorpusPiece(x, rate, names), onset_s, end_s


def _lead_s(random: Generator) -> float:
    return 0.0 if random.random() < 0.2 else random.triangular(5, 60, _LONGEST_LEAD_S)


def _other_signal(recipe: Recipe, wanted_s: float, like: CorpusPiece, random: Generator) -> Floats:
    x = like.x[:, :0]
    for recording, start_s, end_s in recipe.spliced_on:
        if (left_s := wanted_s - x.shape[1] / like.rate) > 1:
            x = variation.spliced(x, recording.read(*_within(start_s, end_s, left_s, random)).x, like.rate)
    return x


def _within(start_s: float, end_s: float, length_s: float, random: Generator) -> tuple[float, float]:
    first_s = random.uniform(start_s, max(start_s, end_s - length_s))
    return first_s, min(first_s + length_s, end_s)


def _involvement(piece: CorpusPiece, onset_s: float, end_s: float) -> Floats:
    """Channels that show the seizure are preferred: a few others would be wrongly labelled."""
    if math.isinf(onset_s):
        return np.ones(len(piece.x))
    first, end = (round(max(each, 0) * piece.rate) for each in (onset_s, end_s))
    size = variation.sizes(piece.x[:, first:end], piece.rate)[:, 0] + 1e-300
    if first > 4 * piece.rate:
        size = np.sqrt(size) * size / (variation.sizes(piece.x[:, :first], piece.rate)[:, 0] + 0.01 * size)
    weights: Floats = (size / size.max()) ** 3 + 1e-3
    return weights
