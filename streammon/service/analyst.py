"""The part of a live stream that runs on a worker thread."""

from collections.abc import Sequence

from streammon.ingest.sequencer import Block, Event, Gap, Start
from streammon.pipeline.results import Results
from streammon.pipeline.settings import AnalysisSettings
from streammon.pipeline.stream import Pipeline


class Analyst:
    """Gives each stretch of a stream a fresh pipeline, on one time axis."""

    def __init__(self, stream: str, settings: AnalysisSettings) -> None:
        self._stream = stream
        self._settings = settings
        self._pipeline: Pipeline | None = None

    @property
    def learning(self) -> bool:
        return self._pipeline is None or self._pipeline.learning

    def analyse(self, events: Sequence[Event], shed: bool) -> tuple[Results, list[Exception]]:
        """An exception costs its block and the baseline. The stream goes on."""
        results, errors = Results(), []
        for event in events:
            pipeline = self._pipeline
            if isinstance(event, Start):
                results.extend(self._start(event, pipeline.time_s if pipeline else 0.0))
                continue
            assert pipeline is not None, "a stream's first event is a Start"
            rows = event.rows if isinstance(event, Gap) else len(event.samples)
            end_s = pipeline.time_s + rows / pipeline.layout.rate
            try:
                if isinstance(event, Block):
                    results.extend(pipeline.feed(event.samples, event.time, shed))
                else:
                    results.extend(pipeline.skip(rows))
            except Exception as error:
                errors.append(error)
                results.extend(self._start(Start(pipeline.layout, "an error"), end_s, pipeline.clock_origin))
        return results, errors

    def _start(self, start: Start, start_s: float, clock_origin: float | None = None) -> Results:
        results = self._pipeline.close() if self._pipeline else Results()
        self._pipeline = Pipeline(self._stream, start.layout, self._settings, start_s)
        self._pipeline.clock_origin = clock_origin
        return results
