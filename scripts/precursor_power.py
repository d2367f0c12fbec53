"""How often `streammon precursors` claims one, on simulated measures of patients with eight seizures."""

import argparse

import numpy as np

from streammon.detectors.precursors.report import FOUND, LEVEL, examine
from streammon.detectors.precursors.series import PAPERS_MEASURES, Series
from streammon.research.simulation.measure_series import simulated_stay


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("planted", type=float, nargs="+", help="the precursor's size; 0 for none")
    parser.add_argument("--patients", type=int, default=200)
    parser.add_argument("--channels", type=int, default=4)
    parser.add_argument("--apart", type=float, default=3.0, help="hours between the seizures, on average")
    given = parser.parse_args()
    names = tuple(f"c{k}" for k in range(given.channels))
    for planted in given.planted:
        claims = differences = 0
        for seed in range(given.patients):
            values, seizures = simulated_stay(
                np.random.default_rng(seed), 8, len(names), planted, given.apart
            )
            report = examine("simulated", [Series(names, PAPERS_MEASURES, values, seizures)])
            claims += report["verdict"] == FOUND
            differences += any(each["p_value"] <= LEVEL for each in report["measures"])
        print(
            f"planted {planted:g}: a precursor in {claims} of {given.patients}; a measure differs in "
            f"{differences}"
        )


if __name__ == "__main__":
    main()
