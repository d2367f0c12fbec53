"""BrainVision, EEGLAB, FIF and whatever else MNE reads."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from streammon.arrays import Floats
from streammon.channels import kind_of
from streammon.errors import InputError
from streammon.extras import import_extra
from streammon.recordings.source import Channel, Source


def open_with_mne(path: Path) -> Source:
    mne = import_extra("mne", "mne", f"reading {path.name}")
    if path.suffix.lower() in (".eeg", ".vmrk") and path.with_suffix(".vhdr").is_file():
        path = path.with_suffix(".vhdr")
    with _named_errors(mne, path):
        raw = mne.io.read_raw(path, preload=False)
    return source_of_raw(raw, path)


def source_of_raw(raw: Any, path: Path) -> Source:
    """`path` names it in errors."""
    mne, start = import_extra("mne", "mne", "reading a Raw"), raw.info["meas_date"]
    rate, units = raw.info["sfreq"], mne.io.constants.FIFF
    names = {units.FIFF_UNIT_V: "uV", units.FIFF_UNIT_T: "T", units.FIFF_UNIT_T_M: "T/m"}
    channels = [
        Channel(
            info["ch_name"],
            "" if kind == "stim" else names.get(info["unit"], ""),
            rate,
            int(raw.n_times),
            kind_of(info["ch_name"], kind),
            is_signal=kind != "stim",
        )
        for info, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    ]
    scales = np.array([1e6 if channel.unit == "uV" else 1.0 for channel in channels])
    skips = [
        (round((each["onset"] - raw.first_time) * rate), round(each["duration"] * rate))
        for each in raw.annotations
        if each["description"] == "BAD_ACQ_SKIP"  # MNE fills a pause in the acquisition with zeros
    ]

    def read(indices: Sequence[int], start: int, end: int) -> Floats:
        with _named_errors(mne, path):
            rows: Floats = raw.get_data(list(indices), start, end).T * scales[list(indices)]
        for first, count in skips:
            rows[max(0, first - start) : max(0, first + count - start)] = np.nan
        return rows

    bad = raw.info["bads"]
    notes = [f"it marks {', '.join(bad)} as bad; --exclude leaves channels out"] if bad else []
    return Source(channels, read, start.timestamp() + raw.first_time if start else None, notes)


@contextlib.contextmanager
def _named_errors(mne: Any, path: Path) -> Iterator[None]:
    try:
        with mne.use_log_level("critical"), warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # its readers raise whatever a damaged file leads to
        raise InputError(f"MNE cannot read {path}: {' '.join(str(error).split())}") from None
