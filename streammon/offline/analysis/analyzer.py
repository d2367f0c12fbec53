"""The pipeline and the surrogate tests, driven block by block without a monitor."""

from collections.abc import Sequence
from concurrent.futures import Executor

from msgspec.structs import replace
from numpy.typing import ArrayLike

from streammon.alerts.alert import rfc3339
from streammon.alerts.learnt import SEIZURE, Learnt
from streammon.alerts.stay import MARK_KINDS
from streammon.core.arrays import Samples, as_rows
from streammon.core.blas import one_blas_thread
from streammon.core.channels import Layout, check_stream_name, make_layout
from streammon.core.errors import InputError
from streammon.detectors.dynamics.surrogate_jobs import LENGTH, SurrogateJob
from streammon.detectors.dynamics.surrogate_tester import SurrogateTester
from streammon.detectors.dynamics.surrogate_tests import run_surrogate_tests
from streammon.detectors.eeg import lessons
from streammon.detectors.signals.faults import FAULTS
from streammon.detectors.signals.live_recognition import Recogniser
from streammon.detectors.signals.montage import Derivation, montage_for, told_channels
from streammon.offline.analysis.options import ConfigSource, Measures, Options, as_names, checked_rate
from streammon.offline.analysis.result import Result
from streammon.offline.analysis.result_tables import BlockResults
from streammon.pipeline.display.signal_buffer import SignalBuffer
from streammon.pipeline.pipeline import Pipeline
from streammon.pipeline.window_plan import make_plan

_KEPT_S, _KEPT_VALUES = 7200, 2**25  # of signal, for marks; at most 128 MiB


class Analysis:
    """Unlike a monitor, it waits for each surrogate test."""

    def __init__(self, stream: str, layout: Layout, options: Options, start_time: float | None) -> None:
        self.pipeline = Pipeline(check_stream_name(stream), layout, options.config, custom=options.measure)
        self.pipeline.clock_origin = start_time
        self.pipeline.adjust(options.config.bed(stream))
        self.tester = SurrogateTester(stream, options.config.surrogates)
        self._quick, self._surrogates = options.quick, options.config.surrogates.count

    def feed(self, samples: Samples) -> BlockResults:
        block, jobs = self.feed_untested(samples)
        tested = self.test(jobs)
        return block._replace(tests=tested.tests, alerts=block.alerts + tested.alerts, natures=tested.natures)

    def feed_untested(self, samples: Samples) -> tuple[BlockResults, list[SurrogateJob]]:
        results = self.pipeline.feed(samples, shed=self._quick)
        block = BlockResults(
            results.measurements,
            results.beats,
            [],
            results.alerts,
            results.custom_misses,
            results.regimes,
            own_measurements=results.own_measurements if self.pipeline.own else None,
        )
        return block, results.surrogate_jobs

    def jobs_now(self) -> list[SurrogateJob]:
        """Each channel's latest window, as it is measured. All have one length."""
        pipeline, jobs = self.pipeline, []
        for group in pipeline.measured.groups:
            span_s = round(pipeline.time_s - LENGTH / group.plan.rate, 6), round(pipeline.time_s, 6)
            for k in group.indices.tolist():
                if taken := group.job(k, LENGTH):
                    jobs.append(
                        SurrogateJob(
                            pipeline.layout.names[k], *span_s, taken[0], FAULTS[taken[1]], True, 0.0, None
                        )
                    )
        return jobs

    def run_apart(self, jobs: Sequence[SurrogateJob], _helpers: Executor | None = None) -> BlockResults:
        """No verdict or alert follows from these."""
        return BlockResults([], [], [run_surrogate_tests(job, self._surrogates) for job in jobs], [], [])

    def test(self, jobs: Sequence[SurrogateJob], helpers: Executor | None = None) -> BlockResults:
        """In the jobs' order, on any one thread."""
        outcomes = [self.tester.test_now(job, helpers) for job in jobs]
        tests = [test for test, _ in outcomes if test]
        natures = [
            (each.regime, each.channel, self.tester.verdict(each.channel, each.regime)) for each in tests
        ]
        return BlockResults(
            [], [], tests, [alert for _, own in outcomes for alert in own], [], natures=natures
        )


class Analyzer:
    """Analyses a stream block by block. How it is cut into blocks changes no result.

    `channels` names the columns, and `start_time` is the Unix time of the first sample. The other
    arguments are those of `analyze`.
    """

    def __init__(
        self,
        rate: float,
        channels: Sequence[str],
        kind: str | Sequence[str] | None = None,
        unit: str | Sequence[str] | None = None,
        config: ConfigSource = None,
        quick: bool = False,
        *,
        measures: Measures = None,
        stream: str = "recording",
        start_time: float | None = None,
    ) -> None:
        if not (names := as_names(channels, "channels")):
            raise InputError('channels names the columns, such as channels=["C3", "C4"]')
        kinds, units = (
            each if each is None or isinstance(each, str) else as_names(each, what)
            for each, what in ((kind, "kind"), (unit, "unit"))
        )
        layout = make_layout(checked_rate(rate), names, kinds, units)
        self._options, self._stream, self._start_time = Options(config, quick, measures), stream, start_time
        self._montage = montage_for(stream, self._options.config.montage)
        told = told_channels(names, self._montage) if kind is None else range(len(names))
        self._recogniser, self._findings = Recogniser(layout, told), list[str]()
        self._opening: list[Samples] = []  # the rows that a change of kind would have to analyse again
        self._learnt, self._marks = Learnt(), 0
        self._begin(layout)

    def _begin(self, layout: Layout) -> None:
        self._layout, self._notes = layout, list(self._findings)
        self._derivation = Derivation(layout, self._montage) if self._montage else None
        if self._derivation:
            layout = self._derivation.layout
            self._notes += self._derivation.complaints + self._derivation.notes
        self._analysis = Analysis(self._stream, layout, self._options, self._start_time)
        self._signal = SignalBuffer(layout, 0.0)

    def feed(self, rows: ArrayLike) -> Result:
        """Take the next rows, with NaN where missing. Return their measures, and the alerts that changed."""
        samples = as_rows(rows, len(self._layout.names))
        self._recognise(samples)
        with one_blas_thread():
            return self._analysed(samples)

    def _recognise(self, samples: Samples) -> None:
        """As in a monitor, but only once. If a kind changes, the rows before these are analysed again."""
        recogniser = self._recogniser
        if (wanted := recogniser.rows_to_decision) is None:
            return
        self._findings = [f"{words}; kind= overrules that" for words in recogniser.take(samples)]
        if len(samples) < wanted:
            self._opening.append(samples)
            return
        self._recogniser = Recogniser(recogniser.layout, range(len(recogniser.layout.names)))
        opening, self._opening = self._opening, []
        if self._findings:
            self._begin(recogniser.layout)
            for each in opening:
                self._analysed(each)

    def _analysed(self, samples: Samples) -> Result:
        pipeline = self._analysis.pipeline
        result = Result(self._stream, pipeline.layout, self._options.config, self._notes, pipeline.time_s)
        samples = self._derivation.apply(samples) if self._derivation else samples
        while len(samples):
            # A mark that waits for its signal takes effect at the same sample, however the blocks are cut.
            waiting = [each.until_s for each in self._learnt.lessons if each.read_until_s < each.until_s]
            count = max(self._signal.row_at(min(waiting)) - self._signal.end, 1) if waiting else len(samples)
            block, samples = samples[:count], samples[count:]
            if "eeg" in pipeline.layout.kinds:
                self._signal.append(block)
            result.add(self._analysis.feed(block), pipeline.time_s)
            if waiting and len(block) == count:
                self._learn()
        kept = min(round(_KEPT_S * pipeline.layout.rate), _KEPT_VALUES // len(pipeline.layout.names))
        self._signal.forget_before(self._signal.end - kept)
        return result

    def mark(self, kind: str, onset_s: float, ended_s: float | None = None) -> None:
        """Mark an event in what has been fed. A "seizure" makes its like alarm sooner and more surely."""
        pipeline, kept_s = self._analysis.pipeline, self._signal.time_of(self._signal.first)
        if kind not in MARK_KINDS:
            raise InputError(f"kind is one of {', '.join(MARK_KINDS)}, not {kind!r:.60}")
        if not 0 <= onset_s <= pipeline.time_s or not (ended_s is None or onset_s <= ended_s):
            raise InputError(f"onset_s must lie from 0 to {pipeline.time_s:.0f} s, and ended_s not before it")
        if kind != SEIZURE or "eeg" not in pipeline.layout.kinds:
            return
        if onset_s < kept_s:
            raise InputError(f"the signal before {kept_s:.0f} s is no longer held; mark an event sooner")
        self._marks += 1
        time = None if pipeline.clock_origin is None else rfc3339(pipeline.clock_origin + onset_s)
        lesson = lessons.of_a_seizure(f"mark-{self._marks}", float(onset_s), ended_s)
        self._learnt = self._learnt.adding(replace(lesson, time=time))
        self._learn()

    def _learn(self) -> None:
        pipeline, signal = self._analysis.pipeline, self._signal
        factor = make_plan(pipeline.layout.rate, decimate=True).factor
        for lesson in (each for each in self._learnt.lessons if each.read_until_s < each.until_s):
            lesson = replace(lesson, read_until_s=pipeline.time_s + 1e-6)
            if part := signal.excerpt(
                signal.row_at(lesson.onset_s - lessons.RUN_UP_S), signal.row_at(lesson.until_s + 0.1)
            ):
                lesson = lessons.read(
                    lesson, part.samples(), part.start_s, pipeline.layout, factor, self._options.config.filter
                )
            self._learnt = self._learnt.adding(lesson)
        pipeline.learn(self._learnt)
