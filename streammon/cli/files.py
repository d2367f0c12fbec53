"""What the commands share: options, opening a recording, and progress."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from streammon.errors import InputError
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
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
Advance = Callable[[float], None]
_Choice = TypeVar("_Choice")


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def open_file(file: Path, rate: float | None, kind: str | None, channels: str | None) -> "Recording":
    from streammon.recordings.recording import open_recording

    return open_recording(file, rate, kind, split_names(channels))


def json_text(document: object) -> str:
    """NaN becomes null."""
    import msgspec

    return msgspec.json.format(msgspec.json.encode(document)).decode()


def split_names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def choose(offered: dict[str, _Choice], only: str | None) -> dict[str, _Choice]:
    names = split_names(only and only.lower()) or list(offered)
    for unknown in (name for name in names if name not in offered):
        raise InputError(f"--only takes {', '.join(offered)}, not {unknown!r}")
    return {name: offered[name] for name in names}


def progress(recording: "Recording", activity: str) -> contextlib.AbstractContextManager[Advance]:
    """Its function takes each block's seconds."""
    return progress_bar(activity, recording.duration_s, lambda: _describe(recording))


@contextlib.contextmanager
def progress_bar(
    activity: str, total: float, introduce: Callable[[], None] | None = None
) -> Iterator[Advance]:
    """With an introduction it is silent until the first step, so an early mistake is the only line shown."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console, disable=not console.is_terminal, transient=introduce is None)
    task = bar.add_task(activity, total=total)
    with contextlib.ExitStack() as shown:
        if introduce is None:
            shown.enter_context(bar)

        def advance(amount: float) -> None:
            if introduce and not bar.tasks[0].completed:
                introduce()
                shown.enter_context(bar)
            bar.advance(task, amount)

        yield advance


def _describe(recording: "Recording") -> None:
    layout = recording.layout
    kinds = ", ".join(f"{layout.kinds.count(kind)} {kind}" for kind in dict.fromkeys(layout.kinds))
    tell(f"{recording.name}: {recording.duration_s:.0f} s at {layout.rate:g} Hz; channels: {kinds}")
    for note in recording.notes:
        tell(f"note: {note}")
