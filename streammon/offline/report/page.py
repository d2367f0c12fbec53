"""`report.html`: one file that needs nothing else, and runs no script."""

import base64
import math
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import jinja2
import msgspec

from streammon import __version__
from streammon.alerts.alert import PRIORITIES, Alert
from streammon.offline.report.collector import CAUSES, MOST_LOW_PICTURES, Collector
from streammon.offline.report.trend_figure import trends_png
from streammon.pipeline.examiner import Examiner
from streammon.pipeline.settings import AnalysisSettings


def write_report(
    path: Path, stream: str, alerts: Sequence[Alert], collector: Collector, examiner: Examiner
) -> None:
    collector.draw_until(math.inf)
    recording, settings = collector.recording, collector.settings
    layout, duration_s = recording.layout, recording.duration_s
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    pages.filters |= {
        "elapsed": _elapsed,
        "embedded": _embedded,
        "words": _words,
    }
    seconds: Counter[str] = Counter()
    for alert in alerts:
        seconds[alert.kind] += round((alert.ended_s or duration_s) - alert.onset_s)
    by_urgency = sorted(alerts, key=lambda alert: -PRIORITIES.index(alert.priority))
    began = None if recording.start_time is None else datetime.fromtimestamp(recording.start_time, UTC)
    page = pages.get_template("report.html.jinja").stream(
        stream=stream,
        version=__version__,
        recording=recording,
        began=began and began.strftime("%Y-%m-%d %H:%M:%S"),
        kinds=Counter(layout.kinds),
        alerts=by_urgency,
        counts=Counter(alert.kind for alert in by_urgency),
        priorities={alert.kind: alert.priority for alert in reversed(by_urgency)},
        seconds=seconds,
        trends=trends_png(collector.trend.latest(collector.trend.span_s), layout, by_urgency, duration_s),
        row_s=collector.trend.row_s,
        picture=collector.picture,
        most_pictures=MOST_LOW_PICTURES,
        causes=CAUSES,
        quality=zip(
            layout.names, layout.kinds, layout.units, collector.spoilt / max(collector.steps, 1), strict=True
        ),
        verdicts={name: watch.verdict for name, watch in examiner.watches.items()},
        settings={
            table: msgspec.to_builtins(getattr(settings, table))
            for table in AnalysisSettings.__struct_fields__
        },
    )
    unfinished = path.with_name(f"{path.name}.partial")
    page.dump(str(unfinished), "utf-8", "backslashreplace")
    unfinished.replace(path)


def _words(name: str) -> str:
    return {"ar_distance": "AR distance", "dvv": "DVV"}.get(name, name.replace("_", " "))


def _elapsed(seconds: float) -> str:
    whole = round(seconds)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


def _embedded(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
