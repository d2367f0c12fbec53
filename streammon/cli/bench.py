import json
from pathlib import Path
from typing import Annotated, Any

import typer

from streammon.cli.files import AsJson, choose
from streammon.core.errors import InputError


def bench(
    as_json: AsJson = False,
    only: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="dimension, pipeline, iaaft, dvv; the long capacity, overload, length, endurance, "
            "look-back; with --against, beds, hour, start.",
        ),
    ] = None,
    streams: Annotated[
        int | None,
        typer.Option(
            min=1, max=1000, metavar="N", help="capacity: try just this many. overload: send twice this."
        ),
    ] = None,
    seconds: Annotated[int, typer.Option(min=5, metavar="S", help="capacity: how long it must hold.")] = 600,
    in_step: Annotated[
        bool,
        typer.Option("--in-step", help="capacity: all windows end at once, the worst case for the delay."),
    ] = False,
    ray: Annotated[str, typer.Option(metavar="ADDRESS", help="capacity: analyse on this Ray cluster.")] = "",
    against: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Another checkout, to measure in the same run."),
    ] = None,
    streams_there: Annotated[
        int | None,
        typer.Option(
            min=1, max=1000, metavar="N", help="capacity: try just this many in the other checkout."
        ),
    ] = None,
) -> None:
    """Measure the speed of the measures and the surrogate tests, against other implementations."""
    from llvmlite.binding import get_host_cpu_name
    from rich.console import Console

    from streammon.pipeline.warm_up import compile_kernels
    from streammon.research.benchmarks import BENCHMARKS

    if streams_there and not against:
        raise InputError("--streams-there needs --against DIR, another checkout of streammon")
    only = only or ("capacity" if streams or streams_there else "beds,hour,start" if against else None)
    options: dict[str, tuple[Any, ...]] = {
        "capacity": (streams, seconds, in_step, ray, against, streams_there),
        "overload": (streams, seconds),
        "beds": (against, streams, seconds, ray),
        "hour": (against,),
        "start": (against,),
    }
    chosen = {name: each for name, each in choose(BENCHMARKS, only).items() if only or not each.is_long}
    with Console(stderr=True).status("Measuring"):
        compile_kernels()
        reports: dict[str, Any] = {
            name: benchmark.run(*options.get(name, ())) for name, benchmark in chosen.items()
        }
    if as_json:
        print(json.dumps({"cpu": get_host_cpu_name(), **reports}, indent=2))
    else:
        print(f"Processor: {get_host_cpu_name()}.")
        print("\n".join(chosen[name].words(report) for name, report in reports.items()))
        if not only:
            print("To size a machine, run `streammon bench --only capacity`; it takes 15 minutes or more.")
    if not all(
        value for report in reports.values() for key, value in report.items() if key.endswith("_equal")
    ):
        raise typer.Exit(1)
