from typing import Annotated

import typer


def demo(
    hold: Annotated[bool, typer.Option("--hold", help="Keep serving afterwards, until Ctrl-C.")] = False,
) -> None:
    """Watch the monitor follow a simulated patient through a drift and a seizure."""
    from streammon.demo.story import run_demo

    run_demo(hold)
