"""The tables that devices' own programs write. Each function gives None for any other table."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from streammon.core.channels import plain_unit
from streammon.recordings.tables.cells import is_number, value
from streammon.recordings.tables.head import Head
from streammon.recordings.tables.names import is_time, stated_rate
from streammon.recordings.tables.plan import UNIX_TIMES, Signal, TablePlan, Times, plain_plan

_MUSE_ELECTRODES = ["TP9", "AF7", "AF8", "TP10"]
_MUSE_RATE = 256.0
# The range of a sensor in its unit: the supply voltage over its gain.
_PLUX_RANGES = {
    ("bitalino", "ECG"): (3.3e3 / 1100, "mV"),
    ("bitalino", "EEG"): (3.3e6 / 41_782, "uV"),
    ("biosignalsplux", "ECG"): (3e3 / 1019, "mV"),
    ("biosignalsplux", "EEG"): (3e6 / 40_000, "uV"),
}


def _openbci(head: Head) -> TablePlan | None:
    text = "\n".join(head.titles)
    if not text.startswith("%OpenBCI Raw"):
        return None
    stated = re.search(r"Number of channels = (\d+)", text)
    count = min(int(stated[1]), head.width - 1) if stated else sum("EXG" in name for name in head.names)
    if not count:
        return None
    # Version 5 may write a row of zeros in place of the names.
    zeros = int(not head.names and not any(value(cell) for cell in head.rows[0] if is_number(cell)))
    last = head.rows[-1]
    unix = [k for k in range(count + 1, len(last)) if is_number(last[k]) and value(last[k]) > 1e9]
    return TablePlan(
        [Signal(k + 1, f"EXG Channel {k}", "uV") for k in range(count)],
        stated_rate(head.titles),
        Times(unix[0], "Timestamp", "ms" if value(last[unix[0]]) > 1e11 else "s") if unix else None,
        counter=(0, 256),
        placeholders=zeros,
    )


def _muse_lsl(head: Head) -> TablePlan | None:
    if head.names[:5] != ["timestamps", *_MUSE_ELECTRODES]:
        return None
    signals = [signal._replace(unit="uV") for signal in plain_plan(head).signals]
    return TablePlan(signals, _MUSE_RATE, Times(0, "timestamps", "s"))


def _mind_monitor(head: Head) -> TablePlan | None:
    if head.names[:1] != ["TimeStamp"] or "RAW_TP9" not in head.names:
        return None
    return TablePlan(
        [Signal(k, name, "uV") for k, name in enumerate(head.names) if name.startswith(("RAW_", "AUX_"))],
        times=Times(0, "TimeStamp", "clock"),
        refusal_if_slow="which is too few for EEG; set Mind Monitor's recording interval to Constant",
    )


def _opensignals(head: Head) -> TablePlan | None:
    if len(head.titles) < 2 or "OpenSignals Text File Format" not in head.titles[0]:
        return None
    try:
        devices = sorted(json.loads(head.titles[1].lstrip("# ")).values(), key=lambda d: d.get("position", 0))
        signals: list[Signal] = []
        first = 0
        for device in devices:
            signals += _plux_signals(device, first)
            first += len(device["column"])
        counter_bits = 4 if devices[0]["device"].startswith("bitalino") else 16
        return TablePlan(signals, float(devices[0]["sampling rate"]), counter=(0, 2**counter_bits))
    except (ValueError, LookupError, TypeError, AttributeError):
        return None


def _plux_signals(device: dict[str, Any], first: int) -> Iterator[Signal]:
    count = len(device["sensor"])
    maker = "bitalino" if device["device"].startswith("bitalino") else device["device"]
    described = zip(device["label"], device["sensor"], device["resolution"][-count:], strict=True)
    for k, (label, sensor, bits) in enumerate(described, start=first + len(device["column"]) - count):
        family = sensor[:3].upper()
        kind = family.lower() if family in ("ECG", "EEG") else "other"
        if (maker, family) in _PLUX_RANGES and not device.get("convertedValues"):
            span, unit = _PLUX_RANGES[maker, family]
            yield Signal(k, str(label), unit, kind, span / 2**bits, -span / 2)
        else:
            yield Signal(k, str(label), "", kind)


def _empatica(head: Head) -> TablePlan | None:
    """A row with the Unix time in each column, and then one with the rate; or the time and "IBI"."""
    if head.rows[0][1:] == ["IBI"] and is_number(head.rows[0][0]):
        return TablePlan([Signal(1, "IBI", "s")], times=Times(0, "column 1", "s"), placeholders=1)
    if head.names or len(head.rows) < 3 or not all(is_number(cell) for row in head.rows[:3] for cell in row):
        return None
    began, rate, first = ({value(cell) for cell in row} for row in head.rows[:3])
    if (
        len(began) > 1
        or len(rate) > 1
        or not (UNIX_TIMES[0] < min(began) < UNIX_TIMES[1] and 0 < min(rate) <= 1e5 and max(first) < 1e8)
    ):
        return None
    note = f"its first two rows are taken for its start and its rate, {min(rate):g} Hz, as Empatica's are"
    signals = [Signal(k, "", kind="other") for k in range(head.width)]
    return TablePlan(signals, min(rate), notes=(note,), placeholders=2, origin=min(began))


def _watch(head: Head) -> TablePlan | None:
    """An Apple Watch's ECG. Its titles are in the user's language, but their values show what they are."""
    text = "\n".join(head.titles)
    rate = re.search(r"[,;]\"?(\d{3}(?:[.,]\d+)?)\s?(?:hertz|hz|hercios)", text, re.I)
    lead = re.search(r"[,;]\"?(\w+ I)\"?$", text, re.M)
    if head.width > 1 or not (rate and lead and re.search(r"[,;]\"?[\u00b5\u03bcu]V", text)):
        return None
    return TablePlan([Signal(0, lead[1], "uV", "ecg")], value(rate[1]))


def _acqknowledge(head: Head) -> TablePlan | None:
    """Under the count of channels, each has a line with its name and one with its unit."""
    lines = [line.strip("\t,; ") for line in head.titles]
    at = next((k for k, line in enumerate(lines) if re.fullmatch(r"\d+ channels?", line)), 0)
    if not (at and lines[at - 1].endswith("/sample")):
        return None
    count = int(lines[at].split()[0])
    names, units = (lines[at + k : at + 1 + 2 * count : 2] for k in (1, 2))
    first = int(
        any(
            map(
                is_time, [*head.names[:1], *(line.split()[0] for line in lines[at + 1 + 2 * count :] if line)]
            )
        )
    )
    if len(units) < count or head.width < first + count:
        return None
    # The last of the titles may be a row with the number of samples in each column.
    counts = int(first and not head.rows[0][0])
    signals = [
        Signal(first + k, name, plain_unit(unit))
        for k, (name, unit) in enumerate(zip(names, units, strict=True))
    ]
    return TablePlan(signals, stated_rate(head.titles), placeholders=counts)


_DEVICES: list[Callable[[Head], TablePlan | None]] = [
    _openbci,
    _muse_lsl,
    _mind_monitor,
    _opensignals,
    _empatica,
    _watch,
    _acqknowledge,
]


def plan_for(head: Head) -> TablePlan:
    return next(filter(None, (device(head) for device in _DEVICES)), None) or plain_plan(head)
