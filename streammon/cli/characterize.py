from pathlib import Path
from typing import Annotated

import typer

from streammon.cli.files import (
    AsJson,
    Exclude,
    FileArgument,
    Reference,
    Rename,
    file_options,
    json_text,
    progress_bar,
    tell,
)
from streammon.cli.run import ConfigFile
from streammon.core.errors import InputError
from streammon.core.text import printable


def characterize(
    file: FileArgument,
    dimension: Annotated[
        int | None, typer.Option(metavar="M", help="The embedding dimension. Default: from the data.")
    ] = None,
    delay: Annotated[
        int | None, typer.Option(metavar="T", help="The delay in samples. Default: from the data.")
    ] = None,
    surrogates: Annotated[int, typer.Option(metavar="N", help="Surrogates for each test.")] = 99,
    seed: Annotated[int, typer.Option(metavar="S", help="Another seed draws other surrogates.")] = 0,
    as_json: AsJson = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Draw the figures here.")] = None,
    start: Annotated[
        float, typer.Option(metavar="S", help="Where the stretch starts: seconds, or samples without a rate.")
    ] = 0.0,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Its length, likewise. Default: up to 8,192 samples.")
    ] = None,
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="Samples per second, if known.")] = None,
    kind: Annotated[
        str | None,
        typer.Option(help="eeg and ecg are filtered, other is not. Default: other without a rate."),
    ] = None,
    channels: Annotated[
        str | None, typer.Option(metavar="A,B", help="The channels to test. Default: the first.")
    ] = None,
    exclude: Exclude = None,
    rename: Rename = None,
    reference: Reference = None,
    config: ConfigFile = None,
) -> None:
    """Test whether a series, or a stretch of a recording, is nonlinear, deterministic or only changing."""
    limits = {
        "dimension": (dimension, 1, 100),
        "delay": (delay, 1, 10_000),
        "surrogates": (surrogates, 9, 999),
    }
    for flag, (value, lowest, highest) in {**limits, "seed": (seed, 0, 2**63 - 1)}.items():
        if value is not None and not lowest <= value <= highest:
            raise InputError(f"--{flag} must be from {lowest} to {highest}, not {value}")

    from rich.console import Console

    from streammon.config.loading import load_config
    from streammon.core.channels import stream_name_from
    from streammon.offline.characterization import battery, report, table
    from streammon.offline.characterization.stretch import take_stretches

    settings = load_config(config)
    options = file_options(rate, kind, channels, exclude, rename, reference, settings.montage)
    recording = options.open(file, as_series=True)
    count = len(recording.layout.names) if options.channels else 1
    stretches, notes = take_stretches(recording, count, start, duration, settings.filter)
    choices = battery.Choices(dimension, delay, surrogates, seed)
    battery.check_choices(min(stretches, key=lambda stretch: len(stretch.samples)), choices)
    if out:
        out.mkdir(parents=True, exist_ok=True)
    for note in (*recording.notes, *notes):
        tell(f"note: {note}")

    with progress_bar("Testing", len(stretches)) as advance:
        results = [battery.characterise(stretch, choices, advance) for stretch in stretches]
    reports = list(map(report.describe, results))
    document = json_text({"file": str(file), "channels": reports})
    if as_json:
        print(document)
    else:
        console = Console(markup=False, highlight=False, emoji=False)
        for result, described in zip(results, reports, strict=True):
            table.show(console, result, described)
            console.print()
    if out:
        from streammon.offline.characterization.figures import draw_figures

        (out / "characterization.json").write_text(document + "\n", encoding="utf-8")
        for k, result in enumerate(results, start=1):
            own = f"{k}-{stream_name_from(result.stretch.channel)}"
            draw_figures(result, out / own if len(results) > 1 else out)
        tell(printable(f"Wrote the figures and characterization.json in {out}"))
