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
    file_options,
)
from streammon.cli.run import ConfigFile
from streammon.core.errors import InputError


def review(
    file: FileArgument,
    rate: Rate = None,
    kind: Kind = None,
    channels: ChannelsOption = None,
    exclude: Exclude = None,
    rename: Rename = None,
    reference: Reference = None,
    config: ConfigFile = None,
    http: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Default: 127.0.0.1:9580, or a free port if that is taken."),
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
) -> None:
    """Open a recording in the dashboard, with its alerts and trends, until Ctrl-C."""
    from streammon.config.loading import load_config

    settings = load_config(config, {"http.address": http})
    recording = file_options(rate, kind, channels, exclude, rename, reference, settings.montage).open(file)
    if not recording.timed:
        raise InputError(f"{file} holds RR intervals, and no signal to page through; use `streammon analyze`")
    from streammon.monitor.review import serve_review

    serve_review(recording, settings, may_move=http is None, open_browser=not no_browser)
