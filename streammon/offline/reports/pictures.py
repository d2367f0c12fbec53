"""The report's pictures. A helper process can draw them while the analysis goes on."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

from streammon.alerts.alert import Alert
from streammon.detectors.settings import FilterSettings
from streammon.offline.reports.overview import Course, Overview
from streammon.pipeline.display.matrix import Matrix
from streammon.pipeline.display.traces import TraceRequest

_MOST_AHEAD, _MOST_STRETCHES = 100, 24

_Picture = Callable[[], bytes]


class MatrixPictures(NamedTuple):
    """The matrix, with the signal in the middle of each of some equal parts of it."""

    matrix: Matrix
    png: bytes
    starts_s: list[float]
    stretches: list[bytes]


class Pictures:
    """Without `helpers`, each is drawn here when it is asked for."""

    def __init__(self, overview: Overview, helpers: Executor | None) -> None:
        self._overview = overview
        self._helpers = helpers
        self._ahead: dict[str, tuple[Alert, _Picture]] = {}
        self._trends: _Picture | None = None

    def begin_ended(self, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            if self._helpers and alert.ended_s is not None and len(self._ahead) < _MOST_AHEAD:
                self._ahead[alert.id] = alert, self._begun(self._signal_drawing(alert))

    def begin_trends(self) -> None:
        """Once the overview is complete."""
        self._trends = self._begun(self._trends_drawing()) if self._helpers else None

    def signal_at(self, alert: Alert) -> bytes:
        drawn, picture = self._ahead.pop(alert.id, (None, None))
        if picture is None or drawn != alert:
            picture = self._begun(self._signal_drawing(alert))
        return picture()

    def trends(self) -> bytes:
        return (self._trends or self._trends_drawing())()

    def comparison(self) -> MatrixPictures | None:
        from streammon.offline.reports.matrix_figure import matrix_png, stretch_pngs

        overview = self._overview
        if not overview.steps:
            return None
        matrix = overview.matrix(0, overview.recording.duration_s)
        count = min(max(int(matrix.end_s // overview.stretch_s), 1), _MOST_STRETCHES)
        stretches = [
            overview.stretch_at((k + 0.5) * matrix.end_s / count - overview.stretch_s / 2)
            for k in range(count)
        ]
        pngs = stretch_pngs(overview.recording.layout, stretches)
        return MatrixPictures(matrix, matrix_png(matrix), [each.start_s for each in stretches], pngs)

    def _signal_drawing(self, alert: Alert) -> _Picture:
        return partial(_signal_png, self._overview.signal_at(alert), alert, self._overview.settings.filter)

    def _trends_drawing(self) -> _Picture:
        return partial(_trends_png, self._overview.course())

    def _begun(self, drawing: _Picture) -> _Picture:
        return drawing if self._helpers is None else self._helpers.submit(drawing).result


def _signal_png(request: TraceRequest, alert: Alert, filters: FilterSettings) -> bytes:
    from streammon.offline.reports.signal_figure import (
        signal_png,  # only the one who draws waits for Matplotlib
    )

    return signal_png(request, alert, filters)


def _trends_png(course: Course) -> bytes:
    from matplotlib.figure import Figure

    from streammon.offline.reports.drawing import png
    from streammon.offline.reports.trend_figure import draw_trends

    return png(draw_trends(Figure(), course))
