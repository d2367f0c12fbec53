"""An evaluation for a terminal."""

from rich.console import Console

from streammon.research.evaluation.heart_tables import show_hearts
from streammon.research.evaluation.seizures import FALSE_ALARMS_A_DAY
from streammon.research.evaluation.table_parts import Summary, new_table, number, ranged, show_groups

_SEIZURE_HEADINGS = ("Hours", "Found", "False", "A day", "Prec.", "F1", "In alarm", "Delay", "Timely")


def show(console: Console, report: Summary) -> None:
    if eeg := report["eeg"]:
        show_groups(console, "Seizures", "Subject", _SEIZURE_HEADINGS, eeg, _seizure_cells)
        console.print(_seizure_words(eeg["pooled"]))
        if eeg["precursor"]:
            console.print(_precursor_words(eeg["precursor"]))
        if eeg["sweep"]:
            _sweep(console, eeg["sweep"])
    if ecg := report["ecg"]:
        show_hearts(console, ecg)


def _sweep(console: Console, sweep: Summary) -> None:
    table = new_table("\nThe setting seizure.sensitivity", "Setting", _SEIZURE_HEADINGS)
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


def _seizure_cells(s: Summary) -> list[str]:
    return [
        f"{s['hours']:.2f}",
        f"{s['found']}/{s['seizures']}" if s["seizures"] else "-",
        str(s["false_alarms"]),
        number(s["false_alarms_per_day"]["value"], "{:.1f}"),
        number(s["precision"]["value"], "{:.2f}"),
        number(s["f1"]["value"], "{:.2f}"),
        f"{s['time_in_alarm']:.1%}",
        number(s["median_delay_s"]["value"], "{:.3g} s"),
        number(s["timely"]["sensitivity_by_person"]["value"], "{:.0%}"),
    ]


def _seizure_words(s: Summary) -> str:
    return (
        f"With 95% intervals: sensitivity {ranged(s['sensitivity'], '{:.2f}')}, "
        f"precision {ranged(s['precision'], '{:.2f}')}, F1 {ranged(s['f1'], '{:.2f}')}, "
        f"false alarms a day {ranged(s['false_alarms_per_day'], '{:.1f}')}, "
        f"median delay {ranged(s['median_delay_s'], '{:.3g} s')}. "
        "Timely: raised between a seizure's onset and 10 s after its end, averaged by person; "
        f"{ranged(s['timely']['sensitivity_by_person'], '{:.2f}')}."
    )


def _precursor_words(s: Summary) -> str:
    words = f"Precursor advisories: {s['advisories']}, or {ranged(s['advisories_per_day'], '{:.1f}')} a day. "
    if not s["seizures"]:
        return words + "No seizure has the ten minutes before it that a prediction needs."
    return words + (
        f"With a horizon of {s['horizon_s'] / 60:g} minutes they foretold {s['predicted']} of "
        f"{s['seizures']} seizures; chance would foretell {s['chance_sensitivity']:.0%} "
        f"(p = {s['p_value']:.2g})."
    )
