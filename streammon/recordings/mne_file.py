"""BrainVision, EEGLAB, FIF and whatever else MNE reads."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.channels import infer_kind, kind_of, spells_out_a_sensor, stated_kind
from streammon.core.errors import InputError, cause_of
from streammon.core.extras import import_extra
from streammon.core.local_clock import from_local_clock
from streammon.core.markers import Marker
from streammon.recordings.cuts import Cut, brainvision_cuts, marked_cuts
from streammon.recordings.matlab_claims import check_matlab
from streammon.recordings.source import RecordedChannel, RecordingSource
from streammon.recordings.timeline import Timeline


def open_with_mne(path: Path) -> RecordingSource:
    mne = import_extra("mne", "mne", f"reading {path.name}")
    if path.suffix.lower() in (".eeg", ".vmrk") and path.with_suffix(".vhdr").is_file():
        path = path.with_suffix(".vhdr")
    with _named_errors(mne, path), contextlib.redirect_stdout(None):  # some of its readers print
        if path.suffix.lower() == ".set":
            check_matlab(path)
        raw = mne.io.read_raw(path, preload=False)
    cuts = brainvision_cuts(path, raw.info["sfreq"]) if path.suffix.lower() == ".vhdr" else marked_cuts(raw)
    return _with_gaps(_as_stored(raw, path), cuts, path)


def source_of_raw(raw: Any, path: Path) -> RecordingSource:
    """`path` names it in errors. Its seconds stay the Raw's own, so that alerts can annotate it."""
    source, cuts = _as_stored(raw, path), marked_cuts(raw)
    note = f"it is cut or paused at {_listed(cuts, raw.info['sfreq'])}; analyse the file to have gaps there"
    return source._replace(notes=[*source.notes, *([note] if cuts else [])])


def _with_gaps(source: RecordingSource, cuts: list[Cut], path: Path) -> RecordingSource:
    rate, stored = source.channels[0].rate or 1.0, source.channels[0].length
    cuts = [cut for cut in cuts if 0 < cut.sample < stored]
    timeline = Timeline(stored, [(cut.sample, cut.lost or 1) for cut in cuts])
    notes = timeline.notes(rate, path)
    if unknown := [cut for cut in cuts if cut.lost is None]:
        notes.append(
            f"it does not say how long its cuts at {_listed(unknown, rate)} are; each counts as a sample"
        )
    return source._replace(
        channels=[
            c._replace(length=timeline.length, missing=c.missing + timeline.missing) for c in source.channels
        ],
        read=partial(timeline.read, source.read),
        notes=[*source.notes, *notes],
        annotations=lambda: (
            each._replace(onset_s=each.onset_s + timeline.shift_of(round(each.onset_s * rate)) / rate)
            for each in source.annotations()
        ),
    )


def _listed(cuts: list[Cut], rate: float) -> str:
    return ", ".join([f"{cut.sample / rate:g} s" for cut in cuts[:5]] + ["…"] * (len(cuts) > 5))


def _as_stored(raw: Any, path: Path) -> RecordingSource:
    mne, start = import_extra("mne", "mne", "reading a Raw"), raw.info["meas_date"]
    rate, units = raw.info["sfreq"], mne.io.constants.FIFF
    names = {units.FIFF_UNIT_V: "uV", units.FIFF_UNIT_T: "T", units.FIFF_UNIT_T_M: "T/m"}
    is_native = not path.suffix or ".fif" in path.name.lower()
    channels = [
        RecordedChannel(
            info["ch_name"],
            "" if kind == "stim" else names.get(info["unit"], ""),
            rate,
            int(raw.n_times),
            _kind(info["ch_name"], kind, is_native),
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

    bad, skipped = raw.info["bads"], sum(count for _, count in skips)
    channels = [channel._replace(missing=skipped, is_bad=channel.name in bad) for channel in channels]
    notes = [f"it marks {', '.join(bad)} as bad; --exclude leaves channels out"] if bad else []
    notes += [f"its acquisition paused for {skipped / rate:.4g} s; those samples are missing"] * bool(skipped)
    # FIF holds UTC. For other files, MNE calls their own clock so.
    start_time = start and (start.timestamp() if is_native else from_local_clock(start)) + raw.first_time
    markers = [
        Marker(float(each["onset"] - raw.first_time), float(each["duration"]), str(each["description"]))
        for each in raw.annotations
    ]
    return RecordingSource(channels, read, start_time, notes, annotations=markers.copy)


def _kind(name: str, channel_type: str, is_native: bool) -> str | None:
    """MNE calls all that it imports EEG. So that word counts only in its own files, and not against "ECG"."""
    if channel_type == "eeg" and is_native and infer_kind(name) != "eeg" and not spells_out_a_sensor(name):
        return "eeg"
    return kind_of(name, channel_type) if channel_type in ("eeg", "misc") else stated_kind(channel_type)


@contextlib.contextmanager
def _named_errors(mne: Any, path: Path) -> Iterator[None]:
    try:
        with mne.use_log_level("critical"), warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # its readers raise whatever a damaged file leads to
        raise InputError(f"MNE cannot read {path}: {cause_of(error)}") from None
