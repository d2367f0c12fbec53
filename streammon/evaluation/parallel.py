"""Spreads the recordings over this machine's cores, or over a Ray cluster."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from multiprocessing.sharedctypes import Synchronized
from pathlib import Path

from streammon.errors import InputError
from streammon.evaluation.runs import Options, Run, run_one
from streammon.network.ray_cluster import joined_to_ray

Advance = Callable[[float], None]
Jobs = list[tuple[Path, float]]  # each with its share of the work

_done: "Synchronized[float]"


def run_all(
    paths: Sequence[Path], options: Options, advance: Advance, ray_address: str = ""
) -> tuple[list[Run], list[str]]:
    """The runs, and why the others were left out. `advance` gets shares of the work."""
    parts = (".dat", ".eeg", ".fdt")
    sizes = {
        path: 1 + sum(f.stat().st_size for f in {path, *map(path.with_suffix, parts)} if f.is_file())
        for path in paths
    }
    jobs = [(path, sizes[path] / sum(sizes.values())) for path in sorted(paths, key=lambda p: -sizes[p])]
    outcomes = list(
        _on_ray(jobs, options, advance, ray_address) if ray_address else _here(jobs, options, advance)
    )
    runs = sorted((each for each in outcomes if isinstance(each, Run)), key=lambda run: run.path)
    return runs, sorted(each for each in outcomes if isinstance(each, str))


def _here(jobs: Jobs, options: Options, advance: Advance) -> list[Run | str]:
    context = multiprocessing.get_context("spawn")
    done, reported = context.Value("d", 0.0), 0.0
    with context.Pool(min(os.cpu_count() or 1, len(jobs)), _start_worker, (done,)) as pool:
        pending = pool.starmap_async(partial(_run_share, options), jobs, chunksize=1)
        while not pending.ready():
            pending.wait(0.2)
            advance((so_far := done.value) - reported)
            reported = so_far
        return pending.get()


def _on_ray(jobs: Jobs, options: Options, advance: Advance, address: str) -> Iterator[Run | str]:
    """Each node reads the files itself, by the same path. Ray repeats the work of one that dies."""
    with joined_to_ray(address) as ray:
        task = ray.remote(num_cpus=1)(_try_run)
        pending = {
            task.remote(options, path.absolute(), lambda _: None): (path, share) for path, share in jobs
        }
        while pending:
            (finished,), _ = ray.wait(list(pending))
            path, share = pending.pop(finished)
            try:
                outcome = ray.get(finished)
            except ray.exceptions.RayError as error:
                raise InputError(f"Ray could not evaluate {path}: {str(error).splitlines()[-1]}") from None
            advance(share)
            yield replace(outcome, path=path) if isinstance(outcome, Run) else outcome


def _start_worker(done: "Synchronized[float]") -> None:
    global _done
    _done = done
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the pool


def _run_share(options: Options, path: Path, share: float) -> Run | str:
    def advance(part: float) -> None:
        with _done.get_lock():
            _done.value += share * part

    return _try_run(options, path, advance)


def _try_run(options: Options, path: Path, advance: Advance) -> Run | str:
    try:
        return run_one(path, options, advance)
    except (InputError, OSError) as error:
        is_named = str(path.with_suffix("")).removesuffix("_eeg") in str(error)
        return str(error) if is_named else f"{path}: {error}"
