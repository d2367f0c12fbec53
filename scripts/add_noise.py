"""Add recorded noise to annotated ECG, for `streammon evaluate`, as the MIT-BIH Noise Stress Test defines it.

The signal's power is the square of the QRS complex's height over 8. With --models, from `evaluate
--cross-validate --heart`, each record gets the part of the noise that its model was not trained on.
"""

import argparse
import re
from pathlib import Path

import numpy as np
import wfdb

from streammon.recordings.wfdb_labels import read_heart_labels
from streammon.research.evaluation.unseen import models_by_person


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("records", type=Path, nargs="+", help="NAME.hea, at the rate of the noise")
    parser.add_argument("--noise", type=Path, required=True)
    parser.add_argument("--db", type=float, required=True)
    parser.add_argument("--models", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    given = parser.parse_args()
    models = models_by_person(given.models) if given.models else {}
    parts = np.array_split(
        wfdb.rdrecord(str(given.noise.with_suffix(""))).p_signal, len(set(models.values())) or 1
    )
    given.out.mkdir(parents=True, exist_ok=True)
    for header in given.records:
        noise = parts[int(re.findall(r"\d+", models[header.stem])[-1]) - 1 if models else 0]
        record = wfdb.rdrecord(str(header.with_suffix("")), sampto=len(noise))
        x, rate, reach = record.p_signal, round(record.fs), round(0.05 * record.fs)
        beats = (read_heart_labels(header).beats_s[5:305] * record.fs).astype(int)
        heights = np.median([np.ptp(x[k - reach : k + reach], axis=0) for k in beats], axis=0)
        seconds = noise[: len(noise) // rate * rate].reshape(-1, rate, noise.shape[1])
        gains = np.sqrt(heights**2 / 8 / 10 ** (given.db / 10) / seconds.var(axis=1).mean(axis=0))
        noisy = x + gains * (noise - noise.mean(axis=0))
        wfdb.wrsamp(
            header.stem,
            record.fs,
            record.units,
            record.sig_name,
            noisy,
            fmt=["16"] * x.shape[1],
            write_dir=str(given.out),
        )
        labels = wfdb.rdann(str(header.with_suffix("")), "atr", sampto=len(noise) - 1)
        wfdb.wrann(
            header.stem,
            "atr",
            labels.sample,
            labels.symbol,
            aux_note=[note.strip("\0") for note in labels.aux_note],
            write_dir=str(given.out),
        )


if __name__ == "__main__":
    main()
