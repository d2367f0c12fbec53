"""Models that never saw the person whom they score, kept in a folder."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import IO

from streammon.core.errors import InputError
from streammon.detectors.ecg.model import save_heart_model
from streammon.detectors.eeg.model import save_model
from streammon.research.training.heart import training as heart_training
from streammon.research.training.heart.corpus import Record
from streammon.research.training.seizure import training
from streammon.research.training.seizure.corpus import Labelled

_INDEX, _FORMAT = "models.json", 1
_HEART_GROUPS = 3


def train_unseen(
    corpus: Sequence[Labelled],
    people: Iterable[str],
    plan: training.SeizureTrainingPlan,
    folder: Path,
    advance: Callable[[float], None],
) -> None:
    """Those of `people` who are not in the corpus are shared among the models."""
    groups = training.groups_of(corpus, 3)
    models = training.cross_validate(corpus, groups, plan, advance)
    groups |= {person: k % len(models) for k, person in enumerate(sorted(set(people) - set(groups)))}
    _write(folder, "without-group", groups, {k: partial(save_model, model) for k, model in models.items()})


def train_unseen_hearts(
    corpus: Sequence[Record],
    people: Iterable[str],
    plan: heart_training.HeartTrainingPlan,
    folder: Path,
    advance: Callable[[float], None],
) -> None:
    groups, models = heart_training.groups_of(corpus, _HEART_GROUPS), {}
    for group in range(_HEART_GROUPS):
        own = heart_training.without_group(corpus, groups, group, _HEART_GROUPS)
        models[group] = heart_training.train(own, plan, lambda share: advance(share / _HEART_GROUPS))
    groups |= dict.fromkeys(set(people) - set(groups), 0)
    _write(
        folder,
        "heart-without-group",
        groups,
        {k: partial(save_heart_model, each) for k, each in models.items()},
    )


def _write(
    folder: Path, stem: str, groups: Mapping[str, int], savers: Mapping[int, Callable[[IO[bytes]], None]]
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for group, save in savers.items():
        with (folder / f"{stem}-{group + 1}.npz").open("wb") as file:
            save(file)
    index = {
        "format": _FORMAT,
        "models": {person: f"{stem}-{k + 1}.npz" for person, k in sorted(groups.items())},
    }
    (folder / _INDEX).write_text(json.dumps(index, indent=1), encoding="utf-8")


def models_by_person(folder: Path) -> dict[str, str]:
    """The path of each person's model."""
    try:
        index = json.loads((folder / _INDEX).read_text(encoding="utf-8"))
        return {person: str((folder / name).absolute()) for person, name in index["models"].items()}
    except (OSError, ValueError, LookupError):
        raise InputError(f"{folder} holds no {_INDEX} from `evaluate --cross-validate --out`") from None
