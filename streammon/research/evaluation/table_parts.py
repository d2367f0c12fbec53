"""What the tables of scores share."""

import math
from collections.abc import Callable
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from streammon.core.text import printable
from streammon.research.evaluation.intervals import Estimate

Summary = dict[str, Any]


def new_table(title: str, first: str, headings: tuple[str, ...]) -> Table:
    table = Table(
        title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True
    )
    table.add_column(first, overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right")
    return table


def show_groups(
    console: Console,
    title: str,
    first: str,
    headings: tuple[str, ...],
    scores: Summary,
    cells: Callable[[Summary], list[str]],
) -> None:
    table = new_table(title, first, headings)
    for group, mark in ((scores["subjects"], ""), (scores["folders"], "/"), ({"All": scores["pooled"]}, "")):
        for name, summary in group.items():
            table.add_row(
                printable(name + mark),
                *cells(summary),
                style="bold" if group is not scores["subjects"] else None,
            )
    console.print(table)


def number(value: float, form: str) -> str:
    return "-" if math.isnan(value) else form.format(value)


def ranged(estimate: Estimate, form: str) -> str:
    interval = (
        ""
        if math.isnan(estimate["low"])
        else f" ({form.format(estimate['low'])} to {form.format(estimate['high'])})"
    )
    return number(estimate["value"], form) + interval
