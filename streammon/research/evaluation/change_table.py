"""The scores of changes of state, for a terminal."""

from rich.console import Console

from streammon.research.evaluation.table_parts import Summary, number, show_groups

_HEADINGS = ("Hours", "Covering", "Found", "Delay", "Others/h", "Matched", "Alerts/h")


def show(console: Console, scores: Summary) -> None:
    show_groups(console, "Changes of state", "Person", _HEADINGS, scores, _cells)
    rules = scores["rules"]
    console.print(
        f"The states: {', '.join(name or '(unlabelled)' for name in scores['states'])}. "
        f"Found: of the changes between states of at least {rules['lasting_s']:g} s, those dated from "
        f"{rules['early_s']:g} s before to {rules['late_s']:g} s after the label. Delay: the median until "
        "the decision. Others: changes near no label. Matched: the time in which the commonest regimes stand "
        "for the states, one each. Alerts: of the kind transition."
    )


def _cells(summary: Summary) -> list[str]:
    return [
        f"{summary['hours']:.1f}",
        f"{summary['covering']:.2f}",
        f"{summary['found']} of {summary['lasting']}",
        number(summary["median_delay_s"], "{:.0f} s"),
        f"{summary['others_per_hour']:.1f}",
        f"{summary['matched']:.0%}",
        f"{summary['transitions_per_hour']:.1f}",
    ]
