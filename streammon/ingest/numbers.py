"""A message of bare numbers, as a microcontroller prints them."""

import math

from streammon.arrays import Samples, as_samples
from streammon.ingest.frame import LARGEST_FRAME, RejectedFrame

_SEPARATORS = bytes.maketrans(b",;[]\0", b"     ")
_MISSING = (b"null", b"ovf")  # Arduino prints ovf for a float that is too large


def decode_numbers(payload: bytes, width: int) -> Samples:
    """One or more rows, one after the other. Raises `RejectedFrame`."""
    if len(payload) > LARGEST_FRAME:
        raise RejectedFrame("too_large", f"{len(payload)} bytes; the limit is {LARGEST_FRAME}")
    try:
        values = [
            math.nan if word in _MISSING else float(word) for word in payload.translate(_SEPARATORS).split()
        ]
    except ValueError:
        raise RejectedFrame("data", f"not numbers: {payload[:40]!r}") from None
    if not values or len(values) % width:
        raise RejectedFrame("data", f"{len(values)} numbers are not whole rows of {width}")
    return as_samples(values).reshape(-1, width)
