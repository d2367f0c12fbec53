from typing import Annotated

import typer

from streammon.cli.remote import By, CaFile, Note, Remote, TokenFile, Url, signed

app = typer.Typer(
    no_args_is_help=True, help="Silence a running monitor's stream, reset its baseline, or retire it."
)
Name = Annotated[str, typer.Argument(metavar="STREAM")]


@app.command()
def silence(
    stream: Name,
    seconds: Annotated[float | None, typer.Option(min=0, help="Default: 120. 0 ends a silence.")] = None,
    by: By = None,
    note: Note = "",
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Pause a stream's sound and reminders. Its alerts are still raised and sent."""
    answer = Remote(url, token_file, ca_file).post(
        "streams", stream, "silence", seconds=seconds, **signed(by, note)
    )
    print(
        f"{stream} is silent for {answer['silenced_s']:g} s"
        if answer["silenced_s"]
        else f"{stream} sounds again"
    )


@app.command()
def reset(
    stream: Name,
    by: By = None,
    note: Note = "",
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Learn a new baseline, for a new patient."""
    Remote(url, token_file, ca_file).post("streams", stream, "reset", **signed(by, note))
    print(f"{stream} is learning a new baseline")


@app.command()
def retire(
    stream: Name,
    by: By = None,
    note: Note = "",
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Forget a stream that has ended. Its alerts stay in the log, and its next frame would start it anew."""
    Remote(url, token_file, ca_file).post("streams", stream, "retire", **signed(by, note))
    print(f"{stream} is retired")
