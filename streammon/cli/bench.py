import json
from typing import Annotated

import typer


def bench(as_json: Annotated[bool, typer.Option("--json", help="Print JSON alone.")] = False) -> None:
    """Measure the speed of the correlation dimension against SciPy, and of the whole pipeline."""
    from rich.console import Console

    from streammon.offline.bench import run_benchmarks

    with Console(stderr=True).status("Measuring"):
        report = run_benchmarks()
    dimension, pipeline = report["dimension"], report["pipeline"]
    if as_json:
        print(json.dumps(report, indent=2))
    else:
        print(
            f"Correlation dimension of {dimension['samples']} samples, m = 2 to 20, "
            f"{dimension['radii']} radii, on one core ({report['cpu']}):\n"
            f"  SciPy pdist with a histogram {dimension['scipy_s'] * 1000:9.1f} ms\n"
            f"  streammon                    {dimension['streammon_s'] * 1000:9.1f} ms\n"
            f"  {dimension['speedup']:.0f} times faster; "
            f"the pair counts {'are equal' if dimension['counts_equal'] else 'DIFFER'}\n"
            f"Whole pipeline at {pipeline['rate']} Hz, without transport: "
            f"one core keeps up with {pipeline['channels_in_real_time']:.0f} channels"
        )
    if not dimension["counts_equal"]:
        raise typer.Exit(1)
