"""Score learning from verdicts: each person's seizures in order, with the earlier ones confirmed or marked.

Recordings without seizures are then run with all of a person's lessons: their own if they have any, and else
someone else's, in that person's bipolar montage and at their gain. Each false alarm is also judged false, and
then shown again with other background added, and followed by a seizure.
"""

import argparse
import dataclasses
import re
from collections import Counter
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streammon.alerts.alert import Alert
from streammon.alerts.learnt import Learnt, Lesson
from streammon.core.arrays import Floats, Samples
from streammon.core.channels import Layout
from streammon.core.processes import process_pool
from streammon.detectors.eeg import lessons
from streammon.detectors.settings import AnalysisSettings
from streammon.pipeline.pipeline import Pipeline
from streammon.pipeline.window_plan import make_plan
from streammon.recordings.labelled import find_recordings, seizures_of, subject_of
from streammon.research.evaluation.runs import EvaluationOptions
from streammon.research.evaluation.unseen import models_by_person

_WRONG, _SEEDS = 0.1, 3


class Signal(NamedTuple):
    person: str
    layout: Layout
    samples: Samples
    seizures: list[tuple[float, float]]


def load(path: Path) -> Signal:
    recording = EvaluationOptions(AnalysisSettings()).files.open(path)
    spans = [(each.start_s, each.end_s) for each in seizures_of(path, recording)]
    return Signal(subject_of(path), recording.layout, recording.read(0, recording.length), spans)


def alarms(signal: Signal, options: EvaluationOptions, learnt: Learnt) -> list[tuple[Alert, float | None]]:
    """Each in its last state, and when it first sounded."""
    pipeline = Pipeline("bed", signal.layout, options.settings_for(signal.person), only_alarms=True)
    pipeline.learn(learnt)
    last, sounded_s, step = dict[str, Alert](), dict[str, float](), round(signal.layout.rate)
    for start in range(0, len(signal.samples), step):
        for alert in pipeline.feed(signal.samples[start : start + step]).alerts:
            if alert.kind == "seizure":
                last[alert.id] = alert
                if alert.priority == "high":
                    sounded_s.setdefault(alert.id, pipeline.time_s)
    return [(alert, sounded_s.get(key)) for key, alert in last.items()]


def read(planned: Lesson, signal: Signal) -> Lesson:
    factor, filters = make_plan(signal.layout.rate, True).factor, AnalysisSettings().filter
    return lessons.read(planned, signal.samples, 0, signal.layout, factor, filters)


def in_order(
    paths: list[Path], options: EvaluationOptions, wrong: float | None, seed: int
) -> tuple[list[float], int, Learnt]:
    """The delays or NaN, the alarms before an onset, and the lessons: none without `wrong`."""
    learnt, delays_s, early = Learnt(), [], 0
    random = np.random.default_rng([seed, *subject_of(paths[0]).encode()])
    for k, signal in enumerate(map(load, paths)):
        (onset_s, end_s), raised = signal.seizures[0], alarms(signal, options, learnt)
        delays_s.append(next((s - onset_s for _, s in raised if s and onset_s <= s <= end_s + 10), np.nan))
        early += sum(1 for _, s in raised if s and s < onset_s)
        alert = next((a for a, _ in raised if onset_s <= a.raised_s <= end_s + 10), None)
        if wrong is not None:
            is_right = random.random() >= wrong
            planned = (
                lessons.of_an_alarm(alert, is_right, end_s)
                if alert
                else lessons.of_a_seizure(str(k), onset_s, end_s)
            )
            learnt = learnt.adding(read(planned, signal))
    return delays_s, early, learnt


def size(x: Samples | Floats) -> float:
    return float(np.nanmedian(np.abs(np.diff(x, axis=0))))


def in_montage_of(other: Signal, signal: Signal) -> Signal | None:
    names = [name.upper().removeprefix("EEG ") for name in signal.layout.names]
    pairs = [
        re.findall(r"[A-Z]+[0-9Z]", name.upper().removeprefix("EEG "))[:2] for name in other.layout.names
    ]
    if not all(len(pair) == 2 and set(pair) <= set(names) for pair in pairs):
        return None
    x = np.column_stack(
        [signal.samples[:, names.index(a)] - signal.samples[:, names.index(b)] for a, b in pairs]
    )
    gain = size(other.samples[: round(50 * other.layout.rate)]) / size(x)
    return signal._replace(
        layout=dataclasses.replace(other.layout, rate=signal.layout.rate),
        samples=np.asarray(x * gain, np.float32),
    )


def without_seizures(path: Path, options: EvaluationOptions, seizure: Path, learnt: Learnt) -> Counter[str]:
    signal, ill, counts = load(path), load(seizure), Counter[str]()
    if derived := signal if signal.person == ill.person else in_montage_of(ill, signal):
        counts["minutes"] += round(len(derived.samples) / derived.layout.rate / 60)
        counts["false alarms before"] += len(alarms(derived, options, Learnt()))
        counts["false alarms after"] += len(alarms(derived, options, learnt))
    for alert, _ in alarms(signal, options, Learnt()):
        counts += again(signal, alert, ill, options)
    return counts


def again(signal: Signal, alert: Alert, ill: Signal, options: EvaluationOptions) -> Counter[str]:
    rate, x = round(signal.layout.rate), signal.samples - np.nanmedian(signal.samples, axis=0)
    first, end = max(round(alert.onset_s - 3), 0) * rate, round((alert.ended_s or alert.raised_s) + 3) * rate
    if len(quiet := max(x[:first], x[end + 5 * rate :], key=len)) < 15 * rate:
        return Counter()
    quiet, artefact = np.concatenate([quiet, quiet[::-1]] * 4)[: 90 * rate], x[first:end][: 50 * rate]
    times_s = np.arange(ill.seizures[0][0], min(ill.seizures[0][1], ill.seizures[0][0] + 50), 1 / rate)
    own_s = np.arange(len(ill.samples)) / ill.layout.rate
    fit = np.column_stack(
        [np.interp(times_s, own_s, ill.samples[:, k % ill.samples.shape[1]]) for k in range(x.shape[1])]
    )
    fit *= size(quiet) / size(ill.samples[: round(50 * ill.layout.rate)])
    story = np.concatenate(
        [quiet, 1.1 * artefact + 0.5 * quiet[-len(artefact) :], quiet, fit], dtype=np.float32
    )
    counts, learnt = (
        Counter[str](),
        Learnt(lessons=(read(lessons.of_an_alarm(alert, False, end / rate), signal),)),
    )
    for when, known in (("before", Learnt()), ("after", learnt)):
        sounded_s = [s for _, s in alarms(signal._replace(samples=story), options, known) if s]
        counts[f"artefacts that sound {when}"] += any(90 < s <= 100 + len(artefact) / rate for s in sounded_s)
        counts[f"seizures after them that sound {when}"] += any(
            s > 180 + len(artefact) / rate for s in sounded_s
        )
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("seizures", type=Path, help="a folder with one seizure in each recording")
    parser.add_argument("free", type=Path, nargs="*", help="folders without seizures")
    parser.add_argument("--models", type=Path, required=True, help="from `evaluate --cross-validate --out`")
    given = parser.parse_args()
    options = EvaluationOptions(AnalysisSettings(), models=models_by_person(given.models))
    people = {name: list(paths) for name, paths in groupby(find_recordings(given.seizures), subject_of)}
    trials = {"no learning": (None, 0), "learning": (0.0, 0)}
    trials |= {f"one verdict in ten wrong, seed {seed}": (_WRONG, seed) for seed in range(_SEEDS)}
    with process_pool() as pool:
        runs = {
            name: list(
                pool.map(
                    in_order, *zip(*((paths, options, *trial) for paths in people.values()), strict=True)
                )
            )
            for name, trial in trials.items()
        }
        missed = np.isnan(np.concatenate([delays_s for delays_s, _, _ in runs["no learning"]]))
        for name, own in runs.items():
            delays_s = np.concatenate([each[0] for each in own])
            print(
                f"{name}: {np.isfinite(delays_s).sum()} of {len(delays_s)} found, "
                f"{np.mean([np.isfinite(each[0]).mean() for each in own]):.0%} by person, "
                f"{np.isfinite(delays_s[missed]).sum()} of the {missed.sum()} missed; median delay "
                f"{np.nanmedian(delays_s):g} s; {sum(each[1] for each in own)} alarms before an onset",
                flush=True,
            )
        taught, names = (
            {name: each[2] for name, each in zip(people, runs["learning"], strict=True)},
            list(people),
        )
        for folder in given.free:
            paths = find_recordings(folder)
            whose = [
                subject_of(p) if subject_of(p) in people else names[k % len(names)]
                for k, p in enumerate(paths)
            ]
            jobs = [
                (path, options, people[name][0], taught[name])
                for path, name in zip(paths, whose, strict=True)
            ]
            print(
                folder.name,
                dict(sum(pool.map(without_seizures, *zip(*jobs, strict=True)), Counter[str]())),
                flush=True,
            )


if __name__ == "__main__":
    main()
