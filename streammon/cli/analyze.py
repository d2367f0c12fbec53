import contextlib
import os
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streammon.cli.files import (
    ChannelsOption,
    Exclude,
    Kind,
    Rate,
    Reference,
    Rename,
    StreamOption,
    file_options,
    progress,
    progress_bar,
    tell,
)
from streammon.cli.run import ConfigFile, Ray
from streammon.core.errors import InputError
from streammon.core.text import printable

if TYPE_CHECKING:
    from streammon.offline.analysis.options import Options
    from streammon.recordings.options import FileOptions

_PARTS = ".parts"
# With less, the analysis is over before a helper process has paid for its start.
_FEWEST_SAMPLES_FOR_HELPERS = 2_000_000


def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A recording; or a folder or several, as a study.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")],
    rate: Rate = None,
    kind: Kind = None,
    channels: ChannelsOption = None,
    exclude: Exclude = None,
    rename: Rename = None,
    reference: Reference = None,
    stream: StreamOption = None,
    config: ConfigFile = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Leave out the dimension and the surrogate tests.")
    ] = False,
    ray: Ray = None,
) -> None:
    """Run recordings through the monitor's pipeline, and write their measures and alerts."""
    from streammon.core.memory import collect_seldom, exempt_from_collection

    collect_seldom()
    from streammon.alerts.wording import alert_line
    from streammon.core.channels import check_stream_name
    from streammon.core.processes import process_pool
    from streammon.offline.analysis.options import Options
    from streammon.offline.analysis.recording import analyze_recording
    from streammon.offline.analysis.recording_result import FILES
    from streammon.offline.study.members import is_study

    options = Options(config, quick)
    reading = file_options(rate, kind, channels, exclude, rename, reference, options.config.montage)
    if is_study(files):
        if stream is not None:
            raise InputError("--stream names one recording; a study takes its names from its files")
        _analyze_study(files, options, reading, out, options.config.ray.address if ray is None else ray)
        return
    recording = reading.open(files[0], stream)
    name = check_stream_name(stream or recording.name)
    _check_folder(out)
    exempt_from_collection(collect_first=False)
    is_long = recording.length * len(recording.layout.names) >= _FEWEST_SAMPLES_FOR_HELPERS
    with (
        process_pool(1) if is_long else contextlib.nullcontext() as helpers,
        progress(recording, "Analysing") as advance,
    ):
        result = analyze_recording(recording, name, options, advance, helpers)
        result.save(out)
    for alert in (alerts := result.alerts):
        print(alert_line(alert, "raised"))
    for note in result.notes[len(recording.notes) :]:
        tell(f"note: {note}")
    if seizures := [(a.ended_s or recording.duration_s) - a.onset_s for a in alerts if a.kind == "seizure"]:
        print(
            f"Seizure burden: {sum(seizures):.0f} s, or {sum(seizures) / recording.duration_s:.1%} of the "
            "recording."
        )
    written = f"{', '.join(FILES[:-1])} and {FILES[-1]}"
    print(printable(f"{len(alerts)} alert{'s' * (len(alerts) != 1)}. Wrote {written} in {out}"))


def _analyze_study(
    sources: list[Path], options: "Options", files: "FileOptions", out: Path, ray: str
) -> None:
    from streammon.offline.study.study import run_study

    _check_folder(out)
    with progress_bar("Analysing", 1) as advance:
        result = run_study(sources, options, files, advance, out / _PARTS, ray)
    result.save(out)
    for line in [
        *(f"note: {note}" for note in result.notes),
        *(f"left out: {why}" for why in result.failures),
    ]:
        tell(line)
    print(printable(f"{result.headline}. Wrote report.html, summary.csv and the other tables in {out}"))
    if result.failures:  # the parts stay, so that only the mended files are analysed next time
        raise typer.Exit(1)
    shutil.rmtree(out / _PARTS)


def _check_folder(out: Path) -> None:
    """Now, and not after hours of analysis."""
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: File exists, and is no folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: Permission denied")
