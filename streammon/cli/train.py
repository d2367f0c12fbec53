from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from streammon.cli.files import (
    ChannelsOption,
    Exclude,
    Kind,
    Rate,
    Reference,
    Rename,
    file_options,
    progress_bar,
    tell,
)
from streammon.cli.run import ConfigFile
from streammon.core.errors import InputError
from streammon.core.extras import import_extra

if TYPE_CHECKING:
    from streammon.detectors.settings import FilterSettings
    from streammon.recordings.options import FileOptions
    from streammon.research.training.heart.corpus import Record
    from streammon.research.training.seizure.corpus import Labelled

_Item = TypeVar("_Item")
NotForTraining = Annotated[
    list[str] | None,
    typer.Option(
        metavar="TEXT", help="Never train on a file whose path in the folder holds this; repeatable."
    ),
]
Heart = Annotated[bool, typer.Option("--heart", help="Train the heart model, not the seizure model.")]
SeedOption = Annotated[int, typer.Option(min=0, metavar="S", help="Another seed trains another model.")]
Effort = Annotated[float, typer.Option(min=0.01, max=10, metavar="X", help="Train so many times as long.")]


def train(
    folder: Annotated[
        Path, typer.Argument(help="EEG with SzCORE annotations, or labelled WFDB records; subfolders count.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model, for seizure.model or heart.model.")],
    heart: Heart = False,
    not_for_training: NotForTraining = None,
    seed: SeedOption = 0,
    effort: Effort = 1.0,
    rate: Rate = None,
    kind: Kind = None,
    channels: ChannelsOption = None,
    exclude: Exclude = None,
    rename: Rename = None,
    reference: Reference = None,
    config: ConfigFile = None,
) -> None:
    """Train the seizure model, or the heart model, on a folder of labelled recordings."""
    from streammon.config.loading import load_config
    from streammon.detectors.ecg.model import save_heart_model
    from streammon.detectors.eeg.model import save_model
    from streammon.research.training.heart import training as heart_training
    from streammon.research.training.seizure import training

    if out.is_dir() or not out.absolute().parent.is_dir():
        raise InputError(f"--out names a file in a folder that exists, such as model.npz, not {out}")
    settings = load_config(config)
    files = file_options(rate, kind, channels, exclude, rename, reference, settings.montage)
    if heart:
        records = read_hearts(folder, not_for_training or (), files, settings.filter)
        with progress_bar("Training", 1) as advance:
            heart_model = heart_training.train(
                records, heart_training.HeartTrainingPlan(settings.filter, seed, effort), advance
            )
        with out.open("wb") as file:
            save_heart_model(heart_model, file)
        print(f"Trained on {len(records)} records, {sum(each.duration_s for each in records) / 3600:.1f} h.")
        tell(f"Wrote {out}. Name it in the configuration as heart.model; score it only on other people.")
        return
    corpus = read_for_training(folder, not_for_training or (), files)
    with progress_bar("Training", 1) as advance:
        model = training.train(corpus, training.SeizureTrainingPlan(settings.filter, seed, effort), advance)
    with out.open("wb") as file:
        save_model(model, file)
    people, hours = len({each.person for each in corpus}), sum(each.duration_s for each in corpus) / 3600
    seizures = sum(len(each.seizures) for each in corpus)
    print(
        f"Trained on {seizures} seizures in {hours:.1f} h of {people} people; the threshold is "
        f"{model.threshold:g}."
    )
    tell(f"Wrote {out}. Name it in the configuration as seizure.model; score it only on other people.")


def read_for_training(
    folder: Path, not_for_training: Sequence[str], options: "FileOptions"
) -> list["Labelled"]:
    from streammon.research.training.seizure.corpus import read_corpus

    import_extra("torch", "train", "training a model")
    return _told(*read_corpus(_chosen(folder, not_for_training), options))


def read_hearts(
    folder: Path, not_for_training: Sequence[str], options: "FileOptions", filters: "FilterSettings"
) -> list["Record"]:
    from streammon.recordings.companions import is_wfdb
    from streammon.research.training.heart.corpus import read_corpus

    import_extra("torch", "train", "training a model")
    return _told(*read_corpus(list(filter(is_wfdb, _chosen(folder, not_for_training))), options, filters))


def _chosen(folder: Path, not_for_training: Sequence[str]) -> list[Path]:
    from streammon.recordings.labelled import find_recordings

    names = {path: path.relative_to(folder).as_posix() for path in find_recordings(folder)}
    for text in (text for text in not_for_training if not any(text in name for name in names.values())):
        raise InputError(f"--not-for-training {text!r} matches no file in {folder}")
    return [path for path, name in names.items() if not any(text in name for text in not_for_training)]


def _told(corpus: list[_Item], left_out: list[str]) -> list[_Item]:
    for reason in left_out:
        tell(f"note: not trained on: {reason}")
    return corpus
