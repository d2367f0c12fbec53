import dataclasses
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from streammon.cli.files import (
    AsJson,
    ChannelsOption,
    Exclude,
    Kind,
    Rate,
    Reference,
    Rename,
    file_options,
    json_text,
    progress_bar,
    tell,
)
from streammon.cli.run import ConfigFile, Ray
from streammon.cli.train import Effort, Heart, NotForTraining, SeedOption, read_for_training, read_hearts
from streammon.core.errors import InputError


def evaluate(
    folder: Annotated[
        Path, typer.Argument(help="EEG with tables of events, or annotated WFDB records; subfolders count.")
    ],
    as_json: AsJson = False,
    sweep: Annotated[bool, typer.Option("--sweep", help="Also try every seizure sensitivity.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the JSON here, and with --sweep the trade-off.")
    ] = None,
    horizon: Annotated[
        float, typer.Option(metavar="MINUTES", help="How long a precursor advisory counts as a warning.")
    ] = 30.0,
    lasting: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", help="A change must be found if the states on both sides last this long."
        ),
    ] = 30.0,
    tolerance: Annotated[
        float, typer.Option(metavar="SECONDS", help="How far from its label a change may be dated.")
    ] = 15.0,
    early: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The tolerance before a label, if the labels lag.")
    ] = None,
    rate: Rate = None,
    kind: Kind = None,
    channels: ChannelsOption = None,
    exclude: Exclude = None,
    rename: Rename = None,
    reference: Reference = None,
    ray: Ray = None,
    config: ConfigFile = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Score only the clinical alarms, not precursor or changes.")
    ] = False,
    cross_validate: Annotated[
        bool,
        typer.Option(
            "--cross-validate",
            help="Train models on the folder, and score each person by one that never saw them.",
        ),
    ] = False,
    heart: Heart = False,
    models: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The models that --cross-validate --out wrote.")
    ] = None,
    not_for_training: NotForTraining = None,
    seed: SeedOption = 0,
    effort: Effort = 1.0,
) -> None:
    """Score the alarms, the beats and the changes of state on a folder of labelled recordings."""
    if not 1 < horizon <= 1440:
        raise InputError(f"--horizon must be above 1 and at most 1440 minutes, not {horizon:g}")
    early = tolerance if early is None else early
    for option, seconds in (("lasting", lasting), ("tolerance", tolerance), ("early", early)):
        if not 0 <= seconds <= 86_400:
            raise InputError(f"--{option} must be from 0 to 86400 seconds, not {seconds:g}")

    from rich.console import Console

    from streammon.config.loading import load_config
    from streammon.detectors.ecg.model import load_heart_model
    from streammon.detectors.eeg.model import load_model
    from streammon.offline.spreading import do_all
    from streammon.recordings.labelled import find_recordings, subject_of
    from streammon.research.evaluation import change_table, changes, runs, seizure_tables, unseen
    from streammon.research.evaluation.report import make_report
    from streammon.research.evaluation.seizures import SWEEP
    from streammon.research.training.heart.training import HeartTrainingPlan
    from streammon.research.training.seizure.training import SeizureTrainingPlan

    settings = load_config(config)
    files = file_options(rate, kind, channels, exclude, rename, reference, settings.montage)
    options = runs.EvaluationOptions(settings, SWEEP if sweep else (), files, quick)
    paths = find_recordings(folder)
    load_model(settings.seizure.model)
    load_heart_model(settings.heart.model)
    if out:
        out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        if cross_validate:
            models, people = (out or Path(scratch)) / "models", map(subject_of, paths)
            if heart:
                records = read_hearts(folder, not_for_training or (), files, settings.filter)
                with progress_bar("Training", 1) as advance:
                    unseen.train_unseen_hearts(
                        records, people, HeartTrainingPlan(settings.filter, seed, effort), models, advance
                    )
            else:
                corpus = read_for_training(folder, not_for_training or (), files)
                with progress_bar("Training", 1) as advance:
                    unseen.train_unseen(
                        corpus, people, SeizureTrainingPlan(settings.filter, seed, effort), models, advance
                    )
        if models:
            options = options._replace(models=unseen.models_by_person(models))
        with progress_bar(f"Evaluating {len(paths)} recordings", 1) as advance:
            by_path, left_out = do_all(
                runs.run_one, paths, options, advance, settings.ray.address if ray is None else ray
            )
    done = [dataclasses.replace(run, path=path) for path, run in by_path.items()]  # Ray needs them absolute
    if not done:
        raise InputError(left_out[0] + (f" (and {len(left_out) - 1} more)" if len(left_out) > 1 else ""))
    rules = changes.ChangeRules(lasting, early, tolerance)
    report = {**make_report(folder, done, 60 * horizon, sweep, quick, rules), "left_out": left_out}
    if as_json:
        print(json_text(report))
    else:
        seizure_tables.show(console := Console(markup=False, highlight=False, emoji=False), report)
        if report["changes"]:
            change_table.show(console, report["changes"])
    if report["eeg"] and (types := report["eeg"]["passed_over"]):
        tell(
            f"note: not taken for seizures: {', '.join(map(repr, types))}; write sz for one that is"
            + ". Without --quick, they are scored as states" * quick
        )
    for reason in left_out:
        tell(f"note: left out: {reason}")
    if out:
        (out / "evaluation.json").write_text(json_text(report) + "\n", encoding="utf-8")
        if drawn := sweep and report["eeg"]:
            from streammon.research.evaluation.figure import draw_trade_off

            draw_trade_off(report["eeg"]["sweep"], out / "trade_off.png")
        tell(f"Wrote evaluation.json{' and trade_off.png' if drawn else ''} in {out}")
