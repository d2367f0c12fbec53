"""Telling the contacts of depth electrodes from ECG leads and sensors of the same names."""

import re
from collections import defaultdict
from collections.abc import Sequence

_CONTACT = re.compile(r"([a-z]{1,6}['\u2019]?)[ _]?(\d{1,2})(?:-.+)?")
_LIMB_LEAD = re.compile(r"(lead[ _-]?)?(i{1,3}|av[rlf]|ml ?i{1,3})")
_SCALP_ROWS = re.compile(r"fp|af|ft|fc|tp|cp|po|[fctpoa]")
# Inputs that amplifiers number too.
_NO_SHAFTS = re.compile(r"e[ckmo]g|dc|aux|adc|sti|trig|resp|misc|bip|ch|chin|leg|gyro|accel")


def depth_contacts(labels: Sequence[str]) -> set[int]:
    """Of bare, lower-case names: those that are numbered along a shaft, in a set that has several shafts."""
    runs: defaultdict[str, list[int]] = defaultdict(list)
    for k, label in enumerate(labels):
        if (match := _CONTACT.fullmatch(label)) and not _NO_SHAFTS.fullmatch(match[1]):
            runs[match[1]].append(k)
    if any(map(_LIMB_LEAD.fullmatch, labels)):
        runs.pop("v", None)
    # An accelerometer has three axes.
    shafts = {name: own for name, own in runs.items() if len(own) >= (4 if name == "acc" else 3)}
    sure = [name for name, own in shafts.items() if not _SCALP_ROWS.fullmatch(name)]
    return {k for own in shafts.values() for k in own} if len(sure) > 1 else set()
