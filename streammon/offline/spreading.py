"""Spreads the recordings over this machine's cores, or over a Ray cluster."""

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from multiprocessing.sharedctypes import Synchronized
from pathlib import Path
from typing import TypeVar

from streammon.core.errors import InputError
from streammon.core.processes import process_pool
from streammon.core.progress import Advance
from streammon.transport.network.ray_cluster import joined_to_ray

_Options = TypeVar("_Options")
_Done = TypeVar("_Done")
Work = Callable[[Path, _Options, Advance], _Done]
Jobs = list[tuple[Path, float]]  # each with its share of the work

_done: "Synchronized[float]"


def do_all(
    work: Work[_Options, _Done],
    paths: Sequence[Path],
    options: _Options,
    advance: Advance,
    ray_address: str = "",
) -> tuple[dict[Path, _Done], list[str]]:
    """The results by path, and why the others were left out. `advance` gets shares of the work."""
    parts = (".dat", ".eeg", ".fdt")
    sizes = {
        path: 1 + sum(f.stat().st_size for f in {path, *map(path.with_suffix, parts)} if f.is_file())
        for path in paths
    }
    jobs = [(path, sizes[path] / sum(sizes.values())) for path in sorted(paths, key=lambda p: -sizes[p])]
    done = (
        _on_ray(work, jobs, options, advance, ray_address)
        if ray_address
        else _here(work, jobs, options, advance)
    )
    return _sorted_out(dict(done))


def do_in_turn(
    work: Work[_Options, _Done], paths: Sequence[Path], options: _Options
) -> tuple[dict[Path, _Done], list[str]]:
    """As `do_all`, but in this process."""
    return _sorted_out({path: _try_run(work, options, path, lambda _: None) for path in paths})


def _sorted_out(outcomes: dict[Path, _Done | str]) -> tuple[dict[Path, _Done], list[str]]:
    done = {path: each for path in sorted(outcomes) if not isinstance(each := outcomes[path], str)}
    return done, sorted(each for each in outcomes.values() if isinstance(each, str))


def _here(
    work: Work[_Options, _Done], jobs: Jobs, options: _Options, advance: Advance
) -> list[tuple[Path, _Done | str]]:
    done, reported = multiprocessing.get_context("spawn").Value("d", 0.0), 0.0
    with process_pool(None, _keep_counter, done) as pool:
        futures = {path: pool.submit(_run_share, work, options, path, share) for path, share in jobs}
        while wait(futures.values(), 0.2).not_done:
            advance((so_far := done.value) - reported)
            reported = so_far
        advance(done.value - reported)
        return [(path, future.result()) for path, future in futures.items()]


def _on_ray(
    work: Work[_Options, _Done], jobs: Jobs, options: _Options, advance: Advance, address: str
) -> Iterator[tuple[Path, _Done | str]]:
    """Each node reads the files itself, by the same path. Ray repeats the work of one that dies."""
    with joined_to_ray(address) as ray:
        task = ray.remote(num_cpus=1)(_try_run)
        pending = {
            task.remote(work, options, path.absolute(), lambda _: None): (path, share) for path, share in jobs
        }
        while pending:
            (finished,), _ = ray.wait(list(pending))
            path, share = pending.pop(finished)
            try:
                outcome = ray.get(finished)
            except ray.exceptions.RayError as error:
                raise InputError(f"Ray could not work on {path}: {str(error).splitlines()[-1]}") from None
            advance(share)
            yield path, outcome


def _keep_counter(done: "Synchronized[float]") -> None:
    global _done
    _done = done


def _run_share(work: Work[_Options, _Done], options: _Options, path: Path, share: float) -> _Done | str:
    def advance(part: float) -> None:
        with _done.get_lock():
            _done.value += share * part

    return _try_run(work, options, path, advance)


def _try_run(work: Work[_Options, _Done], options: _Options, path: Path, advance: Advance) -> _Done | str:
    try:
        return work(path, options, advance)
    except (InputError, OSError) as error:
        is_named = str(path.with_suffix("")).removesuffix("_eeg") in str(error)
        return str(error) if is_named else f"{path}: {error}"
