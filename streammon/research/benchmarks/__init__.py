"""Speed and memory, as ratios within one run."""

from collections.abc import Callable
from typing import Any, NamedTuple

from streammon.research.benchmarks import (
    capacity,
    dimension,
    dvv,
    endurance,
    further,
    iaaft,
    length,
    look_back,
    overload,
    pipeline,
    study,
    versus,
)


class Benchmark(NamedTuple):
    # A key that ends in "_equal" says whether both sides gave the same result.
    run: Callable[..., dict[str, Any]]
    words: Callable[[dict[str, Any]], str]
    is_long: bool = False  # and so runs only when it is named


BENCHMARKS = {
    "dimension": Benchmark(dimension.run, dimension.words),
    "pipeline": Benchmark(pipeline.run, pipeline.words),
    "iaaft": Benchmark(iaaft.run, iaaft.words),
    "dvv": Benchmark(dvv.run, dvv.words),
    "further": Benchmark(further.run, further.words, is_long=True),
    "study": Benchmark(study.run, study.words, is_long=True),
    "capacity": Benchmark(capacity.run, capacity.words, is_long=True),
    "overload": Benchmark(overload.run, overload.words, is_long=True),
    "length": Benchmark(length.run, length.words, is_long=True),
    "look-back": Benchmark(look_back.run, look_back.words, is_long=True),
    "endurance": Benchmark(endurance.run, endurance.words, is_long=True),
    "beds": Benchmark(versus.beds, versus.words, is_long=True),
    "hour": Benchmark(versus.hour, versus.words, is_long=True),
    "start": Benchmark(versus.start, versus.words, is_long=True),
}
