"""The outcome of one check."""

from typing import Literal, NamedTuple


class Diagnosis(NamedTuple):
    subject: str
    state: Literal["ok", "warning", "failed"]
    what: str
    remedy: str = ""
