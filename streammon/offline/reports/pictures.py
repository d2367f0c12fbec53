"""The report's pictures. A helper process can draw them while the analysis goes on."""

import operator
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from streammon.alerts.alert import Alert
from streammon.core.helper_processes import Helper, HelperLost
from streammon.core.thread_priority import lower_thread_priority
from streammon.detectors.settings import FilterSettings
from streammon.offline.reports.overview import Course, Overview
from streammon.pipeline.display.traces import TraceRequest

_MOST_AHEAD = 100

_Picture = Callable[[], bytes]


class Pictures:
    """Without a `helper`, or if that dies, each is drawn here when it is asked for."""

    def __init__(self, overview: Overview, helper: Helper | None) -> None:
        self._overview = overview
        self._painter = (ThreadPoolExecutor(1, "pictures"), helper.serving(_caller)) if helper else None
        self._ahead: dict[str, tuple[Alert, _Picture]] = {}
        self._trends: _Picture | None = None

    def begin_ended(self, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            if self._painter and alert.ended_s is not None and len(self._ahead) < _MOST_AHEAD:
                self._ahead[alert.id] = alert, self._begun(partial(self._signal_drawing, alert))

    def begin_trends(self) -> None:
        """Once the overview is complete."""
        self._trends = self._begun(self._trends_drawing) if self._painter else None

    def signal_at(self, alert: Alert) -> bytes:
        drawn, picture = self._ahead.pop(alert.id, (None, None))
        if picture is None or drawn != alert:
            picture = self._begun(partial(self._signal_drawing, alert))
        return picture()

    def trends(self) -> bytes:
        return (self._trends or self._trends_drawing())()

    def _signal_drawing(self, alert: Alert) -> _Picture:
        return partial(_signal_png, self._overview.signal_at(alert), alert, self._overview.settings.filter)

    def _trends_drawing(self) -> _Picture:
        return partial(_trends_png, self._overview.course())

    def _begun(self, drawing: Callable[[], _Picture]) -> _Picture:
        """A drawing holds its signal, so it is made again rather than kept."""
        if self._painter is None:
            return drawing()
        thread, paint = self._painter
        future = thread.submit(paint, drawing())
        return lambda: drawing()() if isinstance(future.exception(), HelperLost) else future.result()


def _caller() -> Callable[[_Picture], bytes]:
    lower_thread_priority(4)  # nothing waits for it until the end
    return operator.call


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
