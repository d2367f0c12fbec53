"""An evaluation for a terminal."""

import math
from collections.abc import Callable
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from streammon.evaluation.intervals import Estimate
from streammon.evaluation.seizures import FALSE_ALARMS_A_DAY
from streammon.text import printable

_Summary = dict[str, Any]
_SEIZURE_HEADINGS = ("Hours", "Found", "False", "A day", "Prec.", "F1", "In alarm", "Delay", "Timely")
_HEART_HEADINGS = ("Beats", "Missed", "False", "F1", "Episodes", "Delay", "Other alarms", "Asystole")


def show(console: Console, report: _Summary) -> None:
    if eeg := report["eeg"]:
        _groups(console, "Seizures", "Subject", _SEIZURE_HEADINGS, eeg, _seizure_cells)
        console.print(_seizure_words(eeg["pooled"]))
        if eeg["precursor"]:
            console.print(_precursor_words(eeg["precursor"]))
        if eeg["sweep"]:
            _sweep(console, eeg["sweep"])
    if ecg := report["ecg"]:
        _groups(console, "Beats and ventricular episodes", "Record", _HEART_HEADINGS, ecg, _heart_cells)
        console.print(_heart_words(ecg["pooled"]))


def _table(title: str, first: str, headings: tuple[str, ...]) -> Table:
    table = Table(
        title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True
    )
    table.add_column(first, overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right")
    return table


def _groups(
    console: Console,
    title: str,
    first: str,
    headings: tuple[str, ...],
    scores: _Summary,
    cells: Callable[[_Summary], list[str]],
) -> None:
    table = _table(title, first, headings)
    for group, mark in ((scores["subjects"], ""), (scores["folders"], "/"), ({"All": scores["pooled"]}, "")):
        for name, summary in group.items():
            table.add_row(
                printable(name + mark),
                *cells(summary),
                style="bold" if group is not scores["subjects"] else None,
            )
    console.print(table)


def _sweep(console: Console, sweep: _Summary) -> None:
    table = _table("\nThe setting seizure.sensitivity", "Setting", _SEIZURE_HEADINGS)
    for summary in sweep["settings"]:
        table.add_row(f"{summary['setting']:g}", *_seizure_cells(summary))
    if left_out := sweep["leave_one_subject_out"]:
        table.add_row("Left out", *_seizure_cells(left_out), style="bold")
    console.print(table)
    if left_out:
        console.print(
            "Left out: each subject at the highest setting that gives the others "
            f"at most {FALSE_ALARMS_A_DAY:g} false alarms a day."
        )


def _seizure_cells(s: _Summary) -> list[str]:
    return [
        f"{s['hours']:.2f}",
        f"{s['found']}/{s['seizures']}" if s["seizures"] else "-",
        str(s["false_alarms"]),
        _number(s["false_alarms_per_day"]["value"], "{:.1f}"),
        _number(s["precision"]["value"], "{:.2f}"),
        _number(s["f1"]["value"], "{:.2f}"),
        f"{s['time_in_alarm']:.1%}",
        _number(s["median_delay_s"]["value"], "{:.3g} s"),
        _number(s["timely"]["sensitivity_by_person"]["value"], "{:.0%}"),
    ]


def _heart_cells(s: _Summary) -> list[str]:
    beats, ventricular, asystole = s["beats"], s["ventricular"], s["asystole"]
    return [
        *map(str, (beats["labelled"], beats["labelled"] - beats["found"], beats["false"])),
        _number(beats["f1"]["value"], "{:.4f}"),
        f"{ventricular['found']}/{ventricular['episodes']}" if ventricular["episodes"] else "-",
        _number(ventricular["median_delay_s"]["value"], "{:.1f} s"),
        str(ventricular["false_alarms"]),
        f"{asystole['alarms']} ({asystole['false_alarms']})" if asystole["alarms"] else "0",
    ]


def _seizure_words(s: _Summary) -> str:
    return (
        f"With 95% intervals: sensitivity {_ranged(s['sensitivity'], '{:.2f}')}, "
        f"precision {_ranged(s['precision'], '{:.2f}')}, F1 {_ranged(s['f1'], '{:.2f}')}, "
        f"false alarms a day {_ranged(s['false_alarms_per_day'], '{:.1f}')}, "
        f"median delay {_ranged(s['median_delay_s'], '{:.3g} s')}. "
        "Timely: raised between a seizure's onset and 10 s after its end, averaged by person; "
        f"{_ranged(s['timely']['sensitivity_by_person'], '{:.2f}')}."
    )


def _precursor_words(s: _Summary) -> str:
    words = (
        f"Precursor advisories: {s['advisories']}, or {_ranged(s['advisories_per_day'], '{:.1f}')} a day. "
    )
    if not s["seizures"]:
        return words + "No seizure has the ten minutes before it that a prediction needs."
    return words + (
        f"With a horizon of {s['horizon_s'] / 60:g} minutes they foretold {s['predicted']} of "
        f"{s['seizures']} seizures; chance would foretell {s['chance_sensitivity']:.0%} "
        f"(p = {s['p_value']:.2g})."
    )


def _heart_words(s: _Summary) -> str:
    ventricular = s["ventricular"]
    return (
        f"With 95% intervals: beat F1 {_ranged(s['beats']['f1'], '{:.4f}')}, "
        f"episodes found {_ranged(ventricular['sensitivity'], '{:.2f}')}, "
        f"median delay {_ranged(ventricular['median_delay_s'], '{:.1f} s')}. "
        f"Of the episodes not found, {ventricular['already_in_alarm']} began during an earlier alarm.\n"
        "Other alarms: ventricular, outside the labelled ventricular rhythms. "
        "Asystole: alarms (those despite labelled beats)."
    )


def _number(value: float, form: str) -> str:
    return "-" if math.isnan(value) else form.format(value)


def _ranged(estimate: Estimate, form: str) -> str:
    interval = (
        ""
        if math.isnan(estimate["low"])
        else f" ({form.format(estimate['low'])} to {form.format(estimate['high'])})"
    )
    return _number(estimate["value"], form) + interval
