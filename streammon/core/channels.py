"""What a stream carries: its name, its rate, and the name, kind and unit of each channel."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from streammon.core.contacts import depth_contacts
from streammon.core.errors import InputError

KINDS = ("eeg", "ecg", "other")
LOWEST_RATE, HIGHEST_RATE = 0.01, 200_000.0
MOST_CHANNELS = 1024
LONGEST_NAME = 128

_STREAM_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")
_DECORATED = re.compile(
    r"(?:(?:eeg|ecg|ekg)[ _:.-]+|pol +)?(.+?)(?:[ _-](?:ref|le|ar|avg?|car))?\.*", re.I | re.S
)
_ECG = re.compile(
    r"ecg|ekg|^(lead[ _-]?)?(i{1,3}|av[rlf]|v[1-9xyz]?r?|ml ?i{1,3}|mcl\d?|cm\d)$|^(lead|frank)[ _-]?[xyz]$"
    r"|(?<![a-z])(la-ra|ll-ra|ll-la)(?![a-z])"
)
_OTHER = re.compile(
    r"eog|emg|resp|pleth|sp ?o2|sa ?o2|co2|pulse|press|flow|thora|abdo|snor|accel|gyro|status|marker"
    r"|trig|event|breath|nasal|chest|photic|magnetom|imped|qual|therm|cannula|effort|tibial|subment|masseter"
    r"|(?<![a-z])([lr]?(leg|arm|tib)s?|thor|abd|belt|rip|pos(ition)?|body|sound|mic(ro(phone)?)?|light|oral"
    r"|ptaf|[acb]pap|leak|tidal|plms?|oxy?|sat)(?![a-z])|^[lr]at$"
    r"|(?<![a-z])(abp|art|bp|bvp|cvp|pap|icp|ppg|hr|rr|eda|gsr|acc[xyz]?|temp(erature)?|sti|stim|chin|aux|loc"
    r"|roc|dc ?\d+|power)(?![a-z])|(delta|theta|alpha|beta|gamma)[ _.]+[a-z]{1,2}[z\d]"
)
# What a program has worked out from a signal, as in ECG_Rate.
_DERIVED = re.compile(
    r"(?<![a-z])(rate|hr|hrv|bpm|rri?|quality|sqi|peaks?|onsets?|offsets?|phase|beats?|resp|edr)(?![a-z])"
)
# The AASM's names for the eyes' electrodes. A dense net has more.
_EYES, _NET = re.compile(r"e[12]([-:].+)?"), re.compile(r"e([3-9]|\d\d+)")
# Words that name what a device says of itself.
_SERVICE_WORDS = re.compile(
    "counter|index|timestamps?|clock|battery|status|marker|trigger|interpolated?|cq|pow|rssi|packet|package"
    "|n?seq|sequence|checksum|crc",
    re.I,
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_PLACEHOLDER = re.compile(r"[-_.]+\d*|(pol )?\$.*|sti ?\d+", re.I)
_OTHER_UNIT = re.compile(
    r"mmhg|cmh2o|kpa|%|deg.*|\N{DEGREE SIGN}.*|bpm|g|ms|s|[^/]+/(s|min|\(?s\^?2\)?)|.?ohms?|db|hz", re.I
)
_MODERN_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}
_VAGUE_TYPES = frozenset({"", "eeg", "exg", "data", "signal"})
_INTRACRANIAL = frozenset({"ieeg", "seeg", "ecog", "dbs", "lfp"})
_SPELT_OUT = re.compile(r"e[ckmo]g|resp|pleth|s[pa] ?o2|pulse|flow|trig|status|marker|event|photic")
_OTHER_TYPES = re.compile(
    r"qual|imped|power|metric|audio|gaze|video|mocap|motion|nirs|meg|mag|grad|hpi|hb[or]|fnirs|eye|pupil|syst"
)
# BrainFlow gives these names to the inputs of a Cyton and of its like, whatever is wired to them.
_BOARD_INPUTS = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
_ELECTRODE = re.compile(r"(fp|af|ft|fc|tp|cp|po|[fctpo])(z|[1-9]|10)|[ni]z")
_UNITS = {
    "microvolt": "uV",
    "millivolt": "mV",
    "volt": "V",
    "uv": "uV",
    "mv": "mV",
    "second": "s",
    "sec": "s",
}
_UNITS |= {"millisecond": "ms", "msec": "ms", "microsecond": "us", "usec": "us", "nanosecond": "ns"}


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
    units = _for_each(names, "" if unit is None else unit, "unit")
    kinds = infer_kinds(names, units) if kind is None else _for_each(names, kind, "kind")
    for unknown in set(kinds) - set(KINDS):
        raise InputError(f"kind must be eeg, ecg or other, not {unknown!r:.40}")
    if max(map(len, units)) > LONGEST_NAME:
        raise InputError(f"a unit has at most {LONGEST_NAME} characters")
    return Layout(float(rate), tuple(map(str, names)), kinds, units)


def infer_kinds(names: Sequence[str], units: Sequence[str]) -> tuple[str, ...]:
    """Each name among the others: V1 is an ECG lead beside II, and a contact beside LH1, LH2 and LH3."""
    labels = [electrode(name, modern=False).lower() for name in names]
    contacts, is_net = depth_contacts(labels), any(map(_NET.fullmatch, labels))
    kinds = list(map(infer_kind, names, units))
    for k, (name, label) in enumerate(zip(names, labels, strict=True)):
        if k in contacts and infer_kind("", units[k]) == "eeg" and not _SPELT_OUT.search(name.lower()):
            kinds[k] = "eeg"
        elif _EYES.fullmatch(label) and not is_net:
            kinds[k] = "other"
    return tuple(kinds)


def infer_kind(name: str, unit: str = "") -> str:
    label = name.strip().lower()
    if names_no_signal(name) or _OTHER_UNIT.fullmatch(plain_unit(unit)):
        return "other"
    if _ECG.search(label):
        return "other" if _DERIVED.search(label) else "ecg"
    return "other" if _OTHER.search(label) else "eeg"


def names_no_signal(name: str) -> bool:
    """A spacer in a montage, or a channel for the device's own counting and checking."""
    return bool(_PLACEHOLDER.fullmatch(name.strip())) or any(
        map(_SERVICE_WORDS.fullmatch, _WORD.findall(name))
    )


def names_an_electrode(name: str) -> bool:
    return _ELECTRODE.fullmatch(electrode(name).partition("-")[0].lower()) is not None


def kind_of(name: str, channel_type: str) -> str | None:
    """From the type that a file or a device gives. None leaves it to the name: many call everything EEG.

    A type is free text, so one that means nothing here does not overrule a name that does.
    """
    word, label = channel_type.strip().lower(), name.strip().lower()
    if word in _VAGUE_TYPES:
        return None
    if word in _INTRACRANIAL:
        return "eeg"
    if names_no_signal(name):
        return "other"
    if word in ("ecg", "ekg"):
        return "ecg"
    if _OTHER.search(word) or _OTHER_TYPES.search(word):
        return "other"
    if re.search("ecg|ekg", word) or _ECG.search(label):
        return "ecg"
    is_eeg = "eeg" in word + label or names_an_electrode(name)
    return infer_kind(name) if is_eeg else "other"


def stated_kind(channel_type: str) -> str:
    """From a type that someone has given to this very channel, which beats its name."""
    word = channel_type.strip().lower()
    return "eeg" if word in {"eeg", *_INTRACRANIAL} else "ecg" if word in ("ecg", "ekg") else "other"


def are_placeholders(names: Sequence[str]) -> bool:
    return tuple(names[: len(_BOARD_INPUTS)]) == _BOARD_INPUTS


def spells_out_a_sensor(name: str) -> bool:
    return _SPELT_OUT.search(name.lower()) is not None


def kind_in_stream(name: str, channel_type: str, stream_type: str) -> str | None:
    """As `kind_of`, for LSL. A stream's type is free text, and says only what most of its channels are."""
    word = stream_type.lower()
    if channel_type.strip():
        return kind_of(name, channel_type)
    if re.search("ecg|ekg", word):
        return "other" if infer_kind(name) == "other" else "ecg"
    return "other" if _OTHER.search(word) or _OTHER_TYPES.search(word) else None


def plain_unit(unit: str) -> str:
    """One spelling for each unit of voltage or time."""
    text = unit.strip().replace("\N{LATIN CAPITAL LETTER A WITH CIRCUMFLEX}", "")  # UTF-8 read as Latin-1
    text = re.sub("\N{MICRO SIGN}", "u", text, flags=re.IGNORECASE)  # also Greek mu, small or capital
    return _UNITS.get(text.lower().removesuffix("s"), text)


def microvolts_in(unit: str) -> float | None:
    """None for what is not known to be a voltage."""
    return {"nV": 1e-3, "uV": 1.0, "mV": 1e3, "V": 1e6}.get(plain_unit(unit))


def unique_names(given: Sequence[str]) -> list[str]:
    names: dict[str, None] = {}
    for k, text in enumerate(given):
        name = base = text.strip() or f"ch{k + 1}"
        copy = 1
        while name in names:
            copy += 1
            name = f"{base}-{copy}"
        names[name] = None
    return list(names)


def electrode(name: str, modern: bool = True) -> str:
    """T7 for "EEG T3-Ref"."""
    bare = match[1] if (match := _DECORATED.fullmatch(name.strip())) else name
    return "-".join(_MODERN_NAMES.get(part.lower(), part) for part in bare.split("-")) if modern else bare


def find_channel(wanted: str, names: Sequence[str]) -> int | None:
    """By its very name, or else by its electrode, if only one channel has that."""
    if wanted in names:
        return names.index(wanted)
    for modern in (False, True):
        key = electrode(wanted, modern).lower()
        if len(matches := [k for k, name in enumerate(names) if electrode(name, modern).lower() == key]) == 1:
            return matches[0]
    return None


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
