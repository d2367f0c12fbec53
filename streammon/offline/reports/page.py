"""`report.html`: one file that needs nothing else, and runs no script."""

import base64
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

import jinja2
import msgspec

from streammon import __version__
from streammon.alerts.alert import Alert
from streammon.alerts.regime import Regime, SegmentRow
from streammon.alerts.wording import measure_words, with_moments
from streammon.core.local_clock import local_datetime
from streammon.detectors.settings import AnalysisSettings
from streammon.offline.reports import PRIORITY_COLOURS, regime_colour
from streammon.offline.reports.methods import Methods
from streammon.offline.reports.overview import CAUSES, Overview
from streammon.offline.reports.pictures import Pictures

MOST_LOW_PICTURES = 100


def write_report(
    file: TextIO,
    stream: str,
    overview: Overview,
    pictures: Pictures,
    regimes: Sequence[Regime],
    notes: Sequence[str],
    methods: Methods,
) -> None:
    recording, settings, by_urgency = overview.recording, overview.settings, overview.alerts
    layout, duration_s = recording.layout, recording.duration_s
    drawn = {
        alert.id for alert in by_urgency[: sum(a.priority != "low" for a in by_urgency) + MOST_LOW_PICTURES]
    }
    seconds: Counter[str] = Counter()
    for alert in by_urgency:
        seconds[alert.kind] += round((alert.ended_s or duration_s) - alert.onset_s)
    began = None if recording.start_time is None else local_datetime(recording.start_time)
    page = (
        templates()
        .get_template("report.html.jinja")
        .stream(
            stream=stream,
            methods=methods,
            version=__version__,
            recording=recording,
            notes=notes,
            began=began and began.strftime("%Y-%m-%d %H:%M:%S"),
            kinds=Counter(layout.kinds),
            alerts=by_urgency,
            counts=Counter(alert.kind for alert in by_urgency),
            priorities={alert.kind: alert.priority for alert in reversed(by_urgency)},
            seconds=seconds,
            trends=pictures.trends(),
            row_s=overview.trend.row_s,
            picture=lambda a: pictures.signal_at(a) if a.id in drawn else b"",
            most_pictures=MOST_LOW_PICTURES,
            causes=CAUSES,
            quality=zip(
                layout.names,
                layout.kinds,
                layout.units,
                overview.spoilt / max(overview.steps, 1),
                strict=True,
            ),
            regimes=regimes,
            segments=overview.segments,
            comparison=pictures.comparison(),
            stretch_s=overview.stretch_s,
            settings={
                table: msgspec.to_builtins(getattr(settings, table))
                for table in AnalysisSettings.__struct_fields__
            },
        )
    )
    file.writelines(page)


def notebook_summary(
    headline: str,
    alerts: Sequence[Alert],
    segments: Sequence[SegmentRow],
    regimes: Sequence[Regime],
    notes: Sequence[str],
) -> str:
    template = templates().get_template("summary.html.jinja")
    return template.render(
        headline=headline,
        alerts=alerts,
        segments=segments,
        regimes=regimes,
        notes=notes,
        colours=PRIORITY_COLOURS,
    )


def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {
        "elapsed": _elapsed,
        "on_the_clock": lambda summary: with_moments(summary, _elapsed),
        "embedded": _embedded,
        "words": measure_words,
        "colour": regime_colour,
        "lasting": _lasting,
    }
    return environment


def _lasting(segments: Sequence[SegmentRow]) -> float:
    return sum(each.end_s - each.start_s for each in segments)


def _elapsed(seconds: float) -> str:
    whole = round(seconds)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


def _embedded(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
