from pathlib import Path
from typing import Annotated

import typer

from streammon.core.text import printable


def demo(
    hold: Annotated[bool, typer.Option("--hold", help="Keep serving afterwards, until Ctrl-C.")] = False,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open the dashboard.")] = False,
    save: Annotated[
        Path | None, typer.Option(metavar="DIR", help="First save simulated recordings here.")
    ] = None,
) -> None:
    """Watch a simulated ward: a seizure, ventricular fibrillation and a loose lead."""
    from streammon.cli.demo.recordings import save_recordings
    from streammon.cli.demo.story import run_demo

    if save:
        print(printable(f"Saved the simulated {', '.join(save_recordings(save))} in {save}"), flush=True)
    run_demo(hold, not no_browser)
