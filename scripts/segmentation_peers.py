"""The covering and the time of `change_points`, ClaSS and ruptures on a folder of series.

Usage: python scripts/segmentation_peers.py FOLDER [METHOD…]    (the peers need claspy and ruptures)
The folder holds NAME.txt with one value a line, and changes.csv with the columns name and change_points.
"""

import csv
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from streammon.core.arrays import Floats
from streammon.measures import change_points
from streammon.research.evaluation.changes import covering


def class_points(x: Floats) -> list[float]:
    from claspy.streaming.segmentation import StreamingClaSPSegmentation

    # It learns its window from the first samples, and by default takes more than most series have.
    segmenter = StreamingClaSPSegmentation(
        n_timepoints=min(len(x), 10_000), n_warmup=min(len(x), 10_000), log_cps=True
    )
    for value in x:
        segmenter.update(value)
    return list(segmenter.change_points)


def ruptures_points(x: Floats, penalty: float = 16.0) -> list[float]:
    """Binary segmentation of the whole series with an AR cost. The penalty is the best of those tried."""
    import ruptures

    search = ruptures.Binseg(model="ar", params={"order": 8}, min_size=192, jump=16)
    return list(search.fit((x - x.mean()) / x.std()).predict(pen=penalty)[:-1])


METHODS: dict[str, Callable[[Floats], list[float]]] = {
    "streammon": lambda x: change_points(x).tolist(),
    "ClaSS": class_points,
    "ruptures": ruptures_points,
    "nothing": lambda _: [],
}

if __name__ == "__main__":
    folder, *chosen = sys.argv[1:] or sys.exit(__doc__)
    with Path(folder, "changes.csv").open() as table:
        rows = list(csv.DictReader(table))
    series = [np.loadtxt(Path(folder, f"{row['name']}.txt")) for row in rows]
    for name in chosen or METHODS:
        METHODS[name](series[0])  # which compiles
        began = time.process_time()
        found = [METHODS[name](x) for x in series]
        spent_s = time.process_time() - began
        scores = [
            covering([int(each) for each in row["change_points"].split()], points, len(x))
            for row, points, x in zip(rows, found, series, strict=True)
        ]
        print(f"{name}: covering {np.mean(scores):.3f} in {spent_s:.1f} s", flush=True)
