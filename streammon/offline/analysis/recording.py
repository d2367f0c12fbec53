"""A whole recording through the pipeline."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import msgspec

from streammon.alerts.arming import why_unwatched
from streammon.core.arrays import Samples
from streammon.core.errors import InputError
from streammon.core.processes import usable_cores
from streammon.detectors.ecg.irregularity import FEWEST_INTERVALS
from streammon.detectors.ecg.rhythm import alerts_of_intervals
from streammon.detectors.settings import HeartSettings
from streammon.measures.sliding_counts import COUNTERS
from streammon.offline.analysis.analyzer import Analysis
from streammon.offline.analysis.options import Options
from streammon.offline.analysis.recording_result import RecordingResult
from streammon.offline.analysis.result_tables import BlockResults
from streammon.recordings.recording import Recording

# Test results are taken in so many blocks late, so that their order does not depend on their speed.
_TESTS_BEHIND = 32


def analyze_recording(
    recording: Recording,
    stream: str,
    options: Options,
    advance: Callable[[float], None] = lambda _seconds: None,
    helpers: Executor | None = None,
    tests_at: Sequence[float] | None = None,
) -> RecordingResult:
    """`advance` gets each block's length in seconds. `helpers` take the tests and the pictures.

    `tests_at` are the ends of the windows to test, in place of the periodic ones.
    """
    if recording.beats_s is not None:
        options = options.with_measures(options.config.measures.for_intervals())
    rate, analysis = recording.layout.rate, Analysis(stream, recording.layout, options, recording.start_time)
    pipeline, needed_s = (
        analysis.pipeline,
        max(each.first_result_s for each in (analysis.pipeline.windows, analysis.pipeline.measured)),
    )
    has_rhythm = recording.beats_s is not None and recording.length >= FEWEST_INTERVALS
    if recording.duration_s < needed_s and not has_rhythm:
        raise InputError(
            f"the recording lasts {recording.duration_s:.3g} s; "
            f"at {rate:g} Hz the first measures need {needed_s:g} s"
            if recording.timed
            else f"there are {recording.length} intervals; the measures need {needed_s:g}"
        )
    result = RecordingResult(stream, recording, options, pipeline, helpers)
    result.add(BlockResults([], [], [], pipeline.mark(result.found_markers).alerts, []), 0.0)
    off = options.config.bed(stream).alarms.off
    tests: deque[Future[BlockResults]] = deque()
    tester, counters = ThreadPoolExecutor(1, "surrogates"), ThreadPoolExecutor(usable_cores(), "dimension")
    alone = COUNTERS.set(counters if len(recording.layout.names) > 1 else None)
    try:
        stops = {int(time_s * rate) for time_s in tests_at or ()}
        for samples, is_stop in _cut_at(recording.blocks(max(round(4 * rate), 256)), sorted(stops)):
            block, jobs = analysis.feed_untested(samples)
            if tests_at is not None:
                jobs = analysis.jobs_now() if is_stop else []
            result.add(block, pipeline.time_s)
            result.seizures_were_watched |= "seizure" not in (*pipeline.unarmed, *off)
            advance(len(samples) / rate)
            if jobs:
                tests.append(
                    tester.submit(analysis.test if tests_at is None else analysis.run_apart, jobs, helpers)
                )
            if len(tests) > _TESTS_BEHIND:
                result.add(tests.popleft().result(), pipeline.time_s)
        for test in tests:
            result.add(test.result(), pipeline.time_s)
    finally:
        COUNTERS.reset(alone)
        counters.shutdown()
        tester.shutdown(cancel_futures=True)
    if recording.beats_s is not None:
        intervals_s, name = recording.read(0, recording.length)[:, 0].astype(float), recording.layout.names[0]
        bed = options.config.bed(stream)
        heart = HeartSettings(**msgspec.structs.asdict(bed.heart), model=options.config.heart.model)
        alerts = alerts_of_intervals(stream, name, recording.beats_s, intervals_s, heart)
        result.add_rhythm([alert for alert in alerts if alert.kind not in bed.alarms.off])
    result.finish(pipeline.learning, why_unwatched(pipeline.unarmed))
    return result


def _cut_at(blocks: Iterable[Samples], stops: list[int]) -> Iterator[tuple[Samples, bool]]:
    """Each piece with whether it ends at one of the `stops`, which count rows."""
    position, waiting = 0, deque(stops)
    for block in blocks:
        while len(block):
            is_stop = bool(waiting) and waiting[0] - position <= len(block)
            rows = waiting.popleft() - position if is_stop else len(block)
            yield block[:rows], is_stop
            block, position = block[rows:], position + rows
