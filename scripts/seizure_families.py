"""What each family of measures adds to the seizure alarm: the scores without it, at the default setting.

Usage: python scripts/seizure_families.py FOLDER
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from streammon.eeg.seizure_score import FAMILIES
from streammon.evaluation import seizures
from streammon.evaluation.parallel import run_all
from streammon.evaluation.runs import Options, Run, Variant, find_recordings
from streammon.papers.tables import Table
from streammon.settings import AnalysisSettings

VARIANTS = {name: Variant(AnalysisSettings().seizure.sensitivity, frozenset([name])) for name in FAMILIES}


def rows(runs: Sequence[Run]) -> Iterator[list[object]]:
    for name, variant in {"nothing": None, **VARIANTS}.items():
        s = seizures.summarise([seizures.tally(run, variant) for run in runs])
        yield [name.replace("_", " "), s["found"], f"{s['median_delay_s']['value']:g} s", s["false_alarms"]]


if __name__ == "__main__":
    (folder,) = sys.argv[1:] or sys.exit(__doc__)
    options = Options(AnalysisSettings(), list(VARIANTS.values()))
    done, _ = run_all(find_recordings(Path(folder)), options, lambda _share: None)
    header = ("Without", "Found", "Median delay", "False alarms")
    print("\n".join(Table("Families of measures", header, rows(done)).markdown()))
