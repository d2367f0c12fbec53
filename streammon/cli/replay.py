import math
from typing import Annotated

import typer

from streammon.addresses import DEFAULT_ZMQ
from streammon.cli.files import Channels, File, Kind, Rate, Stream, open_file, progress
from streammon.errors import InputError


def replay(
    file: File,
    to: Annotated[
        str, typer.Option(metavar="ADDR", help="tcp://HOST:PORT or mqtt://HOST:PORT.")
    ] = DEFAULT_ZMQ,
    stream: Stream = None,
    speed: Annotated[
        float, typer.Option(metavar="X", help="Times real time; 0 is as fast as it goes.")
    ] = 1.0,
    rate: Rate = None,
    kind: Kind = None,
    channels: Channels = None,
) -> None:
    """Send a recording to a running monitor."""
    from streammon.offline import replay as offline

    if not 0 <= speed < math.inf:
        raise InputError(f"--speed must be 0 or more, not {speed:g}")
    recording = open_file(file, rate, kind, channels)
    name = stream or recording.name
    with progress(recording, "Sending") as advance:
        offline.replay(recording, to, name, speed, advance)
    print(f"Sent {recording.length} samples to {to} as stream {name}")
