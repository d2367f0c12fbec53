"""The F1 of SleepECG's and NeuroKit's beat detectors on the first lead, by the rule of `streammon evaluate`.

Usage: python scripts/beat_peers.py FOLDER    (needs the extra `bench`)
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import neurokit2
import numpy as np
import sleepecg

from streammon.core.arrays import Floats
from streammon.recordings.recording import open_recording
from streammon.recordings.wfdb_labels import read_heart_labels
from streammon.research.evaluation.heart import match_beats, pooled_f1


def neurokit(x: Floats, rate: float) -> Any:
    return neurokit2.ecg_peaks(neurokit2.ecg_clean(x, rate), rate)[1]["ECG_R_Peaks"]


PEERS: dict[str, Callable[[Floats, float], Any]] = {
    "SleepECG": sleepecg.detect_heartbeats,
    "NeuroKit": neurokit,
}

if __name__ == "__main__":
    (folder,) = sys.argv[1:] or sys.exit(__doc__)
    for name, detect in PEERS.items():
        tallies = []
        for header in sorted(Path(folder).glob("*.hea")):
            recording = open_recording(header)
            x, rate = (
                np.nan_to_num(recording.read(0, recording.length)[:, 0]).astype(float),
                recording.layout.rate,
            )
            tallies.append(match_beats(np.asarray(detect(x, rate)) / rate, read_heart_labels(header)))
        print(f"{name}: F1 {pooled_f1(tallies):.4f}")
