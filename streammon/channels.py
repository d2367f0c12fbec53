"""What a stream carries: its name, its rate, and the name, kind and unit of each channel."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from streammon.errors import InputError

KINDS = ("eeg", "ecg", "other")
LOWEST_RATE, HIGHEST_RATE = 0.01, 200_000.0
MOST_CHANNELS = 1024
LONGEST_NAME = 128

_STREAM_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")
_ECG = re.compile(r"ecg|ekg|^(lead[ _-]?)?(i{1,3}|av[rlf]|v[1-6]?|ml ?i{1,3}|mcl\d?|cm\d)$")
_OTHER = re.compile(
    r"eog|emg|resp|pleth|sp ?o2|sa ?o2|co2|pulse|press|flow|thora|abdo|snor|accel|gyro|status|marker"
    r"|trig|event|(?<![a-z])(abp|art|bp|cvp|pap|icp|ppg|hr|rr|eda|gsr|acc|temp(erature)?|sti|stim|chin)(?![a-z])"
)


@dataclass(frozen=True)
class Layout:
    """Equal layouts can continue one stretch of signal. Units change no result, so they do not count."""

    rate: float
    names: tuple[str, ...]
    kinds: tuple[str, ...]
    units: tuple[str, ...] = field(compare=False)


def make_layout(
    rate: float,
    names: Sequence[str],
    kind: str | Sequence[str] | None = None,
    unit: str | Sequence[str] | None = None,
) -> Layout:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise InputError(f"rate must be from {LOWEST_RATE:g} to {HIGHEST_RATE:g} Hz, not {rate:g}")
    if not 1 <= len(names) <= MOST_CHANNELS:
        raise InputError(f"there must be 1 to {MOST_CHANNELS} channels, not {len(names)}")
    for name, count in Counter(names).items():
        if not isinstance(name, str) or not 1 <= len(name) <= LONGEST_NAME:
            raise InputError(f"a channel name must be text of 1 to {LONGEST_NAME} characters: {name!r:.40}")
        if count > 1:
            raise InputError(f"the channel name {name!r} is used {count} times")
    kinds = tuple(map(infer_kind, names)) if kind is None else _for_each(names, kind, "kind")
    for unknown in set(kinds) - set(KINDS):
        raise InputError(f"kind must be eeg, ecg or other, not {unknown!r:.40}")
    units = _for_each(names, "" if unit is None else unit, "unit")
    if max(map(len, units)) > LONGEST_NAME:
        raise InputError(f"a unit has at most {LONGEST_NAME} characters")
    return Layout(float(rate), tuple(map(str, names)), kinds, units)


def infer_kind(name: str) -> str:
    label = name.strip().lower()
    if _ECG.search(label):
        return "ecg"
    return "other" if _OTHER.search(label) else "eeg"


def check_stream_name(name: str) -> str:
    if not _STREAM_NAME.fullmatch(name):
        raise InputError(
            "a stream name is 1 to 64 letters, digits, dots, dashes or underscores, "
            f"and starts with a letter or digit: {name!r:.80}"
        )
    return name


def stream_name_from(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9._-]+", "-", text).lstrip("._-")[:64] or "recording"


def _for_each(names: Sequence[str], value: str | Sequence[str], what: str) -> tuple[str, ...]:
    if isinstance(value, str):
        return (str(value),) * len(names)
    if len(value) != len(names):
        raise InputError(f"{what} has {len(value)} entries for {len(names)} channels")
    return tuple(map(str, value))
