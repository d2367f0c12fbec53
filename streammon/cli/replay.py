import math
from pathlib import Path
from typing import Annotated, Any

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
)
from streammon.core.addresses import DEFAULT_ZMQ
from streammon.core.errors import InputError


def _file(meaning: str) -> Any:
    return typer.Option(metavar="FILE", help=meaning)


def replay(
    file: FileArgument,
    to: Annotated[
        str, typer.Option(metavar="ADDR", help="tcp://HOST:PORT or mqtt://HOST:PORT.")
    ] = DEFAULT_ZMQ,
    stream: StreamOption = None,
    speed: Annotated[
        float, typer.Option(metavar="X", help="Times real time; 0 is as fast as it goes.")
    ] = 1.0,
    rate: Rate = None,
    kind: Kind = None,
    channels: ChannelsOption = None,
    exclude: Exclude = None,
    rename: Rename = None,
    reference: Reference = None,
    key_file: Annotated[Path | None, _file("ZeroMQ CURVE: this sender's .key_secret file.")] = None,
    monitor_key_file: Annotated[Path | None, _file("ZeroMQ CURVE: the monitor's .key file.")] = None,
    username: Annotated[str | None, typer.Option(metavar="NAME", help="For the MQTT broker.")] = None,
    password_file: Annotated[Path | None, _file("Its password. Default: STREAMMON_MQTT_PASSWORD.")] = None,
    ca_file: Annotated[Path | None, _file("For mqtts://, the authority to trust.")] = None,
) -> None:
    """Send a recording to a running monitor."""
    from streammon.transport.client import replay as client
    from streammon.transport.client.connections import Access

    if not 0 <= speed < math.inf:
        raise InputError(f"--speed must be 0 or more, not {speed:g}")
    recording = file_options(rate, kind, channels, exclude, rename, reference).open(file)
    name = stream or recording.name
    access = Access(key_file, monitor_key_file, username, password_file, ca_file)
    with progress(recording, "Sending") as advance:
        client.replay(recording, to, access, name, speed, advance)
    print(f"Sent {recording.length} samples to {to} as stream {name}")
