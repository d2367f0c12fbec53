"""What each family of the seizure model's inputs adds: it is trained again without each in turn.

Usage: python scripts/seizure_families.py [--not-for-training TEXT]... FOLDER SCORED...
It trains on FOLDER and scores the subfolders SCORED, each person by one network that never saw them. To
compare the rows, each gets the lowest threshold that gives at most so many false alarms on those very
recordings without seizures. So they are no measure of the alarm itself.
"""

import argparse
import itertools
from collections import defaultdict
from pathlib import Path

import numpy as np

from streammon.cli.train import read_for_training
from streammon.core.arrays import Floats
from streammon.detectors.eeg.context import FAMILIES
from streammon.detectors.eeg.decision import seizures_in
from streammon.detectors.eeg.model import SeizureModel
from streammon.detectors.settings import SeizureSettings
from streammon.recordings.labelled import find_recordings
from streammon.recordings.options import FileOptions
from streammon.research.training.seizure import training
from streammon.research.training.seizure.corpus import Labelled, read_corpus
from streammon.research.training.seizure.inputs import inputs_of

FALSE_ALARMS = (2, 5, 10, 20)
Trace = tuple[Labelled, Floats, Floats]  # with its times and its log odds


def raised_s(trace: Trace, threshold: float) -> list[float]:
    _, times_s, log_odds = trace
    if not (log_odds > threshold).any():
        return []
    margins = zip(times_s.tolist(), (log_odds - threshold).tolist(), strict=True)
    return [span.raised_s for span in seizures_in(margins, SeizureSettings().sensitivity)]


def sensitivities(traces: list[Trace]) -> list[float]:
    """By person, at each number of false alarms."""
    thresholds, calm = np.arange(8, -4, -0.1).tolist(), [each for each in traces if not each[0].seizures]
    counts = (sum(len(raised_s(each, threshold)) for each in calm) for threshold in thresholds)
    false = np.maximum.accumulate(list(itertools.takewhile(lambda n: n <= max(FALSE_ALARMS), counts)))
    shares = []
    for most in FALSE_ALARMS:
        threshold, found = (
            thresholds[max(int((false <= most).sum()) - 1, 0)],
            defaultdict[str, list[bool]](list),
        )
        for trace in (each for each in traces if each[0].seizures):
            alarms_s = raised_s(trace, threshold)
            found[trace[0].person] += [any(a <= s <= b + 10 for s in alarms_s) for a, b in trace[0].seizures]
        shares.append(float(np.mean([np.mean(own) for own in found.values()])))
    return shares


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("scored", nargs="+")
    parser.add_argument("--not-for-training", action="append", default=[])
    given, plan = parser.parse_args(), training.SeizureTrainingPlan()
    corpus = read_for_training(given.folder, given.not_for_training, FileOptions())
    paths = [path for name in given.scored for path in find_recordings(given.folder / name)]
    scored, groups = read_corpus(paths, FileOptions())[0], training.groups_of(corpus, 2)
    inputs = [inputs_of(each.read(0, each.duration_s), plan.filters) for each in scored]
    with training.trainer(corpus, groups, plan, lambda _: None) as trainer:
        print("Without", *(f"{count} false" for count in FALSE_ALARMS), "mean", sep="\t")
        # Two rows with every family show how much is chance.
        for without, attempt in (((), 0), ((), 1), *(((family,), 0) for family in FAMILIES)):
            networks = trainer.fit([frozenset([group]) for group in trainer.groups], without, attempt)
            models = {min(left_out): SeizureModel((network,), 0.0) for left_out, network in networks.items()}
            shares = sensitivities(
                [
                    (each, own.times_s, training.margins(models[groups.get(each.person, 0)], own))
                    for each, own in zip(scored, inputs, strict=True)
                ]
            )
            cells = (f"{share:.1%}" for share in (*shares, np.mean(shares)))
            print(*without or ("nothing",), *cells, sep="\t", flush=True)


if __name__ == "__main__":
    main()
