"""All the scores of a folder as plain data. The tables and the JSON both show this."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from streammon.research.evaluation import challenge, changes, heart, precursors, seizures
from streammon.research.evaluation.runs import Run


def make_report(
    folder: Path,
    runs: Sequence[Run],
    horizon_s: float,
    swept: bool,
    only_alarms: bool = False,
    rules: changes.ChangeRules | None = None,
) -> dict[str, Any]:
    eeg, ecg = [run for run in runs if run.heart is None], [run for run in runs if run.heart is not None]
    report: dict[str, Any] = {"eeg": None, "ecg": None, "changes": None}
    if eeg:
        report["eeg"] = _by_group(folder, eeg, seizures.tally, seizures.summarise, eeg)
        report["eeg"]["passed_over"] = sorted({each for run in eeg for each in run.other_event_types})
        report["eeg"]["recordings"] = [_recording(folder, run) for run in eeg]
        report["eeg"]["precursor"] = None if only_alarms else precursors.summarise(eeg, horizon_s)
        report["eeg"]["sweep"] = seizures.sweep(eeg) if swept else None
    if ecg:
        report["ecg"] = _by_group(
            folder, ecg, heart.tally, heart.summarise, [run for run in ecg if _has_annotations(run)]
        )
        report["ecg"]["recordings"] = [_heart_recording(folder, run) for run in ecg]
    if labelled := [run for run in runs if run.states and run.segments]:
        report["changes"] = _changes(folder, labelled, rules or changes.ChangeRules())
    return report


def _changes(folder: Path, runs: Sequence[Run], rules: changes.ChangeRules) -> dict[str, Any]:
    tallies = {
        run.path: changes.tally(run.states, run.segments, len(run.of_kind("transition")), rules)
        for run in runs
    }
    recordings = [
        {
            "file": run.path.relative_to(folder).as_posix(),
            "segments": [each._asdict() for each in run.segments],
            **{
                key: getattr(tallies[run.path], key)
                for key in ("covering", "delays_s", "missed_s", "others_s")
            },
        }
        for run in runs
    ]
    scores = _by_group(folder, runs, lambda run: tallies[run.path], changes.summarise, runs)
    states = sorted({each.name for run in runs for each in run.states})
    return {**scores, "states": states, "rules": rules._asdict(), "recordings": recordings}


def _by_group(
    folder: Path,
    runs: Sequence[Run],
    tally: Callable[[Run], Any],
    summarise: Callable[[Any], dict[str, Any]],
    listed: Sequence[Run],
) -> dict[str, Any]:
    tallies = {run.path: tally(run) for run in runs}

    def summaries(runs: Sequence[Run], key: Callable[[Run], str]) -> dict[str, Any]:
        groups = seizures.grouped(runs, key).items()
        return {name: summarise([tallies[run.path] for run in group]) for name, group in groups}

    def top_folder(run: Run) -> str:
        first, *rest = run.path.relative_to(folder).parts
        return first if rest and not first.startswith("sub-") else "."

    folders = summaries(runs, top_folder)
    return {
        "pooled": summarise(list(tallies.values())),
        "folders": folders if len(folders) > 1 else {},
        "subjects": summaries(listed, lambda run: run.subject),
    }


def _recording(folder: Path, run: Run) -> dict[str, Any]:
    """So that each miss and false alarm can be looked up."""
    tally = seizures.tally(run)
    return {
        "file": run.path.relative_to(folder).as_posix(),
        "seizures": [[start_s, end_s] for start_s, end_s, _ in run.seizures or ()],
        "alarms_raised_s": [alert.raised_s for alert in run.of_kind("seizure")],
        "found": tally.found,
        "false_alarms": tally.false_alarms,
        "delays_s": tally.delays_s,
        "timely_delays_s": tally.timely_s,
    }


def _has_annotations(run: Run) -> bool:
    """A record with one verdict has no scores of its own."""
    return run.heart is not None and not (run.heart.alarm or run.heart.strip)


def _heart_recording(folder: Path, run: Run) -> dict[str, Any]:
    assert run.heart is not None
    alarm = run.heart.alarm
    return {
        "file": run.path.relative_to(folder).as_posix(),
        "alerts": [[alert.kind, alert.raised_s, alert.ended_s] for alert in run.alerts],
        "judged_alarm": alarm and {**alarm._asdict(), "sounded": challenge.sounded(run)},
        "class": run.heart.strip or None,
    }
