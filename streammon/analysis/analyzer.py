"""The pipeline and the surrogate tests, driven block by block without a monitor."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from streammon.analysis.options import ConfigSource, Measures, Options, as_names, checked_rate
from streammon.analysis.result import Result
from streammon.analysis.tables import Block
from streammon.arrays import Samples, as_rows
from streammon.channels import Layout, check_stream_name, make_layout
from streammon.dynamics.surrogate_tester import SurrogateTester
from streammon.errors import InputError
from streammon.pipeline.pipeline import Pipeline
from streammon.signals.montage import Derivation, montage_for


class Analysis:
    """Unlike a monitor, it waits for each surrogate test."""

    def __init__(self, stream: str, layout: Layout, options: Options, start_time: float | None) -> None:
        self.pipeline = Pipeline(check_stream_name(stream), layout, options.config, custom=options.measure)
        self.pipeline.clock_origin = start_time
        self.pipeline.adjust(options.config.bed(stream))
        self.tester = SurrogateTester(stream, options.config.surrogates)
        self._quick = options.quick

    def feed(self, samples: Samples) -> Block:
        results, tests = self.pipeline.feed(samples, shed=self._quick), []
        for job in results.surrogate_jobs:
            test, alerts = self.tester.test_now(job)
            tests += [test] if test else []
            results.alerts += alerts
        return Block(results.measurements, results.beats, tests, results.alerts, results.custom_misses)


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
        self._layout = layout = make_layout(checked_rate(rate), names, kinds, units)
        self._options, self._derivation, self._notes = Options(config, quick, measures), None, []
        if montage := montage_for(stream, self._options.config.montage):
            self._derivation = Derivation(layout, montage)
            layout, self._notes = (
                self._derivation.layout,
                self._derivation.complaints + self._derivation.notes,
            )
        self._stream, self._analysis = stream, Analysis(stream, layout, self._options, start_time)

    def feed(self, rows: ArrayLike) -> Result:
        """Take the next rows, with NaN where missing. Return their measures, and the alerts that changed."""
        samples, pipeline = as_rows(rows, len(self._layout.names)), self._analysis.pipeline
        result = Result(self._stream, pipeline.layout, self._options.config, self._notes, pipeline.time_s)
        result.add(
            self._analysis.feed(self._derivation.apply(samples) if self._derivation else samples),
            pipeline.time_s,
        )
        return result
