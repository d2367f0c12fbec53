"""The report's pictures. Another process can draw them while the analysis goes on."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from functools import partial

from streammon.alerts.alert import Alert
from streammon.display.traces import TraceRequest
from streammon.reports.overview import Course, Overview
from streammon.settings import FilterSettings

_MOST_AHEAD = 100

_Picture = Callable[[], bytes]


class Pictures:
    """Without a `painter`, or if that dies, each is drawn here when it is asked for."""

    def __init__(self, overview: Overview, painter: Executor | None) -> None:
        self._overview, self._painter = overview, painter
        self._ahead: dict[str, tuple[Alert, _Picture]] = {}
        self._trends: _Picture = lambda: _trends_png(overview.course())

    def begin_ended(self, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            if self._painter and alert.ended_s is not None and len(self._ahead) < _MOST_AHEAD:
                self._ahead[alert.id] = alert, self._signal(alert)

    def begin_trends(self) -> None:
        """Once the overview is complete."""
        self._trends = self._begun(lambda: partial(_trends_png, self._overview.course()))

    def signal_at(self, alert: Alert) -> bytes:
        drawn, picture = self._ahead.pop(alert.id, (None, None))
        return (picture if picture and drawn == alert else self._signal(alert))()

    def trends(self) -> bytes:
        return self._trends()

    def _signal(self, alert: Alert) -> _Picture:
        overview = self._overview
        return self._begun(
            lambda: partial(_signal_png, overview.signal_at(alert), alert, overview.settings.filter)
        )

    def _begun(self, prepare: Callable[[], _Picture]) -> _Picture:
        """A drawing holds its signal, so it is prepared again rather than kept."""
        future = None
        with contextlib.suppress(BrokenExecutor):
            future = self._painter.submit(prepare()) if self._painter else None

        def picture() -> bytes:
            if future is None or isinstance(future.exception(), BrokenExecutor):
                return prepare()()
            return future.result()

        return picture


@contextlib.contextmanager
def painting_process() -> Iterator[Executor | None]:
    """None where the system gives no process."""
    # A fork has nothing left to import, but is safe only on Linux and before any thread has started.
    method = "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"
    try:
        painter = ProcessPoolExecutor(1, multiprocessing.get_context(method), _follow_the_parent)
        painter.submit(int)  # so that it starts now
    except (OSError, NotImplementedError):
        yield None
        return
    try:
        yield painter
    finally:
        painter.shutdown(cancel_futures=True)


def _follow_the_parent() -> None:
    def end_with_it() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_it, daemon=True).start()


def _signal_png(request: TraceRequest, alert: Alert, filters: FilterSettings) -> bytes:
    from streammon.reports.signal_figure import signal_png  # only who draws waits for Matplotlib

    return signal_png(request, alert, filters)


def _trends_png(course: Course) -> bytes:
    from matplotlib.figure import Figure

    from streammon.reports.drawing import png
    from streammon.reports.trend_figure import draw_trends

    return png(draw_trends(Figure(), course))
