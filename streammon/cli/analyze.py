from pathlib import Path
from typing import Annotated

import typer

from streammon.cli.files import (
    Channels,
    Exclude,
    File,
    Kind,
    Rate,
    Reference,
    Rename,
    Stream,
    file_options,
    progress,
    tell,
)
from streammon.cli.run import ConfigFile
from streammon.text import printable


def analyze(
    file: File,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")],
    rate: Rate = None,
    kind: Kind = None,
    channels: Channels = None,
    exclude: Exclude = None,
    rename: Rename = None,
    reference: Reference = None,
    stream: Stream = None,
    config: ConfigFile = None,
) -> None:
    """Run a recording through the monitor's pipeline, and write its measures and alerts."""
    from streammon.alerts.wording import alert_line
    from streammon.channels import check_stream_name
    from streammon.config.loading import load_config
    from streammon.offline import analyze as offline

    settings = load_config(config)
    recording = file_options(rate, kind, channels, exclude, rename, reference, settings.montage).open(
        file, stream
    )
    name = check_stream_name(stream or recording.name)
    with progress(recording, "Analysing") as advance:
        analysis = offline.analyze(recording, name, settings, out, advance)

    for alert in analysis.alerts:
        print(alert_line(alert, "raised"))
    total = analysis.windows.total()
    for fault, count in analysis.windows.items():
        if fault:
            tell(f"note: {count} of {total} windows have no measures: {fault}")
    if not analysis.baseline_learnt:
        enough = "the minute of usable signal" if recording.timed else "the hour of beats"
        tell(f"note: no channel had {enough} that the baseline for transitions needs")
    count = len(analysis.alerts)
    if analysis.seizures:
        burden_s = sum(end_s - start_s for start_s, end_s, _ in analysis.seizures)
        print(f"Seizure burden: {burden_s:.0f} s, or {burden_s / recording.duration_s:.1%} of the recording.")
    files = "report.html, measures.csv, surrogate_tests.csv, alerts.jsonl, events.tsv and beats.csv"
    print(printable(f"{count} alert{'s' * (count != 1)}. Wrote {files} in {out}"))
