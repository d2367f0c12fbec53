from streammon.cli.files import (
    AsJson,
    ChannelsOption,
    Exclude,
    FileArgument,
    Kind,
    Rate,
    Reference,
    Rename,
    file_options,
    json_text,
    tell,
)
from streammon.core.local_clock import local_datetime
from streammon.core.text import printable


def inspect(
    file: FileArgument,
    as_json: AsJson = False,
    rate: Rate = None,
    kind: Kind = None,
    channels: ChannelsOption = None,
    exclude: Exclude = None,
    rename: Rename = None,
    reference: Reference = None,
) -> None:
    """Show the channels of a recording, as streammon reads them."""
    from rich.console import Console
    from rich.table import Table

    from streammon.recordings.inspection import inspect_file

    report = inspect_file(file, file_options(rate, kind, channels, exclude, rename, reference))
    if as_json:
        print(json_text(report))
    elif report["channels"]:
        table = Table("Channel", "Kind", "Unit", "Hz", "Samples", "Seconds", "First values", box=None)
        for channel in report["channels"]:
            table.add_row(
                printable(channel["name"]),
                channel["kind"] if channel["signal"] else "no signal",
                printable(channel["unit"]),
                f"{channel['rate']:g}",
                str(channel["samples"]),
                f"{(channel['samples'] + channel['missing']) / (channel['rate'] or 1):.1f}",
                " ".join(f"{value:.6g}" for value in channel["first_values"]),
            )
        Console(markup=False, highlight=False, emoji=False).print(table)
        if report["start_time"] is not None:
            print(f"It starts at {local_datetime(report['start_time']):%Y-%m-%d %H:%M:%S}.")
    for note in report["notes"]:
        tell(f"note: {note}")
