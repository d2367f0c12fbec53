"""A stream's state as parts that stand alone, so that one detector can be replaced and the rest kept."""

from collections.abc import Mapping

import msgspec

from streammon.core.saved_state import Mismatch, Stateful, load, save


class Part(msgspec.Struct, frozen=True):
    version: int
    data: bytes


Parts = dict[str, Part]


def save_parts(subjects: Mapping[str, Stateful]) -> Parts:
    return {name: Part(subject.STATE.version, save(subject)) for name, subject in subjects.items()}


def load_parts(subjects: Mapping[str, Stateful], parts: Parts) -> dict[str, str]:
    """Return the names of the subjects that stay as new, each with the reason."""
    afresh = {}
    for name, subject in subjects.items():
        if name not in parts:
            afresh[name] = "it is new"
        elif parts[name].version not in (subject.STATE.version, *subject.STATE.upgrades):
            afresh[name] = f"it has version {subject.STATE.version}, and was saved as {parts[name].version}"
        else:
            try:
                load(subject, parts[name].data, parts[name].version)
            except Mismatch as error:
                afresh[name] = str(error)
    return afresh
