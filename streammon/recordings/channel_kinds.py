"""The kind of each of a file's channels: by its header, name and unit, and failing those by its samples."""

from collections.abc import Collection, Sequence

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.channels import MOST_CHANNELS, infer_kinds, names_no_signal, plain_unit
from streammon.detectors.signals.recognition import (
    CONSTANT,
    JUDGED_S,
    UNLIKE_EEG,
    Recognition,
    are_beside_a_montage,
    in_words,
    is_open,
    recognise,
)
from streammon.recordings.source import RecordedChannel, RecordingSource

_PIECES, _ROWS_WITHOUT_A_RATE, _VALUES_AT_ONCE = 9, 2048, 2**20


def with_kinds(
    source: RecordingSource,
    names: Sequence[str],
    rate: float | None,
    told: Collection[int],
    finds_ecg: bool,
    keeps: Collection[int],
) -> RecordingSource:
    """The samples of the `told` channels are not judged, and the user `keeps` some as signals."""
    by_name = infer_kinds(names, [channel.unit for channel in source.channels])
    channels = list(map(_named, source.channels, names, by_name))
    unsaid = [
        k
        for k, (given, own) in enumerate(zip(source.channels, channels, strict=True))
        if given.kind is None and own.kind == "eeg" and k not in told and is_open(own.name, own.unit)
    ]
    alone, notes = len(unsaid) == sum(channel.is_signal for channel in channels), list(source.notes)
    for shape in dict.fromkeys((channels[k].rate, channels[k].length) for k in unsaid):
        group = [k for k in unsaid if (channels[k].rate, channels[k].length) == shape]
        if len(group) > MOST_CHANNELS or not shape[1]:
            continue
        own_names, units = [names[k] for k in group], [channels[k].unit for k in group]
        pieces = _pieces(source, group, rate or shape[0])
        own_rate = (rate or shape[0]) if finds_ecg else None
        found = recognise(pieces, own_names, units, own_rate, alone, are_beside_a_montage(own_names, names))
        found = [
            None
            if each and each.kind == "other" and (k in keeps or _varies_elsewhere(source, k, each))
            else each
            for k, each in zip(group, found, strict=True)
        ]
        for k, each in zip(group, found, strict=True):
            if each:
                channels[k] = channels[k]._replace(
                    kind=each.kind, is_signal=each.kind != "other" or each.reason == UNLIKE_EEG
                )
        notes += [
            f"{words}; {'--channels' if words.endswith('no signal') else '--kind'} overrules that"
            for words in in_words(own_names, found)
        ]
    guessed = [names[k] for k in unsaid if channels[k].kind == "eeg" and "eeg" not in names[k].lower()]
    if guessed and finds_ecg:
        listed = ", ".join(guessed if len(guessed) <= 5 else [*guessed[:2], "…", guessed[-1]])
        notes.append(f"{listed}: nothing says what it is, so it is taken for EEG; --kind overrules that")
    return source._replace(channels=channels, notes=notes)


def _named(channel: RecordedChannel, name: str, by_name: str) -> RecordedChannel:
    unit, is_signal = plain_unit(channel.unit), channel.is_signal and not names_no_signal(channel.name)
    kind = channel.kind or (by_name if is_signal else "other")
    return channel._replace(name=name, unit=unit, kind=kind, is_signal=is_signal or kind != "other")


def _pieces(source: RecordingSource, group: Sequence[int], rate: float | None) -> list[Floats]:
    """Spread over the whole."""
    length = source.channels[group[0]].length
    rows = max(round(JUDGED_S * rate), _ROWS_WITHOUT_A_RATE // 8) if rate else _ROWS_WITHOUT_A_RATE
    rows = min(rows, length, max(4 * _VALUES_AT_ONCE // len(group), 1))
    starts = np.linspace(0, length - rows, min(_PIECES, length // rows)).astype(int).tolist()
    return [source.read(group, start, start + rows) for start in starts]


def _varies_elsewhere(source: RecordingSource, k: int, found: Recognition) -> bool:
    """Only the whole shows that a channel is constant."""
    if found.reason != CONSTANT:
        return False
    length = source.channels[k].length
    step = max(_VALUES_AT_ONCE // len(source.channels), 1024)
    pieces = (source.read([k], start, min(start + step, length))[:, 0] for start in range(0, length, step))
    return any(len(np.unique(piece)) > 16 for piece in pieces)
