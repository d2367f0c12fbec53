"""A message of bare numbers, as a microcontroller prints them."""

import math
import re

from streammon.core.arrays import Samples, as_samples
from streammon.transport.frame import RejectedFrame

_LARGEST = 2**20
_MISSING = (b"", b"null", b"ovf")  # Arduino prints ovf for a float that is too large


def decode_numbers(payload: bytes, width: int) -> Samples:
    """One run of whole rows, or a row to each line or inner array. Raises `RejectedFrame`."""
    if len(payload) > _LARGEST:
        raise RejectedFrame("too_large", f"{len(payload)} bytes; the limit for bare numbers is {_LARGEST}")
    text = payload.strip(b"\0").strip().replace(b";", b",")
    lines = (
        re.split(rb"\]\s*,\s*\[", text.strip(b"[] \r\n\t")) if text.startswith(b"[") else text.splitlines()
    )
    rows = [_cells(line, width) for line in lines if line.strip()]
    if len(rows) > 1 and (ragged := next((row for row in rows if len(row) != width), None)):
        raise RejectedFrame("data", f"a row has {len(ragged)} values for {width} channels")
    if not rows or len(rows[0]) % width:
        raise RejectedFrame("data", f"{sum(map(len, rows))} numbers are not whole rows of {width}")
    try:
        values = [math.nan if cell in _MISSING else float(cell) for row in rows for cell in row]
    except ValueError:
        raise RejectedFrame("data", f"not numbers: {payload[:40]!r}") from None
    return as_samples(values).reshape(-1, width)


def _cells(line: bytes, width: int) -> list[bytes]:
    cells = [word for cell in line.split(b",") for word in cell.split() or [b""]]
    ends_in_separator = len(cells) > 1 and not cells[-1] and (len(cells) - 1) % width == 0
    return cells[:-1] if ends_in_separator else cells
