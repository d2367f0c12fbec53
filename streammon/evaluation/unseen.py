"""Models that never saw the person whom they score, kept in a folder."""

import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from streammon.eeg.model import save_model
from streammon.errors import InputError
from streammon.training import training
from streammon.training.corpus import Labelled

_INDEX, _FORMAT = "models.json", 1


def train_unseen(
    corpus: Sequence[Labelled],
    people: Iterable[str],
    plan: training.Plan,
    folder: Path,
    advance: Callable[[float], None],
) -> None:
    """Those of `people` who are not in the corpus are shared among the models."""
    groups = training.groups_of(corpus, 3)
    models = training.cross_validate(corpus, groups, plan, advance)
    groups |= {person: k % len(models) for k, person in enumerate(sorted(set(people) - set(groups)))}
    folder.mkdir(parents=True, exist_ok=True)
    for group, model in models.items():
        with (folder / f"without-group-{group + 1}.npz").open("wb") as file:
            save_model(model, file)
    index = {
        "format": _FORMAT,
        "models": {person: f"without-group-{group + 1}.npz" for person, group in groups.items()},
    }
    (folder / _INDEX).write_text(json.dumps(index, indent=1), encoding="utf-8")


def models_by_person(folder: Path) -> dict[str, str]:
    """The path of each person's model."""
    try:
        index = json.loads((folder / _INDEX).read_text(encoding="utf-8"))
        return {person: str((folder / name).absolute()) for person, name in index["models"].items()}
    except (OSError, ValueError, LookupError):
        raise InputError(f"{folder} holds no {_INDEX} from `evaluate --cross-validate --out`") from None
