from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streammon.cli.files import (
    Channels,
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
from streammon.errors import InputError

if TYPE_CHECKING:
    from streammon.recordings.options import FileOptions
    from streammon.training.corpus import Labelled

NotForTraining = Annotated[
    list[str] | None,
    typer.Option(
        metavar="TEXT", help="Never train on a file whose path in the folder holds this; repeatable."
    ),
]
Seed = Annotated[int, typer.Option(min=0, metavar="S", help="Another seed trains another model.")]
Effort = Annotated[float, typer.Option(min=0.01, max=10, metavar="X", help="Train so many times as long.")]


def train(
    folder: Annotated[Path, typer.Argument(help="EEG with SzCORE annotations; subfolders count.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model, for the setting seizure.model.")],
    not_for_training: NotForTraining = None,
    seed: Seed = 0,
    effort: Effort = 1.0,
    rate: Rate = None,
    kind: Kind = None,
    channels: Channels = None,
    exclude: Exclude = None,
    rename: Rename = None,
    reference: Reference = None,
    config: ConfigFile = None,
) -> None:
    """Train the seizure model on a folder of labelled recordings."""
    from streammon.config.loading import load_config
    from streammon.eeg.model import save_model
    from streammon.training import training

    if out.is_dir() or not out.absolute().parent.is_dir():
        raise InputError(f"--out names a file in a folder that exists, such as model.npz, not {out}")
    settings = load_config(config)
    corpus = read_for_training(
        folder,
        not_for_training or (),
        file_options(rate, kind, channels, exclude, rename, reference, settings.montage),
    )
    with progress_bar("Training", 1) as advance:
        model = training.train(corpus, training.Plan(settings.filter, seed, effort), advance)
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
    from streammon.recordings.labelled import find_recordings
    from streammon.training.corpus import read_corpus

    names = {path: path.relative_to(folder).as_posix() for path in find_recordings(folder)}
    for text in (text for text in not_for_training if not any(text in name for name in names.values())):
        raise InputError(f"--not-for-training {text!r} matches no file in {folder}")
    corpus, left_out = read_corpus(
        [path for path, name in names.items() if not any(text in name for text in not_for_training)], options
    )
    for reason in left_out:
        tell(f"note: not trained on: {reason}")
    return corpus
