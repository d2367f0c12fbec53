"""What the commands share: options, opening a recording, and progress."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from streammon.core.errors import InputError
from streammon.core.progress import Advance
from streammon.core.text import printable

if TYPE_CHECKING:
    from streammon.detectors.signals.montage import Montage
    from streammon.recordings.options import FileOptions
    from streammon.recordings.recording import Recording

FileArgument = Annotated[
    Path, typer.Argument(help="EDF, BDF, WFDB, text in columns, NumPy, XDF, or what MNE reads.")
]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="Samples per second, if the file does not say.")
]
Kind = Annotated[
    str | None,
    typer.Option(
        help="eeg, ecg or other, for all channels or one each; or rr. Default: by the file and names."
    ),
]
ChannelsOption = Annotated[str | None, typer.Option(metavar="A,B", help="The channels to use. Default: all.")]
Exclude = Annotated[str | None, typer.Option(metavar="A,B", help="The channels to leave out.")]
Rename = Annotated[str | None, typer.Option(metavar="OLD=NEW,...", help="New names for channels.")]
Reference = Annotated[
    str | None, typer.Option(metavar="REF", help="average, bipolar, a channel, A1+A2, or pairs: C3-P3,C4-P4.")
]
StreamOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The stream's name. Default: the file's.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
_Choice = TypeVar("_Choice")


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def file_options(
    rate: float | None,
    kind: str | None,
    channels: str | None,
    exclude: str | None,
    rename: str | None,
    reference: str | None,
    configured: "Sequence[Montage]" = (),
) -> "FileOptions":
    from streammon.detectors.signals.montage import Montage
    from streammon.recordings.options import FileOptions

    pairs = [pair.partition("=") for pair in split_names(rename)]
    for pair in (pair for pair in pairs if not (pair[0].strip() and pair[2].strip())):
        raise InputError(f"--rename takes OLD=NEW, such as 'EXG Channel 0=Fp1', not {''.join(pair)!r}")
    try:
        montage = Montage(
            rename={old.strip(): new for old, _, new in pairs},
            exclude=tuple(split_names(exclude)),
            reference=reference or "",
        )
    except ValueError as error:
        raise InputError(f"--rename: {error}") from None
    return FileOptions(
        rate, kind, split_names(channels), None if montage == Montage() else montage, configured
    )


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
    if recording.timed:
        tell(f"{recording.name}: {recording.duration_s:.0f} s at {layout.rate:g} Hz; channels: {kinds}")
    for note in recording.notes:
        tell(f"note: {note}")
