"""Where on the head a channel lies, as far as its name says."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from streammon.core.arrays import Floats, Ints
from streammon.core.channels import are_placeholders, electrode

# Of the 10-10 system, from the back to the front in steps of a tenth.
_ROWS = {
    "o": -4,
    "po": -3,
    "p": -2,
    "cp": -1,
    "tp": -1,
    "c": 0,
    "t": 0,
    "fc": 1,
    "ft": 1,
    "f": 2,
    "af": 3,
    "fp": 4,
}
_NAME = re.compile(rf"({'|'.join(_ROWS)})(z|[1-9]|10)")
_NO_POSITION = re.compile(r"(c|fc|cp)([7-9]|10)|(o|fp)[3-8]|(ft|tp)[1-6]|(f|p|c|t|o)(1[3-9]|[2-9]\d)")
_BETWEEN = re.compile(r"[afcpt][fcpto]{2}(z|\d+h?)|[afcptoi]{1,2}\d+h|[ni]z|[ami][12]")  # such as FCC3h
_NEIGHBOURS, _NEAR = 3, 0.8


def place(name: str) -> tuple[float, float] | None:
    """Left to right, and back to front, each from -1 to 1. A bipolar channel lies between its electrodes."""
    first, _, second = electrode(name).lower().partition("-")
    if (own := _place(first)) is None:
        return None
    other = _place(second)
    # A far electrode is a reference, and says nothing of where the channel lies.
    if other is None or np.hypot(own[0] - other[0], own[1] - other[1]) > 1.1:
        return own
    return (own[0] + other[0]) / 2, (own[1] + other[1]) / 2


def is_scalp_montage(names: Sequence[str]) -> bool:
    """Caps in banks and depth electrodes have names such as C3 too, but others give them away."""
    labels = {electrode(name, modern=False).lower().partition("-")[0] for name in names}
    known = [label for label in labels if _NAME.fullmatch(label) or _BETWEEN.fullmatch(label)]
    is_numbered_through = any(
        f"{row}z" not in labels and all(f"{row}{k}" in labels for k in range(1, 7)) for row in _ROWS
    )
    is_doubled = {"t3", "t7"} <= labels or {"t4", "t8"} <= labels  # an old name beside its new one
    is_numbered = is_numbered_through or is_doubled or any(map(_NO_POSITION.fullmatch, labels))
    return 2 * len(known) >= len(labels) and not is_numbered and not are_placeholders(names)


def places(names: Sequence[str], is_scalp: bool | None = None) -> Floats:
    """A row for each of a stream's EEG channels; NaN if unknown. `is_scalp` is the user's word."""
    is_scalp = is_scalp_montage(names) if is_scalp is None else is_scalp
    return np.array([(is_scalp and place(name)) or (np.nan, np.nan) for name in names]).reshape(-1, 2)


def mirror_pairs(where: Floats) -> tuple[Ints, Ints]:
    """The channels on the left that have their like on the right, and those."""
    spots = {(x, y): k for k, (x, y) in enumerate(where.round(3).tolist())}
    pairs = [(k, spots[-x, y]) for (x, y), k in spots.items() if x < 0 and (-x, y) in spots]
    left, right = np.array(pairs, np.int64).reshape(-1, 2).T
    return left, right


def neighbours(where: Floats) -> Floats:
    """`[k, l]` is 1 if l is among the nearest channels of k."""
    distances = np.nan_to_num(np.linalg.norm(where[:, np.newaxis] - where, axis=2), nan=np.inf).round(6)
    np.fill_diagonal(distances, np.inf)
    reach = np.minimum(np.sort(distances)[:, min(_NEIGHBOURS, len(where)) - 1], _NEAR)
    near: Floats = (distances <= reach[:, np.newaxis]).astype(np.float64)
    return near


def region(involved: Sequence[int], where: Floats) -> str:
    """Such as "right temporal", for channels in the order of their weight. Empty without places."""
    found, known = (each[np.isfinite(each[:, 0])].tolist() for each in (where[list(involved)], where))
    if not found or 2 * len(found) < len(involved):
        return ""
    sides = Counter(np.sign(x) for x, _ in found)
    left, right = sides[-1], sides[1]
    both = min(left, right) > max(left, right) / 3
    if both and len(found) >= max(6, 0.6 * len(known)):
        return "generalised"
    side = "bilateral" if both else "left" if left > right else "right" if right else "midline"
    return f"{side} {Counter(_lobe(*each) for each in found[:4]).most_common(1)[0][0]}"


def _place(name: str) -> tuple[float, float] | None:
    if (match := _NAME.fullmatch(name)) is None:
        return None
    y, number = _ROWS[match[1]] / 4, 0 if match[2] == "z" else int(match[2])
    outwards = 4 if match[1] in ("fp", "o") and number else (number + 1) // 2
    half_width = np.cos(0.4 * np.pi * y)
    return float(min(outwards, 4.4) / 4 * half_width * (-1 if number % 2 else 1)), y * 0.95


def _lobe(x: float, y: float) -> str:
    if abs(x) > 0.7 and abs(y) < 0.55:
        return "temporal"
    return "frontal" if y > 0.3 else "central" if y > -0.3 else "parietal" if y > -0.65 else "occipital"
