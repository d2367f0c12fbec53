"""`analyze`: a whole recording through the pipeline."""

import contextlib
import itertools
import os
import re
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from streammon.alerts.arming import why_unwatched
from streammon.core.blas import one_blas_thread
from streammon.core.channels import make_layout, stream_name_from
from streammon.core.errors import InputError
from streammon.core.processes import usable_cores
from streammon.detectors.ecg.irregularity import FEWEST_INTERVALS
from streammon.detectors.ecg.rhythm import alerts_of_intervals
from streammon.detectors.settings import HeartSettings
from streammon.detectors.signals.montage import Montage, montage_for
from streammon.measures.sliding_counts import COUNTERS
from streammon.offline.analysis.analyzer import Analysis
from streammon.offline.analysis.options import ConfigSource, Measures, Options, as_names, checked_rate
from streammon.offline.analysis.recording_result import RecordingResult
from streammon.offline.analysis.result_tables import BlockResults
from streammon.recordings.formats import open_source
from streammon.recordings.in_memory import ARRAY, FRAME, source_of_array, source_of_frame
from streammon.recordings.mne_file import source_of_raw
from streammon.recordings.recording import Recording, open_recording
from streammon.recordings.source import RecordingSource

# Test results are taken in so many blocks late, so that their order does not depend on their speed.
_TESTS_BEHIND = 32


def analyze(
    source: Any,
    rate: float | None = None,
    channels: Sequence[str] | None = None,
    kind: str | Sequence[str] | None = None,
    unit: str | Sequence[str] | None = None,
    config: ConfigSource = None,
    quick: bool = False,
    *,
    measures: Measures = None,
    stream: str | None = None,
) -> RecordingResult:
    """Run a recording through the monitor's pipeline.

    `source` is a path, an array with a row for each sample (NaN if missing), a DataFrame or an MNE Raw.
    `channels` names an array's columns, and chooses among those of anything else. `kind` is "eeg", "ecg"
    or "other"; like `unit`, it is one for all channels or one each. `config` is a configuration file, or
    a dict of its tables. `quick` leaves out the correlation dimension and the surrogate tests.
    `measures` are your own functions of one window, by name. `stream` is the name in the alerts.
    """
    options = Options(config, quick, measures)
    with _in_python_terms():
        recording = _opened(
            source,
            None if rate is None else checked_rate(rate),
            as_names(channels, "channels"),
            ",".join(as_names(kind, "kind")) or None,
            lambda name: montage_for(stream or name, options.config.montage),
            as_names(unit, "unit"),
        )
        name = stream or recording.name
        recording = recording.through(montage_for(name, options.config.montage), strict=False)
    recording = replace(recording, notes=list(map(_as_arguments, recording.notes)))
    with one_blas_thread():
        result = analyze_recording(recording, name, options)
    for failure in result.failures:
        warnings.warn(failure, RuntimeWarning, stacklevel=2)
    return result


def analyze_recording(
    recording: Recording,
    stream: str,
    options: Options,
    advance: Callable[[float], None] = lambda _seconds: None,
    helpers: Executor | None = None,
) -> RecordingResult:
    """`advance` gets each block's length in seconds. `helpers` take the tests and the pictures."""
    rate, analysis = recording.layout.rate, Analysis(stream, recording.layout, options, recording.start_time)
    pipeline, needed_s = analysis.pipeline, analysis.pipeline.windows.first_result_s
    has_rhythm = recording.beats_s is not None and recording.length >= FEWEST_INTERVALS
    if recording.duration_s < needed_s and not has_rhythm:
        raise InputError(
            f"the recording lasts {recording.duration_s:.3g} s; "
            f"at {rate:g} Hz the first measures need {needed_s:g} s"
            if recording.timed
            else f"there are {recording.length} intervals; the measures need {needed_s:g}"
        )
    result = RecordingResult(stream, recording, options.config, helpers)
    off = options.config.bed(stream).alarms.off
    tests: deque[Future[BlockResults]] = deque()
    tester, counters = ThreadPoolExecutor(1, "surrogates"), ThreadPoolExecutor(usable_cores(), "dimension")
    alone = COUNTERS.set(counters if len(recording.layout.names) > 1 else None)
    try:
        for samples in recording.blocks(max(round(4 * rate), 256)):
            block, jobs = analysis.feed_untested(samples)
            result.add(block, pipeline.time_s)
            result.seizures_were_watched |= "seizure" not in (*pipeline.unarmed, *off)
            advance(len(samples) / rate)
            if jobs:
                tests.append(tester.submit(analysis.test, jobs, helpers))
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


def _opened(
    given: Any,
    rate: float | None,
    channels: list[str],
    kind: str | None,
    montage_of: Callable[[str], Montage | None],
    units: list[str],
) -> Recording:
    path, source, wanted = _as_source(given, rate, channels)
    name = "recording" if path in (ARRAY, FRAME) else stream_name_from(path.stem)
    if fits := len(units) == 1 or (not wanted and len(units) == len(source.channels)):
        pairs = zip(source.channels, itertools.cycle(units))
        source = source._replace(channels=[channel._replace(unit=unit) for channel, unit in pairs])
    recording = open_recording(path, rate, kind, wanted, source=source, montage=montage_of(name))
    layout = recording.layout
    if units and not fits:
        layout = make_layout(layout.rate, layout.names, layout.kinds, units)
    return replace(recording, name=name, layout=layout)


def _as_source(
    given: Any, rate: float | None, channels: list[str]
) -> tuple[Path, RecordingSource, list[str]]:
    """With what names it in errors, and the channels to choose."""
    if isinstance(given, str | os.PathLike):
        if "\n" in (text := os.fspath(given)) or len(text) > 4096:
            raise InputError(
                "text is taken as a path; pass a file's path, or the samples as an array of numbers"
            )
        return (path := Path(text).expanduser()), open_source(path), channels
    if _is_instance(given, "mne", "BaseEpochs") or _is_instance(given, "mne", "Evoked"):
        raise InputError("epochs are not continuous; pass the Raw that they were cut from")
    if _is_instance(given, "mne.io", "BaseRaw"):
        path = Path(next(filter(None, given.filenames), "recording"))
        return path, source_of_raw(given, path), channels
    if _is_instance(given, "pandas", "Series"):
        given = given.to_frame()
    if _is_instance(given, "pandas", "DataFrame"):
        return FRAME, source_of_frame(given, rate, channels), channels
    return ARRAY, source_of_array(given, channels), []


def _is_instance(source: object, module: str, name: str) -> bool:
    """Without loading a library that the caller does not use."""
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], name))


@contextlib.contextmanager
def _in_python_terms() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(_as_arguments(str(error))) from None


def _as_arguments(message: str) -> str:
    """The readers word their advice for the command line."""
    message = re.sub(r"--kind (rr|ecg|eeg|other)\b", r'kind="\1"', message)
    message = re.sub(r"--exclude( \S+)? leaves", "channels= leaves", message)
    return re.sub(r"--(rate|kind|channels)\b( (?=\d))?", r"\1=", message)
