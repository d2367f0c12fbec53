from pathlib import Path
from typing import Annotated

import typer

from streammon.cli.files import choose
from streammon.core.errors import InputError


def reproduce(
    folder: Annotated[
        Path, typer.Argument(help="Holds the real series, such as laser.txt; one value a line.")
    ],
    only: Annotated[
        str | None, typer.Option(metavar="A,B", help="Some of gautama, jeong, guarin, galka and lu.")
    ] = None,
) -> None:
    """Repeat the experiments of the five papers, and print the results beside theirs, as Markdown."""
    from streammon.research.papers import PAPERS

    if not folder.is_dir():
        raise InputError(f"no such folder: {folder}")
    for tables in choose(PAPERS, only).values():
        for table in tables(folder):
            for line in table.markdown():
                print(line, flush=True)
