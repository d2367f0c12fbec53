"""What the commands that read a recording share."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streammon.text import printable

if TYPE_CHECKING:
    from streammon.recordings.recording import Recording

File = Annotated[Path, typer.Argument(help="An EDF file, a WFDB record, or text in columns.")]
Rate = Annotated[float | None, typer.Option(metavar="HZ", help="Samples per second; text files need it.")]
Kind = Annotated[
    str | None,
    typer.Option(help="eeg, ecg or other, for all channels or one each. Default: from each name, else eeg."),
]
Channels = Annotated[str | None, typer.Option(metavar="A,B", help="The channels to use. Default: all.")]
Stream = Annotated[str | None, typer.Option(metavar="NAME", help="The stream's name. Default: the file's.")]


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def open_file(file: Path, rate: float | None, kind: str | None, channels: str | None) -> "Recording":
    from streammon.recordings.recording import open_recording

    wanted = [name.strip() for name in (channels or "").split(",") if name.strip()]
    return open_recording(file, rate, kind, wanted)


@contextlib.contextmanager
def progress(recording: "Recording", activity: str) -> Iterator[Callable[[float], None]]:
    """Yields the function that takes each block's seconds. It is silent until that is first called.

    So a mistake that shows before the first block is the only line that the user sees.
    """
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console, disable=not console.is_terminal)
    task = bar.add_task(activity, total=recording.duration_s)
    with contextlib.ExitStack() as shown:

        def advance(seconds: float) -> None:
            if not bar.tasks[0].completed:
                _describe(recording)
                shown.enter_context(bar)
            bar.advance(task, seconds)

        yield advance


def _describe(recording: "Recording") -> None:
    layout = recording.layout
    kinds = ", ".join(f"{layout.kinds.count(kind)} {kind}" for kind in dict.fromkeys(layout.kinds))
    tell(f"{recording.name}: {recording.duration_s:.0f} s at {layout.rate:g} Hz; channels: {kinds}")
    for note in recording.notes:
        tell(f"note: {note}")
