"""From labelled recordings to models. People are split into groups, and each network leaves some out.

So every network has people on whom its false alarms can be counted honestly, which sets the threshold.
"""

import contextlib
import itertools
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats, Ints
from streammon.core.errors import InputError
from streammon.core.processes import process_pool
from streammon.core.progress import Advance
from streammon.detectors.eeg.context import FAMILY_OF_INPUT
from streammon.detectors.eeg.decision import seizures_in
from streammon.detectors.eeg.model import Network, SeizureModel
from streammon.detectors.settings import FilterSettings, SeizureSettings
from streammon.research.training.seizure.corpus import Labelled
from streammon.research.training.seizure.episodes import make_episode, recipes
from streammon.research.training.seizure.inputs import Inputs, inputs_of
from streammon.research.training.seizure.steps import Steps, labelled_steps

_GROUPS, _EPISODES, _UPDATES = 8, 13_000, 7000
# Of single networks, whose mean gives fewer. One person's odd background must not deafen it to everyone.
_FALSE_ALARMS_A_DAY, _MOST_OF_ONE_PERSON = 2.5, 2
_THRESHOLDS = np.arange(8.0, -2.01, -0.1).round(1)
_LONGEST_CALM_S, _MOST_CALM_S = 3600.0, 4 * 3600.0  # a piece, and all of one person

LeftOut = frozenset[int]


class SeizureTrainingPlan(NamedTuple):
    filters: FilterSettings = FilterSettings()
    seed: int = 0
    effort: float = 1.0


def groups_of(corpus: Sequence[Labelled], fewest: int) -> dict[str, int]:
    """Each group gets its share of the people with seizures, and of the others' hours."""
    patients, seconds = {each.person for each in corpus if each.seizures}, Counter[str]()
    for each in corpus:
        seconds[each.person] += round(each.duration_s)
    if len(patients) < fewest:
        raise InputError(
            f"this needs the seizures of {fewest} people or more, each named by sub-NAME; there are "
            f"{len(patients)}"
        )
    if not any(each.calm for each in corpus):
        raise InputError("this also needs signal without a seizure")
    order = sorted(patients) + sorted(set(seconds) - patients, key=lambda person: (-seconds[person], person))
    return {person: k % min(_GROUPS, len(patients)) for k, person in enumerate(order)}


class Trainer:
    def __init__(
        self,
        corpus: Sequence[Labelled],
        groups: Mapping[str, int],
        plan: SeizureTrainingPlan,
        folder: Path,
        pool: Executor,
        advance: Advance,
    ) -> None:
        """It makes the episodes, which is half of the work that `advance` hears of."""
        self.groups = sorted(set(groups.values()))
        self._plan, self._pool, self._advance, self._file = plan, pool, advance, folder / "rows"
        wanted = recipes(
            corpus, max(round(_EPISODES * plan.effort), 20 * len(self.groups)), plan.seed, dict(groups)
        )
        self._episodes = []
        with self._file.open("wb") as file:
            for recipe, (inputs, labels) in zip(
                wanted,
                pool.map(partial(make_episode, filters=plan.filters), wanted, chunksize=8),
                strict=True,
            ):
                file.write(inputs.rows.tobytes())
                self._episodes.append(
                    (groups[recipe.recording.person], inputs.times_s, inputs.counts, labels)
                )
                advance(0.5 / len(wanted))
        pieces = list(_calm_pieces(corpus))
        self._calm = list(zip(pieces, pool.map(partial(_plain_inputs, plan.filters), pieces), strict=True))
        self._group_of = groups

    def fit(
        self, left_out: Sequence[LeftOut], without: Collection[str] = (), attempt: int = 0
    ) -> dict[LeftOut, Network]:
        """`without` names families of inputs. Another `attempt` starts from other random weights."""
        plan = self._plan._replace(seed=self._plan.seed + attempt)
        work = partial(_fit_without, self._file, self._episodes, plan, without)
        networks = {}
        for groups, network in zip(left_out, self._pool.map(work, left_out), strict=True):
            networks[groups] = network
            self._advance(0.5 / len(left_out))
        return networks

    def model(self, by_unseen_group: Mapping[int, Network]) -> SeizureModel:
        """With the lowest threshold at which the networks keep to the budget on their unseen groups."""
        traces = [
            (
                recording.person,
                inputs.times_s.tolist(),
                margins(SeizureModel((by_unseen_group[group],), 0.0), inputs),
            )
            for (recording, *_), inputs in self._calm
            if (group := self._group_of[recording.person]) in by_unseen_group and len(inputs.times_s)
        ]
        budget = _FALSE_ALARMS_A_DAY * sum(len(times_s) for _, times_s, _ in traces) / 86_400

        def keeps_to_budget(threshold: float) -> bool:
            alarms: Counter[str] = Counter()
            for person, times_s, own in traces:
                if own.max() > threshold:
                    alarms[person] += len(
                        seizures_in(
                            zip(times_s, (own - threshold).tolist(), strict=True),
                            SeizureSettings().sensitivity,
                        )
                    )
            return sum(min(count, _MOST_OF_ONE_PERSON) for count in alarms.values()) <= budget

        return SeizureModel(
            tuple(by_unseen_group.values()),
            float(min(itertools.takewhile(keeps_to_budget, _THRESHOLDS), default=_THRESHOLDS[0])),
        )


@contextlib.contextmanager
def trainer(
    corpus: Sequence[Labelled], groups: Mapping[str, int], plan: SeizureTrainingPlan, advance: Advance
) -> Iterator[Trainer]:
    with (
        tempfile.TemporaryDirectory() as folder,
        process_pool() as pool,
    ):
        yield Trainer(corpus, groups, plan, Path(folder), pool, advance)


def train(corpus: Sequence[Labelled], plan: SeizureTrainingPlan, advance: Advance) -> SeizureModel:
    with trainer(corpus, groups_of(corpus, 2), plan, advance) as training:
        networks = training.fit([frozenset([group]) for group in training.groups])
        return training.model({group: networks[frozenset([group])] for group in training.groups})


def cross_validate(
    corpus: Sequence[Labelled], groups: Mapping[str, int], plan: SeizureTrainingPlan, advance: Advance
) -> dict[int, SeizureModel]:
    """For each group, what `train` makes of the others. A network without two groups serves both."""
    with trainer(corpus, groups, plan, advance) as training:
        networks = training.fit(list(map(frozenset, itertools.combinations(training.groups, 2))))
        return {
            group: training.model(
                {other: networks[frozenset([group, other])] for other in training.groups if other != group}
            )
            for group in training.groups
        }


def margins(model: SeizureModel, inputs: Inputs) -> Floats:
    starts = np.cumsum(inputs.counts) - inputs.counts
    return model.judge_steps(inputs.rows.astype(np.float32), starts)[0].astype(np.float64)


def _calm_pieces(corpus: Sequence[Labelled]) -> Iterator[tuple[Labelled, float, float]]:
    taken_s: Counter[str] = Counter()
    for recording in corpus:
        for start_s, end_s in recording.calm:
            for first_s in np.arange(start_s, end_s - 8, _LONGEST_CALM_S).tolist():
                if taken_s[recording.person] < _MOST_CALM_S:
                    last_s = min(first_s + _LONGEST_CALM_S, end_s)
                    taken_s[recording.person] += round(last_s - first_s)
                    yield recording, first_s, last_s


def _plain_inputs(filters: FilterSettings, piece: tuple[Labelled, float, float]) -> Inputs:
    return inputs_of(piece[0].read(*piece[1:]), filters)


def _fit_without(
    file: Path,
    episodes: Sequence[tuple[int, Floats, Ints, Floats]],
    plan: SeizureTrainingPlan,
    without: Collection[str],
    groups: LeftOut,
) -> Network:
    from streammon.research.training.seizure.fitting import fit

    rows = np.asarray(np.memmap(file, np.float16, "r")).reshape(-1, len(FAMILY_OF_INPUT))
    steps: Steps = labelled_steps(rows, episodes)
    seed = plan.seed + sum(2**group for group in groups)
    return fit(
        steps.of(~np.isin(steps.groups, list(groups))), max(round(_UPDATES * plan.effort), 200), seed, without
    )
