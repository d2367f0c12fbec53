"""The work on a recording that can run ahead of its pipeline, on other cores. It changes no result."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

from streammon.core.arrays import Samples
from streammon.core.channels import Layout, make_layout
from streammon.core.thread_priority import lower_thread_priority
from streammon.detectors.eeg.seizure import Judgement, SeizureAlarm
from streammon.detectors.settings import AnalysisSettings
from streammon.offline.analysis.options import Options
from streammon.pipeline.clinical import never_armed
from streammon.pipeline.guard import Guard
from streammon.pipeline.pipeline import Pipeline
from streammon.pipeline.windows import Dimensions, Windows

_MOST_SHARES = 3  # more would only wait for the rest

Finder = Callable[[Samples], Any]


class WorkAhead(NamedTuple):
    """Each share makes a finder where that will run. `hand_over` gets what they all found in one block."""

    shares: list[Callable[[], Finder]]
    hand_over: Callable[[Pipeline, Iterable[Any]], None]


def work_ahead(layout: Layout, options: Options, in_processes: bool) -> WorkAhead:
    """The dimension costs most. Without it the seizure model does, but that would keep a thread's GIL."""
    if options.quick:
        judges = in_processes and SeizureAlarm.NAME not in never_armed(layout)
        return WorkAhead([partial(_seizure_judge, layout, options.config)] * judges, _hand_over_judgements)
    count = min(os.cpu_count() or 1, len(layout.names), _MOST_SHARES)
    shares = [partial(_dimension_finder, layout, options.config, slice(k, None, count)) for k in range(count)]
    return WorkAhead([*shares], _hand_over_dimensions)


def _dimension_finder(layout: Layout, settings: AnalysisSettings, rows: slice) -> Finder:
    lower_thread_priority(4)  # so that it fills the cores that the others leave free
    return partial(Windows(layout, settings, Guard()).find_dimensions, rows=rows)


def _hand_over_dimensions(pipeline: Pipeline, shares: Iterable[Dimensions]) -> None:
    pipeline.windows.take_dimensions(shares)


def _seizure_judge(layout: Layout, settings: AnalysisSettings) -> Finder:
    eeg = [k for k, kind in enumerate(layout.kinds) if kind == "eeg"]
    own = make_layout(layout.rate, [layout.names[k] for k in eeg], "eeg", [layout.units[k] for k in eeg])
    pipeline = Pipeline("ahead", own, settings, only_alarms=True)

    def judge(samples: Samples) -> list[Judgement]:
        assert pipeline.seizure
        judgements = pipeline.seizure.judged = []
        pipeline.feed(samples[:, eeg])
        return judgements

    return judge


def _hand_over_judgements(pipeline: Pipeline, shares: Iterable[list[Judgement]]) -> None:
    assert pipeline.seizure
    pipeline.seizure.judged_ahead.extend(*shares)
