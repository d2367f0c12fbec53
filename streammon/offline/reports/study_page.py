"""A study's `report.html`."""

import math
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple, TextIO

from matplotlib.figure import Figure

from streammon.offline.reports.drawing import png
from streammon.offline.reports.methods import methods
from streammon.offline.reports.page import templates
from streammon.offline.reports.study_figures import draw_conditions, draw_scalp
from streammon.offline.study.summary import StudySummary, SummaryRow

_MOST_MAPS = 10


class _Comparison(NamedTuple):
    condition: str
    versus: str
    overall: list[SummaryRow]  # each measure's first channel, the largest effect first
    by_channel: list[SummaryRow]
    scalp: bytes


def write_study_report(
    file: TextIO, headline: str, summary: StudySummary, provenance: dict[str, Any], notes: Sequence[str]
) -> None:
    first, rows, values = dict[str, str](), [], dict[tuple[str, str, str], dict[str, float]]()
    for row in summary.rows():
        if first.setdefault(row.measure, row.channel) == row.channel or not row.subject:
            rows.append(row)
        if row.subject and not row.versus:
            values.setdefault((row.measure, row.channel, row.condition), {})[row.subject] = row.value

    def paired_means(row: SummaryRow) -> list[float]:
        both = [values[row.measure, row.channel, each] for each in (row.versus, row.condition)]
        return [statistics.fmean(own[name] for name in both[0].keys() & both[1].keys()) for own in both]

    means, comparisons = [row for row in rows if not row.subject], []
    for k, pair in enumerate(summary.pairs):
        own = [row for row in means if (row.condition, row.versus) == pair]
        overall = [row for row in own if row.channel == first[row.measure]]
        overall.sort(key=lambda row: math.inf if math.isnan(row.effect_size) else -abs(row.effect_size))
        placed = [
            row for row in own if row.channel in summary.places and not row.measure.endswith("_rejections")
        ]
        has_map = k < _MOST_MAPS and len({row.channel for row in placed}) > 1
        scalp = png(draw_scalp(Figure(), placed, summary.places)) if has_map else b""
        comparisons.append(_Comparison(*pair, overall, own, scalp))
    page = (
        templates()
        .get_template("study.html.jinja")
        .stream(
            provenance=provenance,
            headline=headline,
            notes=notes,
            comparisons=comparisons,
            paired_means=paired_means,
            conditions=png(draw_conditions(Figure(), rows)) if rows else b"",
            methods=methods(provenance, bool(comparisons)),
        )
    )
    file.writelines(page)
