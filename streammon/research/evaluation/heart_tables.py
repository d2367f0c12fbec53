"""The scores of ECG for a terminal."""

from rich.console import Console

from streammon.research.evaluation.table_parts import Summary, new_table, number, ranged, show_groups

_HEADINGS = ("Beats", "Missed", "False", "F1", "V beats", "VF", "VT", "Other", "Asystole")
_STRIP_CLASSES = {"A": "atrial fibrillation", "N": "normal", "O": "another rhythm", "~": "noise"}


def show_hearts(console: Console, ecg: Summary) -> None:
    pooled, atrial = ecg["pooled"], ecg["pooled"]["atrial_fibrillation"]
    if ecg["subjects"]:
        show_groups(console, "Beats and ventricular episodes", "Record", _HEADINGS, ecg, _cells)
        console.print(_words(pooled))
    if atrial["labelled_s"] or atrial["false_s"]:
        console.print(
            f"Atrial fibrillation: {atrial['found_s']:.0f} of {atrial['labelled_s']:.0f} labelled seconds, "
            "and "
            f"{atrial['false_s']:.0f} others; F1 {ranged(atrial['f1'], '{:.2f}')}."
        )
    if atrial["strips"]:
        table = new_table("Strips of 30 s or more", "Class", ("Strips", "Flagged as atrial fibrillation"))
        for name, each in atrial["strips"].items():
            table.add_row(
                f"{name}, {_STRIP_CLASSES[name]}", str(each["count"]), ranged(each["share"], "{:.1%}")
            )
        console.print(table)
    if judged := pooled["judged_alarms"]:
        table = new_table("Alarms that experts judged", "Kind", ("True, sounded", "False, sounded", "Score"))
        for name, each in (*judged["kinds"].items(), ("All", judged)):
            counts = (f"{each[f'{verdict}_sounded']}/{each[verdict]}" for verdict in ("true", "false"))
            table.add_row(name.replace("_", " "), *counts, ranged(each["score"], "{:.0f}"))
        console.print(table)


def _cells(s: Summary) -> list[str]:
    beats, ectopic, asystole = s["beats"], s["ventricular_beats"], s["asystole"]
    return [
        *map(str, (beats["labelled"], beats["labelled"] - beats["found"], beats["false"])),
        number(beats["f1"]["value"], "{:.4f}"),
        f"{ectopic['found']}/{ectopic['labelled']}" if ectopic["labelled"] else "-",
        *(
            f"{s[key]['alarmed']}/{s[key]['episodes']}" if s[key]["episodes"] else "-"
            for key in ("fibrillation", "ventricular_tachycardia")
        ),
        str(s["ventricular"]["false_alarms"]),
        f"{asystole['alarms']} ({asystole['false_alarms']})" if asystole["alarms"] else "0",
    ]


def _words(s: Summary) -> str:
    ectopic = s["ventricular_beats"]
    episodes = "; ".join(
        f"{words} alarmed {ranged(s[key]['share'], '{:.2f}')}, after "
        f"{ranged(s[key]['median_wait_s'], '{:.1f} s')}"
        for key, words in (("fibrillation", "VF"), ("ventricular_tachycardia", "VT"))
    )
    return (
        f"With 95% intervals: beat F1 {ranged(s['beats']['f1'], '{:.4f}')}; ventricular (V) beats, "
        "sensitivity "
        f"{ranged(ectopic['sensitivity'], '{:.2f}')} and precision "
        f"{ranged(ectopic['precision'], '{:.2f}')}; {episodes}.\n"
        "VF: flutter or fibrillation. VT: tachycardia of 5 s or more. Other: ventricular alarms outside the "
        "labelled ventricular rhythms. Asystole: alarms (those that the labels deny)."
    )
