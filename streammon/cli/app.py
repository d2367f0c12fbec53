"""The `streammon` command. Each command imports what it needs when it runs, so that help is quick."""

import io
import os
import sys
from typing import Annotated

import typer

from streammon import __version__
from streammon.cli import (
    alerts,
    analyze,
    bench,
    characterize,
    evaluate,
    inspect,
    keys,
    link,
    notify,
    precursors,
    replay,
    reproduce,
    review,
    run,
    streams,
    train,
)
from streammon.cli.demo.command import demo
from streammon.cli.doctor.command import doctor
from streammon.cli.kernel_cache import provide_kernel_cache
from streammon.core.errors import InputError
from streammon.core.text import printable

# Typer's rich help shows a type beside each plain flag, as if it took a value.
app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (
    demo,
    run.run,
    link.link,
    doctor,
    notify.notify_test,
    inspect.inspect,
    replay.replay,
    analyze.analyze,
    review.review,
    characterize.characterize,
    evaluate.evaluate,
    train.train,
    precursors.precursors,
    reproduce.reproduce,
    bench.bench,
    keys.keys,
):
    app.command()(command)
app.add_typer(alerts.app, name="alerts")
app.add_typer(streams.app, name="streams")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"streammon {__version__}")
        raise typer.Exit


@app.callback()
def options(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A live monitor for EEG and ECG. A research tool, not a medical device."""


def main() -> None:
    provide_kernel_cache()
    # Into a file or a pipe, Windows would write its code page, and fail on a name that this lacks.
    for output in (sys.stdout, sys.stderr):
        if os.name == "nt" and isinstance(output, io.TextIOWrapper):
            output.reconfigure(encoding="utf-8")
    # The matrices are small. OpenBLAS's idle threads would spin, on some processors for a third of a core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="streammon")
    except (InputError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        message = (
            f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and named else str(error)
        )
        print(f"streammon: {printable(message)}", file=sys.stderr)
        sys.exit(2)
