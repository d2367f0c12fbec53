import contextlib
import os
from pathlib import Path
from typing import Annotated

import typer

from streammon.cli.files import (
    ChannelsOption,
    Exclude,
    FileArgument,
    Kind,
    Rate,
    Reference,
    Rename,
    StreamOption,
    file_options,
    progress,
    tell,
)
from streammon.cli.run import ConfigFile
from streammon.core.errors import InputError
from streammon.core.text import printable

# With less, the analysis is over before a helper process has paid for its start.
_FEWEST_SAMPLES_FOR_HELPERS = 2_000_000


def analyze(
    file: FileArgument,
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
) -> None:
    """Run a recording through the monitor's pipeline, and write its measures and alerts."""
    from streammon.core.memory import collect_seldom, exempt_from_collection

    collect_seldom()
    from streammon.alerts.wording import alert_line
    from streammon.core.channels import check_stream_name
    from streammon.core.processes import process_pool
    from streammon.offline.analysis.options import Options
    from streammon.offline.analysis.recording import analyze_recording
    from streammon.offline.analysis.recording_result import FILES

    options = Options(config, quick)
    recording = file_options(rate, kind, channels, exclude, rename, reference, options.config.montage).open(
        file, stream
    )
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
    files = f"{', '.join(FILES[:-1])} and {FILES[-1]}"
    print(printable(f"{len(alerts)} alert{'s' * (len(alerts) != 1)}. Wrote {files} in {out}"))


def _check_folder(out: Path) -> None:
    """Now, and not after hours of analysis."""
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: File exists, and is no folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: Permission denied")
